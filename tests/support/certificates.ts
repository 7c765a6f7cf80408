import assert from "node:assert/strict";
import { join } from "node:path";
import { findProgram, handOver } from "./programs.ts";

export const NO_OPENSSL = !findProgram(["openssl"]);

/** Writes NAME.crt and NAME.key: an authority, or with `issuer` a certificate for `subject`. */
export async function issue(folder: string, name: string, subject: string, issuer?: string) {
  const signing = issuer
    ? `-CA ${issuer}.crt -CAkey ${issuer}.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:${subject}`
    : "-addext keyUsage=keyCertSign";
  const args =
    `req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=${subject} -keyout ${name}.key -out ${name}.crt ${signing}`;
  const { success, stderr } = await new Deno.Command("openssl", { args: args.split(" "), cwd: folder }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  await handOver(join(folder, `${name}.key`));
}
