/** Prints a migration as a person would write it. */
import { call, importCode, textCode, WIDTH } from "./code.ts";

/** A call of the schema builder, or with the method `execute`, raw SQL. */
export interface Call {
  readonly method: string;
  readonly args: readonly unknown[];
  readonly comment?: string;
}

export interface MigrationText {
  readonly id: string;
  readonly up: readonly Call[];
  readonly down: readonly Call[];
  readonly generated?: boolean;
  readonly transaction?: boolean;
}

/** A comment may hold a name from outside, which must not end it. */
function commentCode(text: string): string {
  const lines = text.replace(/[\p{Cc}\u2028\u2029]/gu, " ").match(/\S.{0,72}(?= |$)|\S+/g) ?? [];
  return lines.map((line) => `    // ${line}\n`).join("");
}

function methodCode(name: string, calls: readonly Call[]): string {
  if (calls.length === 0) return `  ${name}() {},`;
  const isRaw = calls.some(({ method }) => method === "execute");
  const lines = calls.map(({ method, args, comment = "" }) => {
    const code = method === "execute"
      ? call("await adapter.execute", args.map((item) => typeof item === "string" ? textCode(item) : item), "    ", ";")
      : call(`await ${isRaw ? "adapter." : ""}schema.${method}`, args, "    ", ";");
    // A formatter would break a long template at its gaps, and so change the checksum of a file that has run.
    const isFragile = code.split("\n").some((line) => line.length > WIDTH && /(?<!\\)\$\{/.test(line));
    return commentCode(comment) + (isFragile ? commentCode("deno-fmt-ignore") : "") + code;
  });
  return `  async ${name}(${isRaw ? "adapter" : "{ schema }"}) {\n${lines.join("\n")}\n  },`;
}

export function migrationFile({ id, up, down, generated, transaction }: MigrationText): string {
  const body = `${methodCode("up", up)}\n\n${methodCode("down", down)}`;
  const settings = [
    `  id: ${JSON.stringify(id)},`,
    ...generated ? ["  generated: true,"] : [],
    ...transaction === false ? ["  transaction: false,"] : [],
  ];
  const imports = body.includes("sql`")
    ? importCode(["type Migration", "sql"], "@rex/orm")
    : `import type { Migration } from "@rex/orm";`;
  return `${imports}\n\nconst migration: Migration = {\n${
    settings.join("\n")
  }\n\n${body}\n};\n\nexport default migration;\n`;
}
