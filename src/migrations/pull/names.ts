/** Names for classes and properties that are valid in TypeScript and in GraphQL, and clash with nothing. */
import { camelCase, lowerFirst, upperFirst } from "../../model/naming.ts";
import { singular } from "../../model/plurals.ts";
import { BaseModel } from "../../query/base_model.ts";

/** What a model's file imports or uses, and the types of the generated schema. */
const TAKEN_CLASSES =
  `BaseModel Model Column PrimaryKey ManyToOne OneToMany OneToOne ManyToMany Object Symbol Uint8Array
  Query Mutation String Int Float Boolean ID Date DateTime Time BigInt Decimal Bytes JSON SortDirection`.split(/\s+/);

/** `then` would make a row look like a promise, and the rest are words of filters. */
const TAKEN_PROPERTIES = ["then", "and", "or", "not"];

function asciiCamelCase(name: string, prefix: string): string {
  const camel = camelCase(name.normalize("NFKD").replace(/\p{M}/gu, "").replaceAll("ß", "ss"));
  // A name in another script stays in it, since nothing of it would be left.
  const usable = camel.replace(/[^\p{ID_Continue}]/gu, "");
  return /^\p{ID_Start}/u.test(usable) ? usable : prefix + upperFirst(usable);
}

/** Hands out each name once. */
export class Namer {
  readonly #taken = new Set<string>();
  readonly #isReserved: (name: string) => boolean;
  readonly #suffix: string;

  private constructor(isReserved: (name: string) => boolean, suffix: string) {
    this.#isReserved = isReserved;
    this.#suffix = suffix;
  }

  static ofClasses(): Namer {
    // A scalar has a filter, such as DateFilter.
    return new Namer((name) => TAKEN_CLASSES.includes(name.replace(/(List)?Filter$/, "")), "Record");
  }

  static ofProperties(): Namer {
    return new Namer((name) => name in BaseModel.prototype || TAKEN_PROPERTIES.includes(name), "Value");
  }

  /** The first choice that is free, or else the last with a number. Case is ignored, as some file systems do. */
  take(...choices: string[]): string {
    const usable = choices.map((name) => this.#isReserved(name) ? name + this.#suffix : name);
    let name = usable.find((item) => !this.#taken.has(item.toLowerCase())) ?? usable.at(-1)!;
    for (let n = 2; this.#taken.has(name.toLowerCase()); n++) name = `${usable.at(-1)}${n}`;
    this.#taken.add(name.toLowerCase());
    return name;
  }
}

export function className(table: string): string {
  return upperFirst(singular(asciiCamelCase(table, "table")));
}

export function propertyName(column: string): string {
  return asciiCamelCase(column, "column");
}

const KEYWORDS = new RegExp(
  "^(arguments|await|break|case|catch|class|const|continue|debugger|default|delete|do|else|enum|eval|export|extends|" +
    "false|finally|for|function|if|implements|import|in|instanceof|interface|let|new|null|package|private|protected|" +
    "public|return|static|super|switch|this|throw|true|try|typeof|var|void|while|with|yield)$",
);

export function parameterName(model: string): string {
  return KEYWORDS.test(lowerFirst(model)) ? "row" : lowerFirst(model);
}
