/** Writes loaded rows as the JSON of an answer that has no error in it. */
import type { Field } from "../../model/fields.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { toJsonForm } from "../../sql/forms.ts";
import {
  GraphQLInt,
  type GraphQLLeafType,
  GraphQLList,
  GraphQLNonNull,
  type GraphQLOutputType,
  GraphQLString,
} from "../library.ts";
import type { RowPlan } from "./plans.ts";
import type { Run } from "./run.ts";

/** Thrown for whatever has to become a field's error. */
const IRREGULAR: unique symbol = Symbol("irregular");

export function columnValue(row: Instance, { property, column }: Field): unknown {
  return column.conversion ? toJsonForm(row[property] ?? null, column) : row[property];
}

/** Gives the JSON of each of a type's values, or throws. */
type Writer = (value: unknown) => string;

function nullable(write: Writer): Writer {
  return (value) => value === null ? "null" : write(value);
}

function listWriter(write: Writer): Writer {
  return (items) => {
    if (!Array.isArray(items)) throw IRREGULAR;
    let text = "[";
    for (let i = 0; i < items.length; i++) text += i === 0 ? write(items[i]) : `,${write(items[i])}`;
    return `${text}]`;
  };
}

/** `named` gives the writer of the type inside the lists, which is never given null. */
function writerFor(type: GraphQLOutputType, named: (type: GraphQLOutputType) => Writer): Writer {
  const inner = type instanceof GraphQLNonNull ? type.ofType : type;
  const write = inner instanceof GraphQLList ? listWriter(writerFor(inner.ofType, named)) : named(inner);
  const present: Writer = (value) => {
    if (value === null || value === undefined) throw IRREGULAR;
    return write(value);
  };
  return inner === type ? nullable(present) : present;
}

function leafWriter(type: GraphQLOutputType): Writer {
  const coerced: Writer = (value) => JSON.stringify((type as GraphQLLeafType).coerceOutputValue(value));
  if (type === GraphQLString) return (value) => typeof value === "string" ? JSON.stringify(value) : coerced(value);
  if (type !== GraphQLInt) return coerced;
  return (value) => typeof value === "number" && (value | 0) === value ? `${value}` : coerced(value);
}

const leaves = new WeakMap<GraphQLOutputType, Writer>();

function rowWriter(run: Run, plan: RowPlan): Writer {
  const forbidden = run.forbidden(plan.model);
  const { members } = plan;
  const writers = members.map(({ type, field, step }): (row: Instance) => string => {
    if (field) {
      if (forbidden.includes(field)) throw IRREGULAR;
      const write = leaves.get(type!) ?? leaves.getOrInsert(type!, writerFor(type!, leafWriter));
      return (row) => write(columnValue(row, field));
    }
    if (!step) return () => `"${plan.type.name}"`;
    // A fragment that two fields share has a load for each.
    const loads = run.loads.get(step.plan.nodes[0])?.filter((load) => load.plan === step.plan) ?? [];
    if (loads.some(({ failure }) => failure)) throw IRREGULAR;
    const write = writerFor(type!, () => rowWriter(run, step.plan));
    return (row) =>
      write((loads.length === 1 ? loads[0] : loads.find(({ values }) => values.has(row)))?.values.get(row));
  });
  return (row) => {
    let text = "{";
    for (let i = 0; i < members.length; i++) text += members[i].lead + writers[i](row as Instance);
    return `${text}}`;
  };
}

/** Undefined if anything in the value has to become an error, which graphql-js then reports. */
export function jsonOf(run: Run, plan: RowPlan, type: GraphQLOutputType, value: unknown): string | undefined {
  try {
    return writerFor(type, () => rowWriter(run, plan))(value);
  } catch {
    return undefined;
  }
}
