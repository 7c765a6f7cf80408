/** The rules of `models.ts` as plain functions of plain rows. */
import { type Name, perTable, related, type Row, servedColumns, SHAPES, type User, type World } from "./shape.ts";

export type Action = "read" | "create" | "update" | "delete";

const isAdmin = (user: User) => user?.role === "admin";
const isStaff = (user: User) => isAdmin(user) || user?.role === "auditor";

export function may(action: Action, world: World, user: User, name: Name, row: Row): boolean {
  if (isAdmin(user)) return action === "read" || action === "update" || !["Team", "Person"].includes(name);
  const me = user?.id ?? NaN;
  const from = (name: Name, row: Row, relation: string) => related(world, name, row, relation);
  const isIn = (teamId: unknown, role?: string) =>
    world.Membership.some((m) =>
      !m.deletedAt && m.teamId === teamId && m.personId === me && (!role || m.role === role)
    );

  switch (`${action} ${name}`) {
    case "read Team":
      return row.open === true || isIn(row.id);
    case "update Team":
      return isIn(row.id, "lead");
    case "read Person":
      return !!user && (row.id === me || row.mentorId === me || (row.secret !== null && row.secret !== 0));
    case "update Person":
      return row.id === me;
    case "read Profile":
      return row.score !== null && row.score !== 1;
    case "create Profile":
    case "update Profile":
    case "delete Profile":
    case "delete Membership":
      return row.personId === me;
    case "read Membership":
      return !!user && (row.personId === me || row.role === "lead");
    case "read Project":
      return from(name, row, "team").some((team) =>
        Number(team.secret) >= (user ? 1 : 2) || from("Team", team, "memberships").length === 0
      );
    case "create Membership":
    case "create Project":
    case "update Project":
    case "delete Project":
      return isIn(row.teamId, "lead");
    case "read Doc":
      return (row.open === true && !from(name, row, "tags").some((tag) => tag.secret === 0)) || row.authorId === me ||
        from(name, row, "project").some((project) => isIn(project.teamId));
    case "create Doc":
    case "delete Doc":
      return row.authorId === me;
    case "update Doc":
      return row.authorId === me || row.reviewerId === me;
    case "read Tag":
      return isStaff(user) || row.secret === null || Number(row.secret) >= 2;
    case "create Tag":
      return !!user;
    case "update Tag":
      return !!user && Number(row.score) >= 2;
    case "delete Tag":
      return isStaff(user);
    default:
      return false;
  }
}

export function mayReadColumn(user: User, column: string): boolean {
  const rules: Record<string, boolean> = {
    budget: isAdmin(user),
    salary: isStaff(user),
    reviewerId: isStaff(user),
    note: !!user,
    secret: false,
  };
  return rules[column] ?? true;
}

export function mayWriteColumn(user: User, column: string): boolean {
  return column === "salary" ? isAdmin(user) : column === "note" ? isStaff(user) : mayReadColumn(user, column);
}

/** Whether a user may name a column, or follow a relation. */
export function mayName(user: User, name: Name, member: string): boolean {
  const columns = SHAPES[name].relations[member]?.hops.flatMap(([ours, , theirs]) => [ours, theirs]) ?? [member];
  return columns.every((column) => mayReadColumn(user, column));
}

export function canSee(world: World, user: User, name: Name, row: Row): boolean {
  if (name !== "DocTag") return !row.deletedAt && may("read", world, user, name, row);
  return world.Doc.some((doc) => doc.id === row.docId && canSee(world, user, "Doc", doc)) &&
    world.Tag.some((tag) => tag.id === row.tagId && canSee(world, user, "Tag", tag));
}

/** All that a user may know. Every answer to that user must follow from it alone. */
export function viewOf(world: World, user: User): World {
  return perTable((name) => {
    const columns = servedColumns(name).filter((column) => mayReadColumn(user, column));
    return world[name].filter((row) => canSee(world, user, name, row))
      .map((row) => Object.fromEntries(columns.map((column) => [column, row[column]])));
  });
}
