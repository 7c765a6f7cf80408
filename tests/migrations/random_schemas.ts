/** Random schemas, and random changes to them that the rows can survive. */
import { type ColumnOptions, field, ManyToOne, PrimaryKey, sql } from "../../mod.ts";
import { type Loose, model } from "../support/evolving.ts";

export type Pick = <T>(choices: readonly T[]) => T;

interface Kind {
  readonly type: ColumnOptions;
  /** Three that differ, any of which may be the default. */
  readonly values: readonly unknown[];
  /** The types that hold these values too, each with what becomes of a value. */
  readonly becomes?: readonly (readonly [ColumnOptions, ((value: never) => unknown)?])[];
}

const WORDS = ["it's", 'a "b" \\ ?', "é😀"];

export const KINDS: readonly Kind[] = [
  {
    type: { type: "varchar", length: 20 },
    values: WORDS,
    becomes: [[{ type: "varchar", length: 21 }], [{ type: "varchar", length: 12 }], [{ type: "text" }], [{
      type: "enum",
      values: WORDS,
    }]],
  },
  {
    type: { type: "text" },
    values: ["", "two\nlines", "${x}`"],
    becomes: [[{ type: "varchar", length: 5000 }], [{ type: "varchar" }]],
  },
  {
    type: { type: "enum", values: WORDS },
    values: WORDS,
    becomes: [[{ type: "enum", values: ["new", ...WORDS] }], [{ type: "text" }]],
  },
  {
    type: { type: "integer" },
    values: [-7, 0, 2147483647],
    becomes: [[{ type: "bigint" }, BigInt], [{ type: "float" }], [{ type: "text" }, String], [{
      type: "decimal",
      precision: 20,
      scale: 1,
    }, (n) => `${n}.0`]],
  },
  {
    type: { type: "bigint" },
    values: [-9007199254740993n, 0n, 9223372036854775807n],
    becomes: [[{ type: "varchar", length: 30 }, String]],
  },
  { type: { type: "float" }, values: [-0.1, 0, 1e21] },
  {
    type: { type: "decimal", precision: 8, scale: 2 },
    values: ["-1.50", "0.00", "999999.99"],
    becomes: [[{ type: "decimal", precision: 30, scale: 3 }, (text) => `${text}0`], [{
      type: "decimal",
      precision: 9,
      scale: 2,
    }]],
  },
  { type: { type: "boolean" }, values: [true, false, true], becomes: [[{ type: "integer" }, Number]] },
  {
    type: { type: "timestamp" },
    values: [new Date(0), new Date("2031-03-09T05:30:00.123Z"), new Date("1999-12-31T23:59:59Z")],
  },
  {
    type: { type: "date" },
    values: ["2031-04-01", "1970-01-01", "0999-12-31"],
    becomes: [[{ type: "timestamp" }, (day) => new Date(day)], [{ type: "text" }]],
  },
  { type: { type: "time" }, values: ["00:00:00", "18:30:00", "23:59:59.5"] },
  {
    type: { type: "uuid" },
    values: [1, 2, 3].map((n) => `0000000${n}-0000-4000-8000-000000000000`),
    becomes: [[{ type: "text" }]],
  },
  { type: { type: "json" }, values: [{ z: [1, null], a: "'" }, [], "text"] },
  { type: { type: "bytes" }, values: [new Uint8Array([0, 39, 255]), new Uint8Array(), new Uint8Array([92])] },
  { type: { type: "integer", array: true }, values: [[], [-1, 2], [0]] },
  {
    type: { type: "text", array: true },
    values: [[], WORDS, ["{a,b}", "NULL"]],
    becomes: [[{ type: "varchar", length: 30, array: true }]],
  },
];

export interface RandomColumn {
  name: string;
  renamedFrom?: string;
  kind: Kind;
  nullable: boolean;
  defaultValue?: unknown;
  index?: "plain" | "unique" | "partial";
  checked?: boolean;
  target?: RandomTable;
  onDelete?: "CASCADE" | "SET NULL" | "RESTRICT";
  /** What each row holds. A new column has none yet. */
  cells?: unknown[];
}

export interface RandomTable {
  name: string;
  renamedFrom?: string;
  bigKey: boolean;
  hasRows: boolean;
  columns: RandomColumn[];
}

const STEMS = ["order", "Select", "user name", "größe", "a_name_so_long_that_the_names_made_from_it_must_be_cut"];

export class RandomSchema {
  tables: RandomTable[] = [];
  #count = 0;

  constructor(readonly pick: Pick) {}

  models(): Loose[] {
    const models: Loose[] = this.tables.map((table) => {
      const keyOf = ({ bigKey }: RandomTable) => ({ type: bigKey ? "bigint" : "integer" } as const);
      const members = table.columns.flatMap((
        { name, renamedFrom, kind, nullable, defaultValue, index, target, onDelete },
      ) => [
        [name, {
          ...target ? keyOf(target) : kind.type,
          nullable,
          defaultValue,
          renamedFrom,
          index: index === "plain",
          unique: index === "unique",
        }],
        ...target
          ? [[`${name}_to`, ManyToOne(() => models[this.tables.indexOf(target)], { foreignKey: name, onDelete })]]
          : [],
      ]);
      return model(
        table.name,
        { id: PrimaryKey({ ...keyOf(table), generated: true }), ...Object.fromEntries(members) },
        {
          renamedFrom: table.renamedFrom,
          indexes: table.columns.filter(({ index }) => index === "partial")
            .map(({ name }) => ({ fields: [name], where: sql`${field(name)} IS NOT NULL` })),
          checks: Object.fromEntries(
            table.columns.filter(({ checked }) => checked)
              .map(({ name }) => [`c${name.replace(/\D/g, "")}`, sql`${field(name)} IS NULL OR ${1} < 2`]),
          ),
        },
      );
    });
    return models;
  }

  addTable() {
    const table: RandomTable = { name: this.#name(), bigKey: false, hasRows: false, columns: [] };
    this.tables.push(table);
    for (let n = this.pick([1, 3, 5]); n > 0; n--) this.#addColumn(table);
  }

  /** Changes some things, each at most once, as one edit of the models would. */
  evolve() {
    const touched = new Set<object>();
    for (let n = this.pick([2, 4, 8]); n > 0; n--) {
      const table = this.pick(this.tables);
      const column = this.pick(table.columns);
      if (!table.hasRows) continue;
      const onTable = [
        () => this.addTable(),
        () => this.#addColumn(table),
        () => this.#addColumn(table, this.pick(this.tables)),
        () => this.#rename(table, touched),
        () => table.bigKey = !table.bigKey,
        () => this.#dropTable(table),
      ];
      const onColumn = !column?.cells ? [] : [
        () => this.#rename(column, touched),
        () => table.columns.splice(table.columns.indexOf(column), 1),
        ...column.target ? [() => column.onDelete = this.pick(["CASCADE", "SET NULL", "RESTRICT", undefined])] : [
          () => this.#retype(column),
          () => this.#retype(column),
          () => this.#redefine(column),
          () => this.#redefine(column),
          () => column.checked = !column.checked,
        ],
      ];
      this.pick([...onTable, ...onColumn])();
    }
  }

  #name() {
    return `${this.pick(STEMS)}${this.#count++}`;
  }

  #rename(thing: RandomTable | RandomColumn, touched: Set<object>) {
    if (!touched.has(thing)) Object.assign(thing, { renamedFrom: thing.name, name: this.#name() });
    touched.add(thing);
  }

  #addColumn(table: RandomTable, target?: RandomTable) {
    const kind = this.pick(KINDS);
    const column: RandomColumn = { name: this.#name(), kind, nullable: true, target };
    table.columns.push(column);
    if (target) return;
    this.#redefine(column);
    if (table.hasRows && !column.nullable) column.defaultValue ??= kind.values[0];
  }

  #redefine(column: RandomColumn) {
    const { type: { type, array }, values } = column.kind;
    // A unique column that was dropped could not come back with one value in every row.
    if (column.index === "unique") return void (column.index = undefined);
    column.defaultValue = this.pick([undefined, undefined, ...values]);
    column.nullable = this.pick([true, false]) || (column.cells?.includes(null) ?? false);
    const mayBeUnique = !column.cells && column.nullable && column.defaultValue === undefined && type !== "boolean";
    column.index = type === "json" || array
      ? undefined
      : this.pick([undefined, undefined, "plain", "partial", ...mayBeUnique ? ["unique"] as const : []]);
  }

  #retype(column: RandomColumn) {
    if (!column.kind.becomes) return;
    const [type, convert = (value: never) => value] = this.pick(column.kind.becomes);
    const converted = (value: unknown) => value === null || value === undefined ? value : convert(value as never);
    column.kind = { type, values: column.kind.values.map(converted) };
    column.cells = column.cells!.map(converted);
    column.defaultValue = converted(column.defaultValue);
  }

  #dropTable(table: RandomTable) {
    if (this.tables.length === 1) return;
    this.tables = this.tables.filter((other) => other !== table);
    for (const other of this.tables) other.columns = other.columns.filter(({ target }) => target !== table);
  }
}
