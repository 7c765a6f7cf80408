/** A small table in which everyone knows everyone, and the queries that try to multiply it. */
import { BaseModel, Column, type DatabaseAdapter, ManyToMany, Model, ne, PrimaryKey, QueryBuilder } from "../../mod.ts";

export const PEERS = 100;

@Model({ tableName: "peers", access: { read: () => ({ name: ne("unlisted") }) } })
export class Peer extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar" })
  name!: string;
  @ManyToMany(() => Peer, { through: { table: "friendships", from: "peer_id", to: "friend_id" } })
  friends!: Peer[];
}

export async function fillGraph(adapter: DatabaseAdapter) {
  const peers = await Peer.using(adapter).createMany(Array.from({ length: PEERS }, (_, i) => ({ name: `peer ${i}` })));
  const links = peers.flatMap((peer) => peers.map((friend) => ({ peer_id: peer.id, friend_id: friend.id })));
  await new QueryBuilder().insert("friendships", links).execute(adapter);
}

function nest(levels: number, wrap: (inner: string) => string, core: string): string {
  return levels === 0 ? core : wrap(nest(levels - 1, wrap, core));
}

export const SMALL_QUERY = "{ getPeer(id: 1) { name } }";

/** Ten billion rows. */
export const CYCLIC_QUERY = `{ listPeers { ${nest(4, (inner) => `name friends { ${inner} }`, "name")} } }`;

/** Each has a trillion paths to try, and no early way out. Beside each is the number of peers that match. */
export const DEEP_FILTERS = ([
  [(inner: string) => `{ friends: { some: ${inner} } }`, `{ name: { eq: "no one" } }`, 0],
  [(inner: string) => `{ friends: { every: ${inner} } }`, `{ name: { ne: "no one" } }`, PEERS],
  [(inner: string) => `{ or: [{ id: { lt: 0 } }, { friends: { some: ${inner} } }] }`, `{ name: { eq: "no one" } }`, 0],
] as const).map(([wrap, core, count]) => ({
  query: `{ aggregatePeers(where: ${nest(5, wrap, core)}) { count } }`,
  count,
}));
