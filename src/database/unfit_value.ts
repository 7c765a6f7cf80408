import { DatabaseError } from "../errors/errors.ts";

/**
 * A value is past a limit that only the database knows, such as the 32 bits of an integer. Rex cannot check that first,
 * since a table made by hand may have a wider column than its model says.
 */
export class UnfitValue extends DatabaseError {
  constructor({ message, nativeCode, table, constraint, columns, cause }: DatabaseError) {
    super(message, { nativeCode, table, constraint, columns }, { cause });
  }
}

/** In a read, an overflow is more likely the fault of the query than of a value that was given. */
export function storesValues(sql = ""): boolean {
  return /^\s*(insert|update)\b/i.test(sql);
}
