/** Tells the operator something that no caller is waiting to hear. It goes to stderr. */
export function report(message: string, error?: unknown): void {
  if (error === undefined) console.warn(`[rex] ${message}`);
  else console.error(`[rex] ${message}`, error);
}
