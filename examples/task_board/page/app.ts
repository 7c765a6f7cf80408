/** Everything on the page is drawn from a live query, so no write has to update it. */
import { client, liveTasks, myId, setToken, signIn } from "./api.ts";
import { setEditable, showTasks } from "./columns.ts";
import { avatar, byId, element } from "./dom.ts";

const STATUS = { connecting: "Connecting", online: "Live", offline: "Offline", closed: "Offline" };

const boards = client.live("Board", { orderBy: [{ id: "ASC" }] });
const members = client.live("Member");

let open: { id: number; close(): void } | undefined;
let present: unknown[] = [];

function openBoard(id: number) {
  const channel = client.channel(`board:${id}`, { onError: console.warn });
  showTasks(id, []);
  channel.enter({});
  const stops = [
    liveTasks(id).subscribe((tasks) => showTasks(id, tasks)),
    channel.presence.subscribe((clients) => {
      present = clients.map(({ userId }) => userId);
      showPeople();
    }),
    channel.leave,
  ];
  return { id, close: () => stops.forEach((stop) => stop()) };
}

/** The list follows the rules too: signing in adds the private boards, and signing out takes them away. */
function showBoards(): void {
  const board = boards.rows.find(({ id }) => location.hash === `#${id}`) ?? boards.rows.at(0);
  byId("boards").replaceChildren(
    ...boards.rows.map(({ id, name }) =>
      element("a", { href: `#${id}`, ariaCurrent: id === board?.id ? "page" : null }, name)
    ),
  );
  byId("board-name").textContent = board?.name ?? "No boards yet";
  byId("board-name").classList.toggle("private", board?.isPublic === false);
  byId("columns").hidden = !board;
  if (board?.id === open?.id) return;
  open?.close();
  open = board && openBoard(board.id);
}

function showPeople(): void {
  const here = members.rows.filter(({ id }) => present.includes(id));
  const guests = present.filter((id) => id === null || id === undefined).length;
  byId("present").replaceChildren(
    ...here.map((member) => element("li", {}, avatar(member))),
    ...guests > 0 ? [element("li", { className: "guests" }, guests === 1 ? "1 guest" : `${guests} guests`)] : [],
  );
  byId("me").textContent = members.rows.find(({ id }) => id === myId())?.name ?? "";
}

function showState(): void {
  const [status, signedIn] = [client.status.current, myId() !== undefined];
  document.body.className = status;
  byId("status").textContent = STATUS[status];
  byId("offline").hidden = status !== "offline";
  byId("sign-in").hidden = signedIn;
  byId("sign-out").hidden = !signedIn;
  setEditable(signedIn && status === "online");
  showPeople();
}

boards.subscribe(showBoards);
members.subscribe(showPeople);
client.status.subscribe(showState);
addEventListener("hashchange", showBoards);
addEventListener("account", showState);

const dialog = byId<HTMLDialogElement>("sign-in-dialog");
const form = byId<HTMLFormElement>("sign-in-form");
byId("sign-in").onclick = () => dialog.showModal();
byId("cancel").onclick = () => dialog.close();
byId("sign-out").onclick = () => setToken(null);
dialog.onclose = () => {
  form.reset();
  byId("sign-in-problem").textContent = "";
};
form.onsubmit = (event) => {
  event.preventDefault();
  signIn(form.email.value, form.password.value).then(
    () => dialog.close(),
    (error) => byId("sign-in-problem").textContent = error.message,
  );
};
