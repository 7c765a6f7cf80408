const FIRST_WORD_AFTER = 2000;
const THEN_EVERY = 10_000;

/** Says now and then that something is still going on, until the function that it gives is called. */
export function reportProgress(log: (line: string) => void, what: () => string): () => void {
  const start = Date.now();
  let said = false;
  const say = (): void => {
    said = true;
    log(`${what()} (${Math.round((Date.now() - start) / 1000)} s)`);
  };
  const tick = (): void => {
    say();
    timer = setTimeout(tick, THEN_EVERY);
  };
  let timer = setTimeout(tick, FIRST_WORD_AFTER);
  return () => {
    clearTimeout(timer);
    // A driver that blocks the thread gives the timer no chance.
    if (!said && Date.now() - start > FIRST_WORD_AFTER) say();
    said = true;
  };
}
