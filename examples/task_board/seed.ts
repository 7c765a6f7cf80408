import { Board } from "./models/board.ts";
import { Label } from "./models/label.ts";
import { Member } from "./models/member.ts";
import { hashPassword } from "./passwords.ts";

export const DEMO_LOGIN = { email: "demo@example.com", password: "demo" };

/** Makes sure of the demo member, and fills an empty database with a public board and a private one. */
export async function seed(): Promise<void> {
  const member = await Member.upsert(
    { name: "Demo member", email: DEMO_LOGIN.email, passwordHash: await hashPassword(DEMO_LOGIN.password) },
    { on: ["email"], update: ["passwordHash"] },
  );
  if (await Board.query().exists()) return;
  const [docs, bug] = await Label.upsertMany([{ name: "docs" }, { name: "bug" }], { on: ["name"] });
  await Board.create({
    name: "Launch",
    owner: member,
    tasks: [
      { title: "Write the announcement", status: "doing", assignee: member, labels: [docs] },
      { title: "Fix the sign-up form", labels: [bug] },
      { title: "Choose a name", status: "done" },
    ],
  });
  await Board.create({ name: "Private notes", isPublic: false, owner: member, tasks: [{ title: "Plan the party" }] });
}
