/** A small API with every kind of key and default, and a way to call it. */
import {
  type AuthUser,
  BaseModel,
  BeforeSave,
  Column,
  Computed,
  CreatedAt,
  createHandler,
  type HandlerOptions,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  sql,
  Validate,
  Version,
} from "../../mod.ts";
import { untyped } from "../support/assertions.ts";
import type { TestDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";

const isAdmin = (user: AuthUser | null) => user?.id === "admin";

@Model({ tableName: "makers", access: "public" })
export class Maker extends BaseModel {
  @PrimaryKey({ type: "varchar", length: 40 })
  code!: string;
  @Column({ type: "integer", nullable: true })
  limit!: number | null;
  @OneToMany(() => Item, (item) => item.maker)
  items!: Item[];
}

/** Runs before each save of an item, inside its transaction. */
export const onSave = new Map<string, () => unknown>();

@Model({
  tableName: "items",
  access: {
    read: (user) => isAdmin(user) || { listed: true },
    create: (user) => user !== null,
    update: (user) => user !== null,
    delete: isAdmin,
  },
})
export class Item extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 20, unique: true })
  @Validate({ validator: (name: string) => name.trim() !== "", message: "must not be blank" })
  name!: string;
  @Column({ type: "boolean", defaultValue: true })
  listed!: boolean;
  @Column({ type: "integer", defaultValue: 0 })
  @Validate({ validator: (stock: number) => stock >= 0, message: "must not be negative" })
  stock!: number;
  @Column({ type: "decimal", precision: 10, scale: 2, defaultValue: "1.50" })
  price!: string;
  @Column({ type: "bigint", nullable: true })
  sold!: bigint | null;
  @Column({ type: "json", nullable: true })
  extra!: unknown;
  @Column({ type: "bytes", nullable: true })
  photo!: Uint8Array | null;
  @Column({ type: "integer", defaultValue: sql`(2 + 3)` })
  shelf!: number;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" })
  checkedAt!: Date;
  @Column({ type: "integer", nullable: true, access: { read: isAdmin } })
  cost!: number | null;
  @Column({ type: "text", nullable: true, access: { read: true, write: isAdmin } })
  grade!: string | null;
  @Column({ type: "text", nullable: true, hidden: true })
  secret!: string | null;
  @Column({ type: "varchar", length: 40, nullable: true })
  makerCode!: string | null;
  @CreatedAt()
  createdAt!: Date;
  @Version()
  version!: number;
  @ManyToOne(() => Maker, (maker) => maker.items, { foreignKey: "makerCode", onDelete: "RESTRICT" })
  maker!: Maker | null;

  @Computed({ type: "text" })
  get label(): string {
    return this.name.toUpperCase();
  }

  @BeforeSave()
  async announce() {
    await onSave.get(this.name)?.();
  }
}

@Model({ tableName: "lines", access: "public" })
export class Line extends BaseModel {
  @PrimaryKey({ type: "varchar", length: 20 })
  basket!: string;
  @PrimaryKey({ type: "integer" })
  place!: number;
  @Column({ type: "text" })
  note!: string;
  @Version(untyped({ access: { read: isAdmin } }))
  version!: number;
}

export interface Call {
  readonly body?: unknown;
  readonly as?: string;
  readonly headers?: Record<string, string>;
}

export const SHOP = [Maker, Item, Line];

/** A token is its user's id. */
export async function openShop(db: TestDatabase, options: HandlerOptions = {}) {
  const models = options.models ?? SHOP;
  await db.sync(...models);
  await using cleanUp = new AsyncDisposableStack();
  const reports = cleanUp.use(captureReports());
  const app = cleanUp.use(
    await createHandler({
      adapter: db.adapter,
      models,
      authenticate({ token }) {
        if (token === "forged") throw new Error("Unknown");
        return token ? { id: token } : null;
      },
      ...options,
    }),
  );

  /** `line` is such as "GET /items". A body that is text is sent as it is. */
  async function call(line: string, { body, as, headers }: Call = {}) {
    const [method, ...target] = line.split(" ");
    const response = await app.fetch(
      new Request(`http://localhost/api${target.join(" ")}`, {
        method,
        headers: { "content-type": "application/json", ...as && { authorization: `Bearer ${as}` }, ...headers },
        body: typeof body === "string" ? body : JSON.stringify(body),
      }),
    );
    const text = await response.text();
    const json = text === "" ? undefined : JSON.parse(text);
    const { status } = response;
    return { status, json, headers: response.headers, outcome: json?.type ? `${status} ${json.code}` : `${status}` };
  }
  const kept = cleanUp.move();
  return { app, call, reports, [Symbol.asyncDispose]: () => kept.disposeAsync() };
}

/** For what is the same whatever the database. */
export const ONCE = { only: "sqlite" } as const;
