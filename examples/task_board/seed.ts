import { Board, Label, Member } from "./models/mod.ts";
import { hashPassword } from "./passwords.ts";

export const DEMO_LOGIN = { email: "demo@example.com", password: "demo" };

const MEMBERS = [
  { name: "Demo member", email: DEMO_LOGIN.email },
  { name: "Ada Okafor", email: "ada@example.com" },
  { name: "Lin Moreau", email: "lin@example.com" },
];

function inDays(days: number): string {
  return new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10);
}

/** Makes sure of the demo members, and fills an empty database with a public board and a private one. */
export async function seed(): Promise<void> {
  const passwordHash = await hashPassword(DEMO_LOGIN.password);
  const [member, ada, lin] = await Member.upsertMany(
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
      { title: "Fix the sign-up form", assignee: lin, labels: [bug], dueOn: inDays(1) },
      { title: "Choose a name", status: "done", assignee: ada, labels: [design] },
      { title: "Record a two-minute tour", assignee: ada, labels: [design, docs] },
      { title: "Rehearse restoring a backup", labels: [ops], dueOn: inDays(6) },
      { title: "Draw the pricing page", status: "doing", assignee: ada, labels: [design] },
      { title: "Set up the status page", status: "done", assignee: lin, labels: [ops] },
    ],
  });
  await Board.create({ name: "Private notes", isPublic: false, owner: member, tasks: [{ title: "Plan the party" }] });
}
