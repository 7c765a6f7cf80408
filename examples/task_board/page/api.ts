/** The page reads through live queries and writes through GraphQL. The models' rules hold for both. */
import { ClientError, connect } from "@rex/orm/client";
import type * as models from "../models/mod.ts";
import { showProblem } from "./dom.ts";

/** Each window has its own, so that two windows can be two people. */
const token = () => sessionStorage.getItem("token");

export const client = connect<typeof models>("/sync", {
  token,
  onError(error) {
    if (error instanceof ClientError && error.code === "UNAUTHENTICATED") setToken(null);
    showProblem(error);
  },
});

/** For show only. The server reads the token for itself. */
export function myId(): number | undefined {
  const claims = token()?.split(".")[1];
  return claims && JSON.parse(atob(claims.replaceAll("-", "+").replaceAll("_", "/"))).id;
}

export async function setToken(value: string | null): Promise<void> {
  if (value) sessionStorage.setItem("token", value);
  else sessionStorage.removeItem("token");
  await client.reauthenticate();
  dispatchEvent(new Event("account"));
}

async function graphql(query: string, variables: object) {
  const response = await fetch("/graphql", {
    method: "POST",
    headers: { "content-type": "application/json", ...token() && { authorization: `Bearer ${token()}` } },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await response.json();
  if (errors) throw new Error(errors[0].message);
  return data;
}

export async function signIn(email: string, password: string): Promise<void> {
  const query = "mutation ($email: String!, $password: String!) { signIn(email: $email, password: $password) }";
  await setToken((await graphql(query, { email, password })).signIn);
}

export function addTask(boardId: number, status: string, title: string): Promise<unknown> {
  const input = { boardId, status, title, assignee: { connect: { id: myId() } } };
  return graphql("mutation ($input: CreateTaskInput!) { createTask(input: $input) { id } }", { input });
}

export function moveTask(id: number, status: string): Promise<unknown> {
  const query = "mutation ($id: Int!, $input: UpdateTaskInput!) { updateTask(id: $id, input: $input) { id } }";
  return graphql(query, { id, input: { status } });
}

export function deleteTask(id: number): Promise<unknown> {
  return graphql("mutation ($id: Int!) { deleteTask(id: $id) { id } }", { id });
}

export function liveTasks(boardId: number) {
  return client.live("Task", {
    where: { boardId: { eq: boardId } },
    orderBy: [{ id: "ASC" }],
    include: { assignee: true, labels: { orderBy: [{ name: "ASC" }] } },
  });
}

export type TaskRow = ReturnType<typeof liveTasks>["rows"][number];
