import { Board } from "./models/board.ts";
import { Label } from "./models/label.ts";
import { Member } from "./models/member.ts";

/** Fills an empty database with one board. */
export async function seed(): Promise<void> {
  if (await Board.query().exists()) return;
  const member = await Member.upsert({ name: "Demo member", email: "demo@example.com" }, { on: ["email"] });
  const [docs, bug] = await Label.upsertMany([{ name: "docs" }, { name: "bug" }], { on: ["name"] });
  await Board.create({
    name: "Launch",
    tasks: [
      { title: "Write the announcement", status: "doing", assignee: member, labels: [docs] },
      { title: "Fix the sign-up form", labels: [bug] },
      { title: "Choose a name", status: "done" },
    ],
  });
}
