import { Board, Label, Member } from "./models/mod.ts";
import { hashPassword } from "./passwords.ts";

export const DEMO_LOGIN = { email: "demo@example.com", password: "demo" };

const MEMBERS = [
  { name: "Demo member", email: DEMO_LOGIN.email },
  { name: "Designer", email: "designer@example.com" },
  { name: "Engineer", email: "engineer@example.com" },
];

function inDays(days: number): string {
  return new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);
}

/** Makes sure of the demo members, and fills an empty database with a public board and a private one. */
export async function seed(): Promise<void> {
  const passwordHash = await hashPassword(DEMO_LOGIN.password);
  const [member, designer, engineer] = await Member.upsertMany(
    MEMBERS.map((values) => ({ ...values, passwordHash })),
    { on: ["email"], update: ["passwordHash"] },
  );
  if (await Board.query().exists()) return;
  const names = ["docs", "bug", "design", "ops"].map((name) => ({ name }));
  const [docs, bug, design, ops] = await Label.upsertMany(names, { on: ["name"] });
  await Board.create({
    name: "Launch",
    owner: member,
    tasks: [
      { title: "Write the announcement", status: "doing", assignee: member, labels: [docs], dueOn: inDays(2) },
      { title: "Fix the sign-up form", assignee: engineer, labels: [bug], dueOn: inDays(1) },
      { title: "Choose a name", status: "done", assignee: designer, labels: [design] },
      { title: "Record a two-minute tour", assignee: designer, labels: [design, docs] },
      { title: "Rehearse restoring a backup", labels: [ops], dueOn: inDays(6) },
      { title: "Draw the pricing page", status: "doing", assignee: designer, labels: [design] },
      { title: "Set up the status page", status: "done", assignee: engineer, labels: [ops] },
    ],
  });
  await Board.create({ name: "Private notes", isPublic: false, owner: member, tasks: [{ title: "Plan the party" }] });
}
