/** The driver answers a COPY through the client with a stream, and its connection then waits for ever on that. */
import { QueryError } from "../../errors/errors.ts";
import { scan } from "../../sql/scanner.ts";
import { splitScript } from "../../sql/script.ts";
import { dialect } from "./dialect.ts";

const CLIENT = /\bstd(in|out)\b/i;

/** In brackets, such a word is a table of the query that is copied. */
function namesClient(copy: string): boolean {
  let depth = 0;
  const outer = [...scan(copy, dialect.lexicon)]
    .filter(({ text }) => (depth += text === "(" ? 1 : text === ")" ? -1 : 0) === 0);
  return outer.some(({ kind, text }, at) =>
    kind === "word" && CLIENT.test(text) && /^(from|to)$/i.test(outer[at - 1].text)
  );
}

export function copiesThroughClient(script: string): boolean {
  return CLIENT.test(script) &&
    splitScript(script, dialect.lexicon).some(({ head, text }) => head.startsWith("copy ") && namesClient(text));
}

export function copyRefused(): QueryError {
  return new QueryError(
    "Cannot run a COPY from STDIN or to STDOUT: Rex has no stream for its data. " +
      "Use createMany or stream(), make the dump with pg_dump --inserts, or run it with psql.",
  );
}
