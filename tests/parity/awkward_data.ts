/** Two related models with a column of every type, and the values on which databases tend to disagree. */
import * as fc from "npm:fast-check@^5.0.1";
import { BaseModel, Column, ManyToOne, Model, OneToMany, PrimaryKey } from "../../mod.ts";

@Model({ tableName: "boxes" })
export class Box extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", nullable: true })
  label!: string | null;
  @OneToMany(() => Item, (item) => item.box)
  items!: Item[];
}

@Model({ tableName: "items" })
export class Item extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", nullable: true, index: true })
  name!: string | null;
  @Column({ type: "text", nullable: true })
  note!: string | null;
  @Column({ type: "integer", nullable: true })
  count!: number | null;
  @Column({ type: "float", nullable: true })
  weight!: number | null;
  @Column({ type: "bigint", nullable: true })
  serial!: bigint | null;
  @Column({ type: "decimal", precision: 10, scale: 2, nullable: true })
  price!: string | null;
  @Column({ type: "decimal", precision: 32, scale: 5, nullable: true })
  amount!: string | null;
  @Column({ type: "boolean", nullable: true })
  done!: boolean | null;
  @Column({ type: "timestamp", nullable: true })
  at!: Date | null;
  @Column({ type: "date", nullable: true })
  day!: string | null;
  @Column({ type: "time", nullable: true })
  time!: string | null;
  @Column({ type: "uuid", nullable: true })
  token!: string | null;
  @Column({ type: "enum", values: ["b", "A", "a"], nullable: true })
  grade!: string | null;
  @Column({ type: "bytes", nullable: true })
  raw!: Uint8Array | null;
  @Column({ type: "json", nullable: true })
  data!: unknown;
  @Column({ type: "text", array: true, nullable: true })
  words!: string[] | null;
  @Column({ type: "float", array: true, nullable: true })
  sizes!: number[] | null;
  @Column({ type: "integer", nullable: true })
  boxId!: number | null;
  @ManyToOne(() => Box, (box) => box.items)
  box!: Box;
}

export const TEXTS = [
  ...["", " ", "a", "A", "a ", "ab", "aB", "a%", "a_", "%", "_", "\\", "a\\b", "'", '"', "?", "*", "[a]", "a\n"],
  ...["é", "É", "e", "ß", "ss", "Σ", "σ", "😀", "😁", "\uffee", "0", "null"],
];
export const FLOATS = [0, 0.1, 0.30000000000000004, -1.5, 1e-20, 1e21, 5e-324, Number.MAX_VALUE, -Number.MAX_VALUE];
export const JSON_LEAVES = [0, 1, 1.5, -2, true, false, "a", "A", "a ", "1", "true", "😀", "a\\b", [1], { x: 1, y: 2 }];

/** The values of each column that has an order. */
export const SCALARS: Record<string, readonly unknown[]> = {
  name: TEXTS,
  note: TEXTS,
  count: [0, 1, -1, 7, 2 ** 31 - 1, -(2 ** 31)],
  weight: FLOATS,
  serial: [0n, -1n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n, 2n ** 63n - 2n, -(2n ** 63n)],
  price: ["0.00", "0.10", "0.20", "-0.01", "9.99", "10.00", "99999999.99"],
  amount: ["0", "-0.00001", "2", "10", "999999999999999999999999999.99999", "999999999999999999999999999.99998"],
  done: [true, false],
  at: ["0001-01-01", "1969-12-31T23:59:59.999Z", "1970-01-01", "2031-03-09T05:30:00.001Z", "9999-12-31T23:59:59.999Z"]
    .map((text) => new Date(text)),
  day: ["0001-01-01", "2024-02-29", "2024-03-01", "9999-12-31"],
  time: ["00:00:00", "09:05:00", "09:05:00.5", "23:59:59.999999"],
  token: ["00000000-0000-0000-0000-00000000000f", "a0000000-0000-1000-8000-000000000001"],
  grade: ["b", "A", "a"],
  raw: [[], [0], [0, 0], [32], [255, 39]].map((bytes) => new Uint8Array(bytes)),
};

const leaf = fc.constantFrom<unknown>(null, ...JSON_LEAVES);
export const documents = fc.oneof(
  leaf,
  fc.record({ a: leaf, "b.c": leaf }, { requiredKeys: [], noNullPrototype: true }),
);
export const words = fc.array(fc.constantFrom(...TEXTS), { maxLength: 3 });
export const BOXES = 8;

export const items = fc.record({
  ...Object.fromEntries(Object.entries(SCALARS).map(([name, values]) => [name, fc.option(fc.constantFrom(...values))])),
  data: documents,
  words: fc.option(words),
  sizes: fc.option(fc.array(fc.constantFrom(...FLOATS), { maxLength: 3 })),
  // The last box stays empty.
  boxId: fc.option(fc.integer({ min: 1, max: BOXES - 1 })),
}, { noNullPrototype: true });
