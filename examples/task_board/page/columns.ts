/** The three columns and their cards. */
import { addTask, deleteTask, moveTask, type TaskRow } from "./api.ts";
import { avatar, byId, element, showChildren, showProblem, tint } from "./dom.ts";

const COLUMNS = [["todo", "To do"], ["doing", "Doing"], ["done", "Done"]] as const;
const DRAGGED = "application/x-task-id";
const day = new Intl.DateTimeFormat("en", { month: "short", day: "numeric", timeZone: "UTC" });

let boardId: number;

/** A row that did not change is the same object in the next result, so its card is made once. */
const cards = new WeakMap<TaskRow, HTMLElement>();

function action(symbol: string, label: string, act: () => Promise<unknown>): HTMLElement {
  return element("button", { title: label, ariaLabel: label, onclick: () => act().catch(showProblem) }, symbol);
}

function cardOf(task: TaskRow): HTMLElement {
  if (cards.has(task)) return cards.get(task)!;
  const place = COLUMNS.findIndex(([status]) => status === task.status);
  const move = (symbol: string, to?: readonly [string, string]) =>
    to && action(symbol, `Move to ${to[1]}`, () => moveTask(task.id, to[0]));
  const card = element(
    "li",
    { className: "card", draggable: true, ondragstart: (event) => event.dataTransfer!.setData(DRAGGED, `${task.id}`) },
    element("h4", {}, task.title),
    element(
      "div",
      { className: "details" },
      ...task.labels.map(({ id, name }) => element("span", { className: `label ${tint(id)}` }, name)),
      task.dueOn ? element("time", { dateTime: task.dueOn }, `Due ${day.format(new Date(task.dueOn))}`) : null,
      task.assignee && avatar(task.assignee),
    ),
    element(
      "div",
      { className: "actions" },
      move("←", COLUMNS[place - 1]),
      move("→", COLUMNS[place + 1]),
      action("×", "Delete", () => deleteTask(task.id)),
    ),
  );
  cards.set(task, card);
  return card;
}

function addForm(status: string, name: string): HTMLElement {
  const input = element("input", { placeholder: "+ Add a task", ariaLabel: `Add a task to ${name}`, maxLength: 120 });
  function onsubmit(event: Event): void {
    event.preventDefault();
    const title = input.value;
    input.value = "";
    addTask(boardId, status, title).catch((error) => {
      input.value ||= title;
      showProblem(error);
    });
  }
  return element("form", { onsubmit }, input);
}

const columns = COLUMNS.map(([status, name]) => {
  const [count, list] = [element("span", { className: "count" }), element("ul")];
  const controls = element("fieldset", {}, list, addForm(status, name));
  const section = element("section", { className: status, ariaLabel: name }, element("h3", {}, name, count), controls);
  section.ondragover = (event) => {
    if (!controls.disabled && event.dataTransfer!.types.includes(DRAGGED)) event.preventDefault();
  };
  section.ondrop = (event) => {
    const id = event.dataTransfer!.getData(DRAGGED);
    if (id) moveTask(Number(id), status).catch(showProblem);
  };
  byId("columns").append(section);
  return { status, count, list, controls };
});

export function showTasks(board: number, tasks: readonly TaskRow[]): void {
  boardId = board;
  for (const { status, count, list } of columns) {
    const own = tasks.filter((task) => task.status === status);
    count.textContent = `${own.length}`;
    showChildren(list, own.map(cardOf));
  }
  const done = tasks.filter(({ status }) => status === "done").length;
  byId("summary").textContent = `${done} of ${tasks.length} done`;
  byId<HTMLProgressElement>("progress").value = done / (tasks.length || 1);
}

export function setEditable(editable: boolean): void {
  for (const { controls } of columns) controls.disabled = !editable;
}
