/** Small checks that the model tests share. */
import assert from "node:assert/strict";
import { ValidationError } from "../../mod.ts";

/** The problems for which a write is refused, each as `path: message`. */
export async function issuesFrom(write: Promise<unknown>): Promise<string[]> {
  const error = await write.then(() => assert.fail("The write was accepted."), (error) => error);
  if (!(error instanceof ValidationError)) throw error;
  return error.issues.map(({ path, message }) => `${path}: ${message}`);
}

/** Expects an error of this class and wording, whether it is thrown at once or later. */
export function refuses(work: () => unknown, Class: new (...args: never[]) => Error, message = /./): Promise<void> {
  return assert.rejects(Promise.try(work), (error) => {
    if (!(error instanceof Class)) throw error;
    assert.match(error.message, message);
    return true;
  });
}

/** Input that has not been through the compiler, as a request's has not. */
export function untyped(value: unknown): never {
  return value as never;
}
