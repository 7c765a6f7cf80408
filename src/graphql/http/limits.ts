/** Measures a request before graphql-js works on it. Every check stops at its limit, so none is slow itself. */
import { limitPassed } from "../../serving/json_limits.ts";
import {
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  Kind,
  Lexer,
  type SelectionNode,
  type Source,
  TokenKind,
} from "../library.ts";
import { RequestError } from "./errors.ts";
import { IntrospectionBudget } from "./introspection.ts";
import type { Limits } from "./options.ts";

type Bounds = Required<Limits>;

function exceeded(limits: Bounds, name: keyof Limits, what: string): RequestError {
  return new RequestError("LIMIT_EXCEEDED", `${what.replace("#", String(limits[name]))} (limits.${name}).`);
}

/** Gives the number of tokens. The parser recurses, so nesting is checked ahead of it. */
export function measureText(source: Source, limits: Bounds): number {
  const lexer = new Lexer(source);
  let [tokens, nesting] = [0, 0];
  // Along `next`, because `advance` skips comments, and those take memory too.
  for (let token = lexer.token; token.kind !== TokenKind.EOF; token = token.next!) {
    if (!token.next) lexer.advance();
    if (tokens++ > limits.maxTokens) throw exceeded(limits, "maxTokens", "The document has more than # tokens");
    const { kind } = token;
    if (kind === TokenKind.BRACE_R || kind === TokenKind.BRACKET_R) nesting--;
    else if ((kind === TokenKind.BRACE_L || kind === TokenKind.BRACKET_L) && ++nesting > limits.maxNesting) {
      throw exceeded(limits, "maxNesting", "The document nests more than # brackets");
    }
  }
  return tokens;
}

export function measureVariables(variables: object, limits: Bounds): void {
  const passed = limitPassed(variables, limits);
  if (passed === "maxNesting") throw exceeded(limits, passed, "The variables nest more than # levels");
  if (passed) throw exceeded(limits, passed, "The variables hold more than # values");
}

/** A place in the result. Selections with the same response key share one. */
class Place {
  readonly children = new Map<string, Place>();
  selections = 0;
  argumentLength = 0;

  /** The names of the fields that lead here. */
  constructor(readonly names: readonly string[]) {}

  child(key: string, name = key): Place {
    return this.children.getOrInsertComputed(key, () => new Place([...this.names, name]));
  }
}

type Selecting = Pick<FieldNode, "selectionSet" | "loc">;

/** Walks a document as if its fragments were written out. `maxFields` ends the walk, however they multiply. */
class Expansion {
  readonly reached = new Set<Selecting>();
  readonly #open = new Set<FragmentDefinitionNode>();
  readonly #introspection = new IntrospectionBudget();
  readonly #fragments = new Map<string, FragmentDefinitionNode>();
  readonly #limits: Bounds;
  readonly #used = { maxFields: 0, maxAliases: 0, maxOverlap: 0, maxBodyBytes: 0 };

  constructor(fragments: readonly FragmentDefinitionNode[], limits: Bounds) {
    for (const fragment of fragments) this.#fragments.set(fragment.name.value, fragment);
    this.#limits = limits;
  }

  /** `inline`: the inline fragments since the last field. Validation compares what they hold once more for each. */
  walk(node: Selecting, place: Place, nesting = 0, inline = 0): void {
    const length = (node.selectionSet?.loc?.start ?? node.loc!.end) - node.loc!.start;
    this.#spend("maxBodyBytes", length, "With its fragments expanded, the document is larger than # bytes");
    if (!node.selectionSet) return;
    if (nesting >= this.#limits.maxNesting) {
      throw exceeded(this.#limits, "maxNesting", "The document nests more than # fields and fragments");
    }
    for (const selection of node.selectionSet.selections) this.#select(selection, place, nesting + 1, inline);
  }

  #select(node: SelectionNode, place: Place, nesting: number, inline: number): void {
    this.#spend("maxFields", 1, "The document selects more than # fields and fragments");
    if (node.kind === Kind.INLINE_FRAGMENT) return this.walk(node, place, nesting, inline + 1);
    if (node.kind === Kind.FIELD) return this.walk(node, this.#enter(node, place, inline), nesting);
    this.walk(node, place);
    this.#overlap(place.child("..."), 0, inline);
    const fragment = this.#fragments.get(node.name.value);
    if (!fragment) return;
    if (this.#open.has(fragment)) {
      throw new RequestError("GRAPHQL_VALIDATION_FAILED", `Cannot spread fragment "${node.name.value}" within itself.`);
    }
    this.reached.add(fragment);
    this.#open.add(fragment);
    this.walk(fragment, place, nesting, inline);
    this.#open.delete(fragment);
  }

  #enter({ name, alias, arguments: args }: FieldNode, parent: Place, inline: number): Place {
    const place = parent.child((alias ?? name).value, name.value);
    if (alias) this.#spend("maxAliases", 1, "The document has more than # aliases");
    if (IntrospectionBudget.covers(place.names)) {
      if (place.selections === 0) this.#introspection.spend(place.names, alias !== undefined);
    } else if (place.names.length > this.#limits.maxDepth) {
      throw exceeded(this.#limits, "maxDepth", "The document is more than # fields deep");
    }
    this.#overlap(place, args?.length ? args.at(-1)!.loc!.end - args[0].loc!.start : 0, inline);
    return place;
  }

  /** Validation compares each selection of a place, arguments and all, with every other. */
  #overlap(place: Place, argumentLength: number, inline: number): void {
    const cost = place.selections++ * (1 + argumentLength) + place.argumentLength;
    place.argumentLength += argumentLength;
    this.#spend("maxOverlap", cost * (1 + inline), "The document repeats selections at a cost of more than #");
  }

  #spend(name: "maxFields" | "maxAliases" | "maxOverlap" | "maxBodyBytes", amount: number, what: string): void {
    if ((this.#used[name] += amount) > this.#limits[name]) throw exceeded(this.#limits, name, what);
  }
}

export function measureDocument({ definitions }: DocumentNode, limits: Bounds): void {
  const fragments = definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  const operations = definitions.filter((node) => node.kind === Kind.OPERATION_DEFINITION);
  const expansion = new Expansion(fragments, limits);
  // Validation reads unused fragments too.
  for (const node of [...operations, ...fragments]) {
    if (!expansion.reached.has(node)) expansion.walk(node, new Place([]));
  }
}
