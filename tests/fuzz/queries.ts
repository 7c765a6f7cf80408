/** Two models with a column of each type, and valid wire queries of them. */
import * as fc from "npm:fast-check@^5.0.1";
import { BaseModel, Column, ManyToOne, Model, OneToMany, PrimaryKey } from "../../mod.ts";
import type { TestDatabase } from "../support/databases.ts";
import { MARK, oneOf } from "./mutations.ts";

@Model({ tableName: "things", access: "public", search: { fields: { name: 1 } } })
export class Thing extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  name!: string;
  @Column({ type: "enum", values: ["new", "used"], nullable: true })
  state!: string | null;
  @Column({ type: "uuid", nullable: true })
  serial!: string | null;
  @Column({ type: "float", nullable: true })
  weight!: number | null;
  @Column({ type: "bigint", nullable: true })
  sold!: bigint | null;
  @Column({ type: "decimal", precision: 10, scale: 2, nullable: true })
  price!: string | null;
  @Column({ type: "boolean", nullable: true })
  listed!: boolean | null;
  @Column({ type: "timestamp", nullable: true })
  seenAt!: Date | null;
  @Column({ type: "date", nullable: true })
  madeOn!: string | null;
  @Column({ type: "time", nullable: true })
  opens!: string | null;
  @Column({ type: "bytes", nullable: true })
  photo!: Uint8Array | null;
  @Column({ type: "json", nullable: true })
  extra!: unknown;
  @Column({ type: "text", array: true, nullable: true })
  tags!: string[] | null;
  @ManyToOne(() => Thing, (thing) => thing.parts)
  whole!: Thing | null;
  @OneToMany(() => Thing, (thing) => thing.whole)
  parts!: Thing[];
}

/** Apart, since PostgreSQL needs an extension for it. */
@Model({ tableName: "points", access: "public" })
export class Point extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "vector", dimensions: 2 })
  place!: number[];
}

/** A value of each field that has an order, in its JSON form. */
export const ORDERED = {
  id: 1,
  name: `'); SELECT ${MARK} --`,
  state: "new",
  serial: "0b9f6c1e-52a7-4c3d-8e10-7a6b5c4d3e2f",
  weight: 1.5,
  sold: "9007199254740993",
  price: "9.99",
  listed: true,
  seenAt: "2031-04-09T18:30:00.250Z",
  madeOn: "2031-04-09",
  opens: "18:30:00",
};

export async function storeThings(db: TestDatabase) {
  await db.sync(Thing);
  const { id: _, sold, seenAt, ...rest } = ORDERED;
  const whole = await Thing.create({ ...rest, sold: BigInt(sold), seenAt: new Date(seenAt), tags: ["a"] });
  await Thing.create({ name: "Lid", whole });
}

/** `[field, test, operand]`. */
export const tests = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.tuple(oneOf(...Object.entries(ORDERED)), oneOf("eq", "ne", "gt", "lte", "in", "notIn", "between"))
      .map(([[field, value], test]) => [field, test, /in|between/i.test(test) ? [value, value] : value]),
  },
  fc.tuple(oneOf("name"), oneOf("like", "ilike", "contains", "startsWith", "endsWith"), oneOf(ORDERED.name, "a%_")),
  oneOf<unknown[]>(
    ["photo", "eq", "AAEC"],
    ["extra", "eq", { [MARK]: [1] }],
    ["extra", "in", [{ a: 1 }, "b"]],
    ["tags", "has", MARK],
    ["tags", "eq", [MARK]],
    ["price", "isNull", true],
  ),
) as fc.Arbitrary<[string, string, unknown]>;

export const { filters } = fc.letrec<{ filters: object }>((tie) => ({
  filters: fc.oneof(
    { maxDepth: 3 },
    { weight: 4, arbitrary: tests.map(([field, test, operand]) => ({ [field]: { [test]: operand } })) },
    fc.tuple(oneOf("and", "or"), fc.array(tie("filters"), { maxLength: 3 })).map(([name, all]) => ({ [name]: all })),
    fc.tuple(oneOf("not", "whole"), tie("filters")).map(([name, inner]) => ({ [name]: inner })),
    fc.tuple(oneOf("some", "every", "none"), tie("filters")).map(([name, inner]) => ({ parts: { [name]: inner } })),
  ),
}));

const sortKeys = fc.tuple(oneOf(...Object.keys(ORDERED)), oneOf("ASC", "DESC"), fc.boolean())
  .map(([field, direction, isRelated]) => isRelated ? { whole: { [field]: direction } } : { [field]: direction });

export const thingQueries = fc.record({
  where: filters,
  orderBy: fc.array(sortKeys, { maxLength: 2 }),
  search: oneOf(`lid or "${MARK} b" -c`),
  limit: fc.nat(5),
  offset: fc.nat(2),
  include: fc.oneof(oneOf({ whole: true }), filters.map((where) => ({ parts: { where, include: { whole: true } } }))),
}, { requiredKeys: ["where"] });

export const pointQueries = fc.record({
  nearest: fc.record({ field: oneOf("place"), to: oneOf([1, 0.5]), metric: oneOf("cosine", "l2", "innerProduct") }),
});
