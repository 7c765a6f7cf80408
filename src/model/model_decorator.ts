import { ModelError } from "../errors/errors.ts";
import { checkOptions, quoted, suggest } from "../errors/hints.ts";
import { isExpression } from "../sql/sql.ts";
import { assertCalled, declarationListeners, declaredModels, record } from "./declarations.ts";
import { type Class, GRAPHQL_OPERATIONS, type ModelOptions, REST_OPERATIONS } from "./options.ts";

const OPTIONS = [
  "tableName",
  "name",
  "schema",
  "naming",
  "access",
  "indexes",
  "search",
  "checks",
  "defaultScope",
  "description",
  "renamedFrom",
  "view",
  "materialized",
  "dependsOn",
  "graphql",
  "rest",
  "sync",
];

const APIS = [
  { option: "graphql", label: "GraphQL", keys: ["name", "plural", "exclude"], operations: GRAPHQL_OPERATIONS },
  { option: "rest", label: "REST", keys: ["path", "exclude"], operations: REST_OPERATIONS },
] as const;

function checkApis(options: ModelOptions): void {
  for (const { option, label, keys, operations } of APIS) {
    const given = options[option];
    if (given === undefined || given === false) continue;
    checkOptions(`@Model's ${option}, unless it is false,`, given, keys, ModelError);
    const { exclude = [] } = given;
    if (!Array.isArray(exclude)) throw new ModelError(`@Model's ${option}.exclude is a list, such as ["delete"].`);
    const unknown = exclude.find((name) => !operations.includes(name));
    if (unknown === undefined) continue;
    throw new ModelError(`There is no ${label} operation ${quoted(unknown)}. ${suggest(`${unknown}`, operations)}`);
  }
}

function checkView({ view, materialized, dependsOn }: ModelOptions): void {
  if (view !== undefined && view !== true && typeof view !== "function" && !isExpression(view)) {
    throw new ModelError(
      "@Model's view is a query in the sql tag, a function that gives a query, or true for a view that is made by hand.",
    );
  }
  if (!view && (materialized || dependsOn)) throw new ModelError("@Model's materialized and dependsOn need a view.");
  if (dependsOn !== undefined && typeof dependsOn !== "function") {
    throw new ModelError("@Model's dependsOn is a function, such as () => [Invoice, Customer].");
  }
}

/**
 * A class decorator, standard or legacy.
 * @internal
 */
export type ModelDecorator = (model: Class, context?: ClassDecoratorContext) => void;

/**
 * Makes a class a model of one table.
 *
 * ```ts
 * import { BaseModel, Column, Model, PrimaryKey } from "@rex/orm";
 *
 * @Model({ tableName: "tags" })
 * class Tag extends BaseModel {
 *   @PrimaryKey() id!: number;
 *   @Column({ type: "text" }) label!: string;
 * }
 * ```
 */
export function Model(options: ModelOptions = {}): ModelDecorator {
  assertCalled("Model", arguments);
  checkOptions("@Model", options, OPTIONS, ModelError);
  const { access, naming, renamedFrom } = options;
  checkView(options);
  if (renamedFrom !== undefined && typeof renamedFrom !== "string" && typeof renamedFrom?.name !== "string") {
    throw new ModelError("@Model's renamedFrom is the earlier name of its table, or { schema, name }.");
  }
  if (naming !== undefined && naming !== "snake_case") {
    throw new ModelError(`@Model's naming can only be "snake_case".`);
  }
  if (access !== undefined && access !== "public") {
    checkOptions(`@Model's access, unless it is "public",`, access, ["read", "create", "update", "delete"], ModelError);
  }
  checkApis(options);
  const path = options.rest ? options.rest.path : undefined;
  if (path !== undefined && (typeof path !== "string" || !/^[^/]+$/.test(path))) {
    throw new ModelError(`@Model's rest.path is one segment of a URL with no slash, such as "articles".`);
  }
  return (model, context) => {
    record(model, { record: "model", className: context?.name ?? model.name, options });
    declaredModels.push(model);
    for (const listener of declarationListeners) listener(model);
  };
}
