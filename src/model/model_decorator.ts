import { ModelError } from "../errors/errors.ts";
import { checkOptions, quoted, suggest } from "../errors/hints.ts";
import { Sql } from "../sql/sql.ts";
import { declarationListeners, declaredModels, record } from "./declarations.ts";
import { type Class, GRAPHQL_OPERATIONS, type GraphQLOptions, type ModelOptions } from "./options.ts";

const OPTIONS = [
  "tableName",
  "name",
  "schema",
  "naming",
  "access",
  "indexes",
  "checks",
  "defaultScope",
  "description",
  "renamedFrom",
  "view",
  "graphql",
  "sync",
];

function checkGraphQL(options: GraphQLOptions): void {
  checkOptions("@Model's graphql, unless it is false,", options, ["name", "plural", "exclude"], ModelError);
  const { exclude = [] } = options;
  if (!Array.isArray(exclude)) throw new ModelError(`@Model's graphql.exclude is a list, such as ["delete"].`);
  const unknown = exclude.find((name) => !GRAPHQL_OPERATIONS.includes(name));
  if (unknown === undefined) return;
  throw new ModelError(
    `There is no GraphQL operation ${quoted(unknown)}. ${suggest(`${unknown}`, GRAPHQL_OPERATIONS)}`,
  );
}

/** A class decorator, standard or legacy. */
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
  checkOptions("@Model", options, OPTIONS, ModelError);
  const { access, naming, view, renamedFrom } = options;
  if (view !== undefined && view !== true && !(view instanceof Sql)) {
    throw new ModelError("@Model's view is a query in the sql tag, or true for a view that is made by hand.");
  }
  if (renamedFrom !== undefined && typeof renamedFrom !== "string" && typeof renamedFrom?.name !== "string") {
    throw new ModelError("@Model's renamedFrom is the earlier name of its table, or { schema, name }.");
  }
  if (naming !== undefined && naming !== "snake_case") {
    throw new ModelError(`@Model's naming can only be "snake_case".`);
  }
  if (access !== undefined && access !== "public") {
    checkOptions(`@Model's access, unless it is "public",`, access, ["read", "create", "update", "delete"], ModelError);
  }
  if (options.graphql !== undefined && options.graphql !== false) checkGraphQL(options.graphql);
  return (model, context) => {
    record(model, { record: "model", className: context?.name ?? model.name, options });
    declaredModels.push(model);
    for (const listener of declarationListeners) listener(model);
  };
}
