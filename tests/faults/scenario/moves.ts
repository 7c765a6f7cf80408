/** What writers do. Keys come from small ranges, so rows are fought over and keys are used again. */
import { between, gte, oneOf } from "../../../mod.ts";
import type { Dice } from "../../access/property/dice.ts";
import { MEMBERS, type Name, type Row, TOTAL } from "./models.ts";
import { idsOf, type Work } from "./work.ts";

export type Move = (work: Work) => Promise<void>;

const KEYS: Record<Name, number> = { Ledger: 4, Account: 60, Team: 6, Membership: 18, Tag: 8, Task: 80, Note: 500 };
const ACCOUNTS = 20;
const STATES = ["open", "Open", "open ", "done"];

const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
const anyKey = (dice: Dice, name: Name) => 1 + dice.below(KEYS[name]);
const lockSome = (work: Work, name: Name, most = 1) => work.lock(name, { id: gte(anyKey(work.dice, name)) }, most);

function bodyOf(dice: Dice): string {
  return `"é🦖\\\n${dice.below(1000)}`.repeat(dice.below(300) === 0 ? 1500 : 1);
}

/** The unused keys among a run of them. */
async function freeKeys(work: Work, name: Name, most: number): Promise<number[]> {
  const first = most < KEYS[name] ? anyKey(work.dice, name) : 1;
  const last = Math.min(first + most - 1, KEYS[name]);
  const taken = idsOf(await work.lock(name, { id: between(first, last) }));
  return range(first, last).filter((id) => !taken.includes(id));
}

export async function transfer(work: Work) {
  const { dice } = work;
  const ids = await work.ids("Account");
  const [from, to] = await work.lock("Account", { id: oneOf([dice.pick(ids), dice.pick(ids)]) });
  if (!to) return;
  const amount = dice.below(20_000) - 10_000;
  await work.update("Account", [from], { balance: from.balance - amount });
  if (from.ledgerId !== to.ledgerId) {
    for (const ledger of await work.lock("Ledger", { id: oneOf([from.ledgerId, to.ledgerId]) })) {
      await work.update("Ledger", [ledger], { total: ledger.total + (ledger.id === to.ledgerId ? amount : -amount) });
    }
  }
  await work.update("Account", [to], { balance: to.balance + amount });
}

async function reopenAccount(work: Work) {
  const rows = await lockSome(work, "Account", 3);
  await work.delete("Account", rows);
  await work.insert("Account", rows);
}

const changeKey = (name: Name): Move => async (work) => {
  const [id] = await freeKeys(work, name, 3);
  if (id) await work.update(name, await lockSome(work, name), { id });
};

const remove = (name: Name, most: number): Move => async (work) =>
  await work.delete(name, await lockSome(work, name, 1 + work.dice.below(most)));

const touch = (name: Name): Move => async (work) => await work.update(name, await lockSome(work, name), {});

const fill = (name: "Team" | "Tag"): Move => async (work) => {
  const taken = await work.ids(name);
  await work.insert(name, range(1, KEYS[name]).filter((id) => !taken.includes(id)).map((id) => ({ id })));
};

const addTasks = (most: number): Move => async (work) => {
  const { dice } = work;
  const teams = await work.ids("Team");
  if (teams.length === 0) return;
  const task = (id: number) => ({ id, weight: dice.below(20), state: dice.pick(STATES), teamId: dice.pick(teams) });
  await work.insert("Task", (await freeKeys(work, "Task", most)).map(task));
};

const addNotes = (most: number): Move => async (work) => {
  const { dice } = work;
  const [tasks, tags] = [await work.ids("Task"), await work.ids("Tag")];
  if (tasks.length === 0) return;
  const [few, tagId] = [dice.several(1, 1 + Math.floor(most / 10), () => dice.pick(tasks)), dice.pick(tags) ?? null];
  const note = (id: number) => ({
    id,
    userId: dice.pick(MEMBERS),
    weight: dice.below(100),
    body: bodyOf(dice),
    secret: `secret ${id}`,
    remark: `remark ${id}`,
    taskId: dice.pick(few),
    tagId: dice.chance(50) ? tagId : null,
  });
  await work.insert("Note", (await freeKeys(work, "Note", most)).map(note));
};

async function editTasks(work: Work) {
  const { dice } = work;
  const teamId = dice.pick(await work.ids("Team"));
  const values = dice.pick([{ weight: dice.below(20) }, { state: dice.pick(STATES) }, teamId ? { teamId } : {}]);
  await work.update("Task", await lockSome(work, "Task", dice.pick([1, 1, 8])), values);
}

const editNotes = (most: number): Move => async (work) => {
  const { dice } = work;
  const taskId = most === 1 && dice.pick(await work.ids("Task"));
  const values = dice.pick([
    { weight: dice.below(100) },
    { userId: dice.pick(MEMBERS) },
    { secret: "another secret" },
    taskId ? { taskId, body: bodyOf(dice) } : { remark: "another remark" },
  ]);
  await work.update("Note", await lockSome(work, "Note", 1 + work.dice.below(most)), values);
};

async function retag(work: Work) {
  const [tags, [task]] = [await work.ids("Tag"), await lockSome(work, "Task")];
  if (task && tags.length > 0) await work.setTags(task, work.dice.several(0, 3, () => work.dice.pick(tags)));
}

/** Nobody ever joins the team that has their own number, so each user has rows that stay forbidden. */
async function joinOrLeave(work: Work) {
  const [userId, [team]]: [number, Row[]] = [work.dice.pick(MEMBERS), await lockSome(work, "Team")];
  if (!team || team.id === userId) return;
  const id = (team.id - 1) * MEMBERS.length + userId;
  const rows = await work.lock("Membership", { id });
  if (rows.length === 0) await work.insert("Membership", [{ id, userId, teamId: team.id }]);
  else if (work.dice.chance(50)) await work.delete("Membership", rows);
}

const weighted = (moves: [number, Move][]) => moves.flatMap(([weight, move]) => Array<Move>(weight).fill(move));

/** These leave the memberships alone, so that a feed under that rule has to follow along between its resets. */
export const STEADY_MOVES = weighted([
  [16, transfer],
  [2, reopenAccount],
  [3, changeKey("Account")],
  [3, changeKey("Note")],
  [6, addTasks(12)],
  [10, editTasks],
  [2, remove("Task", 4)],
  [3, addNotes(2)],
  [8, addNotes(100)],
  [8, editNotes(1)],
  [14, editNotes(120)],
  [3, remove("Note", 40)],
  [8, retag],
  [1, remove("Tag", 1)],
  [2, fill("Tag")],
  [1, touch("Tag")],
]);

export const ALL_MOVES = [
  ...STEADY_MOVES,
  ...weighted([[10, joinOrLeave], [1, remove("Team", 1)], [4, fill("Team")], [1, touch("Team")]]),
];

export async function populate(work: Work) {
  const ledgers = range(1, KEYS.Ledger);
  await work.insert("Ledger", ledgers.map((id) => ({ id, total: TOTAL / ledgers.length })));
  const account = (n: number) => ({ id: n * 3, balance: TOTAL / ACCOUNTS, ledgerId: ledgers[n % ledgers.length] });
  await work.insert("Account", range(1, ACCOUNTS).map(account));
  const moves = [fill("Team"), fill("Tag"), addTasks(KEYS.Task), addNotes(KEYS.Note)];
  for (const move of [...moves, ...weighted([[20, joinOrLeave], [20, retag]])]) await move(work);
}
