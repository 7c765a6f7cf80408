/** The GraphQL types of columns, and of the filters on them. */
import type { Field } from "../../model/fields.ts";
import { upperFirst } from "../../model/naming.ts";
import { WIRE_TESTS, type WireTest } from "../../protocol/wire_query.ts";
import { isOrdered, type ValueType } from "../../sql/value_type.ts";
import {
  GraphQLBoolean,
  GraphQLEnumType,
  GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLLeafType,
  GraphQLList,
  GraphQLNonNull,
  GraphQLString,
  isSpecifiedScalarType,
} from "../library.ts";
import type { Served } from "../served.ts";
import { isEnumValue, type Names } from "./names.ts";
import { SCALARS } from "./scalars.ts";

export type ColumnGraphQLType = GraphQLLeafType | GraphQLList<GraphQLLeafType>;

export class ValueTypes {
  readonly #names: Names;
  readonly #leaves = new Map<unknown, GraphQLLeafType>();
  readonly #filters = new Map<string, GraphQLInputObjectType>();

  constructor(names: Names) {
    this.#names = names;
  }

  ofValue(type: ValueType): ColumnGraphQLType {
    return type.array ? new GraphQLList(this.#scalar(type)) : this.#scalar(type);
  }

  ofField(model: Served, field: Field): ColumnGraphQLType {
    return field.column.array ? new GraphQLList(this.#leaf(model, field)) : this.#leaf(model, field);
  }

  filter(model: Served, field: Field): GraphQLInputObjectType {
    const [leaf, value] = [this.#leaf(model, field), this.ofField(model, field)];
    const name = `${leaf.name}${field.column.array ? "List" : ""}Filter`;
    return this.#filters.getOrInsertComputed(name, () => {
      const ordered = isOrdered(field.column) && leaf !== GraphQLBoolean ? value : undefined;
      const values = new GraphQLList(new GraphQLNonNull(value));
      const text = value === GraphQLString ? value : undefined;
      const operands: Record<WireTest, GraphQLInputType | undefined> = {
        ...{ eq: value, ne: value, in: values, notIn: values, isNull: GraphQLBoolean },
        ...{ gt: ordered, gte: ordered, lt: ordered, lte: ordered, between: ordered && values },
        ...{ like: text, ilike: text, contains: text, startsWith: text, endsWith: text },
        has: field.column.array && field.column.type !== "json" ? leaf : undefined,
      };
      return new GraphQLInputObjectType({
        name: this.#names.spare(name),
        fields: Object.fromEntries(
          WIRE_TESTS.flatMap((test) => operands[test] ? [[test, { type: operands[test] }]] : []),
        ),
      });
    });
  }

  /** A scalar's name is claimed only once it is used, so that a model may be called Date. */
  #scalar({ type }: ValueType): GraphQLLeafType {
    const scalar = SCALARS[type];
    return this.#leaves.getOrInsertComputed(scalar, () => {
      if (!isSpecifiedScalarType(scalar)) this.#names.claim(scalar.name, `the scalar for ${type} columns`);
      return scalar;
    });
  }

  /** An enum whose values are not all valid names is a String. */
  #leaf(model: Served, field: Field): GraphQLLeafType {
    const { type, values = [] } = field.column;
    if (type !== "enum" || !values.every(isEnumValue)) return this.#scalar(field.column);
    return this.#leaves.getOrInsertComputed(field, () =>
      new GraphQLEnumType({
        name: this.#names.spare(`${model.name}${upperFirst(field.property)}Enum`),
        values: Object.fromEntries(values.map((value) => [value, { value }])),
      }));
  }
}
