/** The tables of the fault scenario. Each write gives its rows a new `stamp`, so no two versions look alike. */
import {
  type AuthUser,
  BaseModel,
  Column,
  ManyToMany,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  some,
} from "../../../mod.ts";

export const MEMBERS = [1, 2, 3];
export const ADMIN = 4;
export const TOTAL = 1_000_000;

export const userOf = (id: number): AuthUser => ({ id });

const isAdmin = (user: AuthUser | null) => user?.id === ADMIN;
const owned = (user: AuthUser | null) => isAdmin(user) || (user && { userId: user.id });
const joined = (user: AuthUser) => ({ memberships: some({ userId: user.id }) });

export class Stamped extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "integer" })
  stamp!: number;
}

/** Its `total` is the sum of its accounts' balances, and all of those add up to TOTAL. */
@Model({ tableName: "ledgers", access: { read: true } })
export class Ledger extends Stamped {
  @Column({ type: "integer" })
  total!: number;
  @OneToMany(() => Account, (account) => account.ledger)
  accounts!: Account[];
}

@Model({ tableName: "accounts", naming: "snake_case", access: { read: true } })
export class Account extends Stamped {
  @Column({ type: "integer" })
  balance!: number;
  @Column({ type: "integer" })
  ledgerId!: number;
  @ManyToOne(() => Ledger, (ledger) => ledger.accounts)
  ledger!: Ledger;
}

@Model({ tableName: "teams", access: { read: (user) => isAdmin(user) || (user && joined(user)) } })
export class Team extends Stamped {
  @OneToMany(() => Membership, (membership) => membership.team)
  memberships!: Membership[];
  @OneToMany(() => Task, (task) => task.team)
  tasks!: Task[];
}

@Model({ tableName: "memberships", naming: "snake_case", access: { read: owned } })
export class Membership extends Stamped {
  @Column({ type: "integer" })
  userId!: number;
  @Column({ type: "integer" })
  teamId!: number;
  @ManyToOne(() => Team, (team) => team.memberships, { onDelete: "CASCADE" })
  team!: Team;
}

@Model({ tableName: "tags", access: { read: true } })
export class Tag extends Stamped {
  @ManyToMany(() => Task, (task) => task.tags)
  tasks!: Task[];
}

@Model({
  tableName: "tasks",
  naming: "snake_case",
  access: { read: (user) => isAdmin(user) || (user && { team: joined(user) }) },
})
export class Task extends Stamped {
  @Column({ type: "integer" })
  weight!: number;
  @Column({ type: "varchar" })
  state!: string;
  @Column({ type: "integer" })
  teamId!: number;
  @ManyToOne(() => Team, (team) => team.tasks, { onDelete: "CASCADE" })
  team!: Team;
  @OneToMany(() => Note, (note) => note.task)
  notes!: Note[];
  @ManyToMany(() => Tag, (tag) => tag.tasks, { owner: true })
  tags!: Tag[];
}

@Model({ tableName: "notes", naming: "snake_case", access: { read: owned } })
export class Note extends Stamped {
  @Column({ type: "integer" })
  userId!: number;
  @Column({ type: "integer" })
  weight!: number;
  @Column({ type: "text" })
  body!: string;
  @Column({ type: "varchar", hidden: true })
  secret!: string;
  @Column({ type: "varchar", access: { read: isAdmin } })
  remark!: string;
  @Column({ type: "integer" })
  taskId!: number;
  @ManyToOne(() => Task, (task) => task.notes, { onDelete: "CASCADE" })
  task!: Task;
  @Column({ type: "integer", nullable: true })
  tagId!: number | null;
  @ManyToOne(() => Tag, { onDelete: "SET NULL" })
  tag!: Tag;
}

export const MODELS = { Ledger, Account, Team, Membership, Tag, Task, Note };
export type Name = keyof typeof MODELS;

/** A row as plain values. */
export interface Row {
  readonly id: number;
  readonly stamp: number;
  // deno-lint-ignore no-explicit-any -- the columns differ by table
  readonly [column: string]: any;
}

/** The model at the other end of each relation that a live query includes. */
export const RELATED: Record<string, Name> = {
  accounts: "Account",
  ledger: "Ledger",
  memberships: "Membership",
  notes: "Note",
  tag: "Tag",
  tags: "Tag",
  task: "Task",
  tasks: "Task",
  team: "Team",
};

/** The rules that need the row alone, written again by hand. */
export function ownerAllows(userId: number, name: Name, row: Row): boolean {
  return userId === ADMIN || (name !== "Note" && name !== "Membership") || row.userId === userId;
}

/** The columns that the user may read. */
export function shownTo(userId: number, row: Row): Row {
  const { secret: _, remark, ...open } = row;
  return userId === ADMIN && remark !== undefined ? { ...open, remark } : open;
}
