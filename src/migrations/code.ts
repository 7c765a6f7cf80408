/** Prints TypeScript as `deno fmt` would. Text from a database is only ever printed as an escaped literal. */
import { partsOf } from "../sql/portable_sql.ts";
import { Sql } from "../sql/sql.ts";

export const WIDTH = 80;

/** Source text that Rex wrote, as opposed to a value. */
export class Code {
  constructor(readonly text: string) {}
}

function isIdentifier(name: string): boolean {
  return /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name);
}

function inTemplate(text: string): string {
  return text.replace(/[\\`]|\$(?=\{)/g, "\\$&").replaceAll("\r", "\\r");
}

/** Text of several lines is easier to read as a template. */
export function textCode(text: string): Code {
  return new Code(text.includes("\n") ? `\`${inTemplate(text)}\`` : stringLiteral(text));
}

function fragmentCode(fragment: Sql): string {
  let [code, text] = ["", ""];
  for (const part of partsOf(Sql.node(fragment))) {
    if (typeof part === "string") text += part;
    else {
      const gap = "name" in part ? `sql.identifier(${part.name.map(stringLiteral).join(", ")})` : inline(part.value);
      [code, text] = [`${code}${inTemplate(text)}\${${gap}}`, ""];
    }
  }
  return `sql\`${code}${inTemplate(text)}\``;
}

export function stringLiteral(text: string): string {
  const quoted = JSON.stringify(text);
  const fewerEscapes = text.split('"').length > text.split("'").length;
  return fewerEscapes
    ? `'${quoted.slice(1, -1).replace(/\\.|'/g, (s) => s === '\\"' ? '"' : s === "'" ? "\\'" : s)}'`
    : quoted;
}

function keyCode(name: string): string {
  return name === "__proto__" ? `["__proto__"]` : isIdentifier(name) ? name : stringLiteral(name);
}

function membersOf(value: object): [prefix: string, value: unknown][] {
  if (Array.isArray(value)) return value.map((item) => ["", item]);
  return Object.entries(value).filter(([, item]) => item !== undefined).map((
    [name, item],
  ) => [`${keyCode(name)}: `, item]);
}

function isNested(value: unknown): value is object {
  return typeof value === "object" && value !== null &&
    !(value instanceof Code || value instanceof Sql || value instanceof Date || value instanceof Uint8Array);
}

export function inline(value: unknown): string {
  if (isNested(value)) {
    const members = membersOf(value).map(([prefix, item]) => prefix + inline(item)).join(", ");
    return Array.isArray(value) ? `[${members}]` : members ? `{ ${members} }` : "{}";
  }
  if (value instanceof Code) return value.text;
  if (value instanceof Sql) return fragmentCode(value);
  if (value instanceof Date) return `new Date("${value.toISOString()}")`;
  if (value instanceof Uint8Array) return `new Uint8Array([${value.join(", ")}])`;
  return typeof value === "string" ? stringLiteral(value) : typeof value === "bigint" ? `${value}n` : String(value);
}

function fits(text: string, used: number): boolean {
  return used + text.length <= WIDTH && !text.includes("\n");
}

function broken(value: object, indent: string): string {
  const inner = `${indent}  `;
  const lines = membersOf(value).map(([prefix, item]) => {
    const text = `${literal(item, inner, prefix.length + 1)},`;
    const isText = typeof item === "string" || item instanceof Sql;
    const hangs = isText && prefix.length > 3 && !fits(text.split("\n")[0], inner.length + prefix.length);
    return `${inner}${hangs ? `${prefix.trimEnd()}\n${inner}  ` : prefix}${text}\n`;
  });
  return Array.isArray(value) ? `[\n${lines.join("")}${indent}]` : `{\n${lines.join("")}${indent}}`;
}

/** `used` is how much else stands on its line. */
function literal(value: unknown, indent: string, used: number): string {
  const text = inline(value);
  if (fits(text, indent.length + used)) return text;
  if (value instanceof Uint8Array) return `new Uint8Array(${broken([...value], indent)})`;
  return isNested(value) ? broken(value, indent) : text;
}

/** One indented call. A last argument that is an empty object is left out. */
export function call(callee: string, given: readonly unknown[], indent = "", end = ""): string {
  const args = inline(given.at(-1)) === "{}" ? given.slice(0, -1) : given;
  const flat = `${indent}${callee}(${args.map(inline).join(", ")})${end}`;
  if (fits(flat, 0)) return flat;
  const [head, last] = [
    `${indent}${callee}(${args.slice(0, -1).map((item) => `${inline(item)}, `).join("")}`,
    args.at(-1),
  ];
  if (isNested(last) && head.length < WIDTH) return `${head}${broken(last, indent)})${end}`;
  const [object, rest] = [args.at(-2), `, ${inline(last)})${end}`];
  const start = `${indent}${callee}(${args.slice(0, -2).map((item) => `${inline(item)}, `).join("")}`;
  if (isNested(object) && start.length < WIDTH && !fits(start + inline(object), 0)) {
    return start + broken(object, indent) + rest;
  }
  return `${indent}${callee}(${broken(args, indent).slice(1, -1)})${end}`;
}

export function importCode(names: Iterable<string>, from: string): string {
  const key = (name: string): string => name.replace(/^type /, "").toLowerCase();
  const sorted = [...new Set(names)].sort((a, b) => key(a) < key(b) ? -1 : 1);
  const flat = `import { ${sorted.join(", ")} } from ${JSON.stringify(from)};`;
  if (flat.length <= WIDTH || sorted.length === 1) return flat;
  return `import {\n${sorted.map((name) => `  ${name},\n`).join("")}} from ${JSON.stringify(from)};`;
}
