/** What the clients ask for, each written twice: as a client sends it, and as its answer is worked out. */
import { type AuthUser, gt, gte, isNull, lt, none, oneOf, or, some } from "../../../mod.ts";
import type { LiveQuery } from "../../../src/client/mod.ts";
import type { Untyped } from "../../../src/client/model_types.ts";
import { Account, Ledger, type Name, Note, type Row, Tag, Task, Team, TOTAL } from "./models.ts";

export interface LiveQuestion {
  readonly name: Name;
  readonly query: LiveQuery<Untyped>;
  fresh(user: AuthUser): Promise<unknown[]>;
  /** True of every result, since every transaction keeps it so. */
  invariant?(rows: readonly Row[]): boolean;
}

export interface FeedQuestion {
  readonly name: Name;
  readonly where?: Record<string, unknown>;
  matches?(row: Row): boolean;
}

const sum = (rows: readonly Row[], column: string) => rows.reduce((total, row) => total + row[column], 0);

export const LIVE_QUESTIONS: readonly LiveQuestion[] = [
  {
    name: "Account",
    query: {},
    fresh: (user) => Account.as(user).query().orderBy("id").all(),
    invariant: (rows) => sum(rows, "balance") === TOTAL,
  },
  {
    name: "Ledger",
    query: { orderBy: [{ total: "DESC" }], include: { accounts: { orderBy: [{ balance: "ASC" }] } } },
    fresh: (user) =>
      Ledger.as(user).query().orderBy("total", "DESC").include({ accounts: (q) => q.orderBy("balance") }).all(),
    invariant: (rows) =>
      sum(rows, "total") === TOTAL && rows.every((row) => sum(row.accounts, "balance") === row.total),
  },
  {
    name: "Account",
    query: { where: { ledgerId: { eq: 2 } }, include: { ledger: true } },
    fresh: (user) => Account.as(user).where({ ledgerId: 2 }).orderBy("id").include({ ledger: true }).all(),
    invariant: (rows) => rows.length > 0 && rows.every((row) => row.ledger.total === sum(rows, "balance")),
  },
  {
    name: "Account",
    query: { where: { balance: { gt: 40_000 } }, orderBy: [{ balance: "DESC" }], limit: 5, offset: 2 },
    fresh: (user) =>
      Account.as(user).where({ balance: gt(40_000) }).orderBy("balance", "DESC").limit(5).offset(2).all(),
  },
  {
    name: "Note",
    query: { where: { weight: { lt: 30 } } },
    fresh: (user) => Note.as(user).where({ weight: lt(30) }).orderBy("id").all(),
  },
  {
    name: "Note",
    query: { orderBy: [{ weight: "DESC" }], limit: 10 },
    fresh: (user) => Note.as(user).query().orderBy("weight", "DESC").limit(10).all(),
  },
  {
    name: "Note",
    query: {
      where: { or: [{ tagId: { isNull: true } }, { tagId: { in: [1, 2] } }] },
      orderBy: [{ tagId: "ASC" }, { stamp: "DESC" }],
      limit: 8,
      include: { tag: true, task: { include: { team: true } } },
    },
    fresh: (user) =>
      Note.as(user).where(or({ tagId: isNull() }, { tagId: oneOf([1, 2]) })).orderBy("tagId").orderBy("stamp", "DESC")
        .limit(8).include({ tag: true, task: (q) => q.include({ team: true }) }).all(),
  },
  {
    name: "Task",
    query: { where: { state: { eq: "open" } }, include: { tags: { orderBy: [{ id: "ASC" }] } } },
    fresh: (user) =>
      Task.as(user).where({ state: "open" }).orderBy("id").include({ tags: (q) => q.orderBy("id") }).all(),
  },
  {
    name: "Task",
    query: { where: { tags: { some: { id: { lt: 5 } } }, notes: { none: { weight: { gte: 90 } } } }, limit: 10 },
    fresh: (user) =>
      Task.as(user).where({ tags: some({ id: lt(5) }), notes: none({ weight: gte(90) }) }).orderBy("id").limit(10)
        .all(),
  },
  {
    name: "Team",
    query: {
      include: {
        memberships: true,
        tasks: { orderBy: [{ weight: "DESC" }], limit: 3, offset: 1, include: { notes: { limit: 2 } } },
      },
    },
    fresh: (user) =>
      Team.as(user).query().orderBy("id").include({
        memberships: (q) => q.orderBy("id"),
        tasks: (q) =>
          q.orderBy("weight", "DESC").limit(3).offset(1).include({ notes: (q) => q.orderBy("id").limit(2) }),
      }).all(),
  },
  {
    name: "Tag",
    query: { include: { tasks: { where: { weight: { gte: 5 } }, limit: 2 } } },
    fresh: (user) =>
      Tag.as(user).query().orderBy("id").include({ tasks: (q) => q.where({ weight: gte(5) }).orderBy("id").limit(2) })
        .all(),
  },
];

/** No rule of these looks beyond the row, so none may be reset. */
export const FEED_QUESTIONS: readonly FeedQuestion[] = [
  { name: "Account" },
  { name: "Account", where: { balance: { gt: 50_000 } }, matches: (row) => row.balance > 50_000 },
  { name: "Ledger" },
  { name: "Tag" },
  { name: "Membership" },
  { name: "Note" },
  { name: "Note", where: { tagId: { eq: 3 } }, matches: (row) => row.tagId === 3 },
];

/** The administrator's rule for these is `true`. For the others it goes through the memberships. */
export const TEAM_QUESTIONS: readonly FeedQuestion[] = [
  { name: "Team" },
  { name: "Task" },
  { name: "Task", where: { state: { eq: "open" } }, matches: (row) => row.state === "open" },
];
