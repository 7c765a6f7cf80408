import { BaseModel, Column, ManyToOne, Model, OneToMany, PrimaryKey } from "../../mod.ts";

/** The rows of one writer. */
@Model({ tableName: "lanes", access: "public" })
export class Lane extends BaseModel {
  @PrimaryKey({ type: "integer", generated: false })
  id!: number;
  @OneToMany(() => Entry, (entry) => entry.lane)
  entries!: Entry[];
}

/** Each update adds one to `edits`, so a later write cannot hide a lost one. */
@Model({ tableName: "entries", naming: "snake_case", access: "public" })
export class Entry extends BaseModel {
  @PrimaryKey({ type: "integer", generated: false })
  id!: number;
  @Column({ type: "integer" })
  edits!: number;
  @Column({ type: "text" })
  body!: string;
  @Column({ type: "integer" })
  laneId!: number;
  @ManyToOne(() => Lane, (lane) => lane.entries)
  lane!: Lane;
}

export const TABLES = [
  "CREATE TABLE lanes (id integer PRIMARY KEY)",
  `CREATE TABLE entries (
    id integer PRIMARY KEY, edits integer NOT NULL, body text NOT NULL, lane_id integer NOT NULL REFERENCES lanes)`,
];
