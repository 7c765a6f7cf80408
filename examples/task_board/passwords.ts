import { Buffer } from "node:buffer";
import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";

function derive(password: string, salt: string): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password, salt, 32, (error, key) => error ? reject(error) : resolve(key))
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString("hex");
  return `${salt}:${(await derive(password, salt)).toString("hex")}`;
}

/** Does the same work when there is no hash, so that the time does not tell who is a member. */
export async function passwordMatches(password: string, stored: string | null | undefined): Promise<boolean> {
  const [salt, hash] = stored?.split(":") ?? [""];
  const key = await derive(password, salt);
  return hash !== undefined && timingSafeEqual(key, Buffer.from(hash, "hex"));
}
