import { stripVTControlCharacters } from "node:util";
import { ConfigError } from "../../errors/errors.ts";

/** Runs the Deno that runs this, and gives what it printed. `failure` leads the message if it fails. */
export async function runDeno(args: readonly string[], failure: string): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args: [...args] }).output();
  const [out, err] = [stdout, stderr].map((bytes) => stripVTControlCharacters(new TextDecoder().decode(bytes)).trim());
  if (success) return out;
  throw new ConfigError(`${failure}\n${err}`);
}
