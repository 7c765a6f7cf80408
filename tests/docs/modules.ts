/** Turns a block of the manual into a module, by importing what it uses and does not declare. */
import { join } from "node:path";
import { ROOT } from "../support/commands.ts";

const read = (path: string) => Deno.readTextFileSync(join(ROOT, path));
const words = (text: string) => text.match(/[\w$]+/g) ?? [];
const captured = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].flatMap(([, ...groups]) => words(groups.join(" ")));

const exportsOf = (file: string) =>
  captured(read(`tests/docs/assumed/${file}`), /^export (?:declare )?(?:class|const|let) (\w+)/gm);

const REX_NAMES = [
  ...Object.keys(await import("../../mod.ts")),
  ...captured(read("mod.ts"), /\btype (\w+)|export type \{([^}]*)\}/g),
];

const SOURCES: [string, string[]][] = [
  ["./models.ts", exportsOf("models.ts")],
  ["./values.ts", exportsOf("values.ts")],
  ["./declared.ts", exportsOf("declared.ts")],
];

/** The names that code mentions, leaving out comments, strings, properties and keys. */
function mentionedIn(code: string) {
  const bare = code.replace(/"(?:\\.|[^"\\\n])*"|\/\/.*/g, "");
  return new Set(bare.match(/(?<![\w$]|[^.]\.)[\w$]+(?![\w$]|[!?]?:)/g));
}

function declaredIn(code: string) {
  const declaration = /^(?:export )?(?:async )?(?:const|let|class|function|await using) (\w+|\{[^}]*\}|\[.*?\])/gm;
  return new Set([...captured(code, declaration), ...captured(code, /^import ([^"]*) from/gm)]);
}

/** A decorator alone gets a class to stand on, and fields alone get one to stand in. */
function completed(code: string) {
  if (/^(export )?class /m.test(code) || !/^@/m.test(code)) return code;
  return code.startsWith("@Model") ? `${code}class Whole extends Post {}` : `class Whole extends BaseModel {${code}}`;
}

/** The imports come last, so that an error's line is the block's. */
export function moduleOf(block: string): string {
  const code = completed(block);
  const [mentioned, declared] = [mentionedIn(code), declaredIn(code)];
  // A block that shows an import from Rex must show all that it needs.
  const sources = code.includes(`from "@rex/orm"`) ? SOURCES : [...SOURCES, ["@rex/orm", REX_NAMES] as const];
  const imports = sources.flatMap(([source, names]) => {
    const needed = [...new Set(names)].filter((name) => mentioned.has(name) && !declared.has(name));
    return needed.length ? [`import { ${needed.join(", ")} } from "${source}";`] : [];
  });
  return [code, ...imports, "export {};"].join("\n");
}
