/** Writes a tree of selections as GraphQL, and runs it. */
import assert from "node:assert/strict";
import { type DatabaseAdapter, GraphQLSchemaGenerator } from "../../../mod.ts";
import { executeQuery } from "../../../src/graphql/execution/direct.ts";
import {
  execute,
  getNamedType,
  type GraphQLObjectType,
  parse,
  print,
  validate,
  validateExecutionArgs,
  valueToLiteral,
} from "../../../src/graphql/library.ts";
import { buildSchema } from "../../../src/graphql/mod.ts";
import { MODELS } from "./models.ts";
import type { Selection, Wire } from "./queries.ts";
import type { User } from "./shape.ts";

export interface Answer {
  data?: Wire | null;
  errors?: { message: string; path: (string | number)[]; extensions: { code: string } }[];
}

const config = GraphQLSchemaGenerator.generateSchemaConfig({ models: MODELS });
const schema = buildSchema(config);

export function written(operation: Selection[], kind: "query" | "mutation" = "query") {
  const variables: Wire = {};
  const declared: string[] = [];
  const fragments: string[] = [];
  // One name for one value, or the two uses of a field could not be merged.
  const variable = (type: unknown, value: unknown) => {
    const same = declared.findIndex((text, i) => text === `$v${i}: ${type}` && variables[`v${i}`] === value);
    if (same >= 0) return `$v${same}`;
    variables[`v${declared.length}`] = value;
    return `$v${declared.push(`$v${declared.length}: ${type}`) - 1}`;
  };
  const styles = new Map<string | undefined, boolean | undefined>();

  const block = (type: GraphQLObjectType, selections: Selection[]) =>
    `{ ${selections.map((one) => line(type, one)).join(" ")} }`;
  const line = (
    type: GraphQLObjectType,
    { field, alias, args = {}, select, directive, indirect }: Selection,
  ): string => {
    const condition = directive
      ? ` @${directive.name}(if: ${indirect ? variable("Boolean!", directive.value) : directive.value})`
      : "";
    if (!field) {
      const body = block(type, select!);
      return indirect
        ? `...F${fragments.push(`fragment F${fragments.length} on ${type} ${body}`) - 1}${condition}`
        : `...${condition} ${body}`;
    }
    const definition = type.getFields()[field] ?? assert.fail(`${type} has no field ${field}`);
    const given = Object.entries(args).map(([name, value]) => {
      const { type } = definition.args.find((arg) => arg.name === name)!;
      const literal = valueToLiteral(value, type) ?? assert.fail(`${JSON.stringify(value)} is no ${type}`);
      return `${name}: ${styles.getOrInsert(alias, indirect) ? variable(type, value) : print(literal)}`;
    });
    return `${alias ? `${alias}: ` : ""}${field}${given.length > 0 ? `(${given.join(", ")})` : ""}${condition}` +
      (select ? ` ${block(getNamedType(definition.type) as GraphQLObjectType, select)}` : "");
  };

  const body = block((kind === "query" ? schema.getQueryType() : schema.getMutationType())!, operation);
  return {
    query: [kind, declared.length > 0 ? `(${declared.join(", ")})` : "", body, ...fragments].join(" "),
    variables,
  };
}

export type Request = ReturnType<typeof written>;

/** A server keeps its documents, and Rex its plans on them, so users share them here too. */
const documents = new Map<string, ReturnType<typeof parse>>();

export async function ask(adapter: DatabaseAdapter, user: User, { query, variables }: Request): Promise<Answer> {
  if (documents.size > 200) documents.clear();
  const document = documents.getOrInsertComputed(query, () => {
    const document = parse(query);
    assert.deepEqual(validate(schema, document).map(String), [], query);
    return document;
  });
  const args = { schema, document, variableValues: variables, contextValue: { adapter, user } };
  const answer = JSON.parse(JSON.stringify(await execute(args)));
  if (query.startsWith("mutation")) return answer;
  // Rex's own servers answer most queries without graphql-js's executor.
  const checked = validateExecutionArgs(args);
  const own = "schema" in checked ? await executeQuery(checked, config) : { errors: checked };
  const served = JSON.parse(typeof own === "string" ? `{"data":${own}}` : JSON.stringify(own));
  assert.deepEqual(inOrder(served), inOrder(answer), query);
  return answer;
}

/** Errors come as their fields happen to finish, and one that takes its parent with it cuts off the slower ones. */
export function inOrder({ data, errors = [] }: Answer) {
  const cut = errors.some(({ path }) => !path.slice(0, -1).reduce((parent, step) => parent?.[step], data));
  return {
    data,
    errors: [...new Set(errors.map((error) => cut ? error.extensions.code : JSON.stringify(error)))].sort(),
  };
}

/** Asks for the cursors of each connection, and fills in the one that it continues from. */
export async function withCursors(adapter: DatabaseAdapter, user: User, operation: Selection[]): Promise<Selection[]> {
  const filled: Selection[] = [];
  for (const selection of operation) {
    const { field, from, select, args: { first, last: _, ...narrowing } = {} } = selection;
    if (!field?.endsWith("Connection")) {
      filled.push(field ? selection : { ...selection, select: await withCursors(adapter, user, select!) });
      continue;
    }
    const every = {
      field,
      args: { ...narrowing, first: 100 },
      select: [{ field: "edges", select: [{ field: "cursor" }] }],
    };
    const { data } = await ask(adapter, user, written([every]));
    const cursors: string[] = data?.[field]?.edges.map(({ cursor }: Wire) => cursor) ?? [];
    const start = from !== undefined && cursors.length > 0 &&
      { [first ? "after" : "before"]: cursors[from % cursors.length] };
    filled.push({ ...selection, cursors, args: { ...selection.args, ...start } });
  }
  return filled;
}

/** Each tree that has one selection or one optional argument less. */
function* smaller(selections: Selection[]): Generator<Selection[]> {
  for (const [i, selection] of selections.entries()) {
    const { field, args = {}, select } = selection;
    if (selections.length > 1) yield selections.toSpliced(i, 1);
    if (!field) yield selections.toSpliced(i, 1, ...select!);
    for (const name of ["where", "orderBy", "limit", "offset"].filter((name) => name in args)) {
      const { [name]: _, ...rest } = args;
      yield selections.with(i, { ...selection, args: rest });
    }
    for (const fewer of smaller(select ?? [])) yield selections.with(i, { ...selection, select: fewer });
  }
}

/** Fails with the smallest part of the operation in which `fault` still finds something. */
export async function holds(operation: Selection[], fault: (operation: Selection[]) => Promise<string | undefined>) {
  const found = await fault(operation);
  if (found === undefined) return;
  for (const candidate of smaller(operation)) {
    if (await fault(candidate).catch(() => undefined)) await holds(candidate, fault);
  }
  assert.fail(found);
}
