export { Board } from "./board.ts";
export { Label } from "./label.ts";
export { Member } from "./member.ts";
export { Task } from "./task.ts";
