/** Models with awkward names, and a client that holds every exchange against the server's own document. */
import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  Computed,
  CreatedAt,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  rules,
  Validate,
  Version,
} from "../../mod.ts";
import { modelWith, strictAjv } from "../models/json_schema_support.ts";

const signedIn = (user: unknown) => user !== null;

@Model({ tableName: "vaults_table", access: "public", graphql: false, description: "Classified." })
export class Vault extends BaseModel {
  @PrimaryKey()
  id!: number;
}

@Model({ tableName: "shelves", naming: "snake_case", access: "public", description: "Holds books." })
export class Shelf extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 8, unique: true, description: "Its label." }) @Validate(rules.length({ min: 2 }))
  shortName!: string;
  @Column({ type: "decimal", precision: 5, scale: 2, defaultValue: "1.50" })
  width!: string;
  @Column({ type: "integer", defaultValue: 7341, access: { read: signedIn } })
  cost!: number;
  @Column({ type: "text", hidden: true, defaultValue: "Classified" })
  combination!: string;
  @CreatedAt()
  createdAt!: Date;
  @Version()
  version!: number;
  @OneToMany(() => Book, (book) => book.shelf)
  books!: Book[];
  @ManyToOne(() => Vault, { foreignKey: "storeId" })
  vault!: Vault | null;
  @Computed({ type: "text" })
  get shout(): string {
    return this.shortName.toUpperCase();
  }
}

@Model({
  tableName: "books",
  access: { read: () => ({ isListed: true }), create: true, update: true, delete: signedIn },
})
export class Book extends BaseModel {
  @PrimaryKey({ type: "varchar", length: 20 })
  series!: string;
  @PrimaryKey({ type: "integer" })
  part!: number;
  @Column({ type: "boolean", defaultValue: true })
  isListed!: boolean;
  @ManyToOne(() => Shelf, (shelf) => shelf.books)
  shelf!: Shelf | null;
}

export const LIBRARY = [Shelf, Book, Vault];

const text = { column: { type: "text", nullable: true } } as const;
const number = { column: { type: "integer" } } as const;

@Model({ name: "Odd key", tableName: "odd keys", access: "public", graphql: false, rest: {} })
class OddKey extends BaseModel {
  @PrimaryKey({ type: "varchar" })
  "a/{b}"!: string;
  @PrimaryKey({ type: "date" })
  "a b"!: string;
}

/** GraphQL could not take their names. */
export const AWKWARD = [
  OddKey,
  ...[
    ["Problem", "order details"],
    ["problem", "a/{b}?#%"],
    ["ShelfPage", "openapi.json"],
    ["TextFilter", "shelves/meta"],
    ["Café ☕", "cafés"],
    ["顧客", "顧客"],
    ["注文", "~1"],
    ["2 */ `x` ${y}", 'it\'s "quoted"'],
    ["__proto__", "__proto__"],
  ].map(([name, tableName]) =>
    modelWith(name, { "limit": number, "n": number, "n.gt": text, "and": text, "a */ b": text, "default": text }, {
      tableName,
      description: name,
      graphql: false,
      rest: {},
    })
  ),
  modelWith("Total", { sum: number }, { view: true }),
  modelWith("Closed", {}, { rest: { exclude: ["get", "list", "create", "update", "delete"] }, graphql: false }),
];

// The document is walked by path, as a tool would.
// deno-lint-ignore no-explicit-any
export type Json = any;

interface Sending {
  readonly body?: unknown;
  readonly headers?: Record<string, string>;
}

/** An answer must be one that its operation lists by status, and the request fit the document unless it is refused. */
export async function checkedClient(fetch: (request: Request) => Promise<Response>) {
  const served = await (await fetch(new Request("http://localhost/api/openapi.json"))).text();
  const document: Json = JSON.parse(served.replaceAll("#/components/schemas/", "api#/$defs/"));
  const { schemas, responses } = document.components;
  // The document leaves rows open, where this also fails on a property that it does not list.
  for (const schema of Object.values<Json>(schemas)) if (schema.properties) schema.additionalProperties ??= false;
  const ajv = strictAjv().addSchema({ $defs: schemas }, "api");
  for (const name of Object.keys(schemas)) assert.ok(ajv.getSchema(`api#/$defs/${name}`));
  const holds = (schema: object, value: unknown) => assert.ok(ajv.validate(schema, value), ajv.errorsText());

  return async function send(status: number, method: string, path: string, { body, headers }: Sending = {}) {
    const url = new URL(path, "http://localhost");
    const fits = (template: string) => new RegExp(`^${template.replace(/\{\w+\}/g, "[^/]+")}$`).test(url.pathname);
    const item = document.paths[url.pathname] ?? document.paths[Object.keys(document.paths).find(fits)!];
    const operation = item[method.toLowerCase()];
    const init = { method, body: JSON.stringify(body), headers: { "content-type": "application/json", ...headers } };
    const response = await fetch(new Request(url, init));
    const answer = await response.text();
    assert.equal(response.status, status, answer);
    const listed = operation.responses[status];
    const { content, headers: told = {} } = listed.$ref ? responses[listed.$ref.split("/").pop()] : listed;
    if (content) holds(content[response.headers.get("content-type")!.split(";")[0]].schema, JSON.parse(answer));
    else assert.equal(answer, "");
    if (status < 400) {
      if (body !== undefined) holds(operation.requestBody.content["application/json"].schema, body);
      const parameter = (name: string) => operation.parameters.find((item: Json) => item.name === name);
      for (const name of Object.keys(headers ?? {})) assert.ok(name === "authorization" || parameter(name), name);
      for (const [name, value] of url.searchParams) {
        const { content } = parameter(name);
        if (content) holds(content["application/json"].schema, JSON.parse(value));
      }
      for (const name of ["ETag", "Location"]) assert.ok(!response.headers.has(name) || name in told, name);
    }
    return { body: answer && JSON.parse(answer) as Json, headers: response.headers };
  };
}
