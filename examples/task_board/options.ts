/** What the task board serves, on a server and on Lambda alike. */
import type { HandlerOptions } from "@rex/orm";
import { visibleBoards } from "./access.ts";
import { Board, Label, Member, Task } from "./models/mod.ts";
import { authenticate, resolvers, typeDefs } from "./sign_in.ts";

export const options = {
  models: [Board, Task, Member, Label],
  typeDefs,
  resolvers,
  authenticate,
  // Whoever may see a board may see who else has it open.
  channels: {
    "board:*": {
      subscribe: (user, { params: [id] }) =>
        /^\d{1,9}$/.test(id) && Board.where({ id: Number(id) }).where(visibleBoards(user)).exists(),
    },
  },
} satisfies HandlerOptions;
