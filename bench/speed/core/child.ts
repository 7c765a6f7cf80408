/** The other end of `startProcess`. It lives until its input closes, so it never outlives its parent. */
import { ANSWER } from "./process.ts";

const [module, input] = Deno.args;
Deno.stdin.readable.pipeTo(new WritableStream()).finally(() => Deno.exit(0));
const answer = await (await import(module)).default(JSON.parse(input));
console.log(`\n${ANSWER}${JSON.stringify(answer ?? null)}`);
