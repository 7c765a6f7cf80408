import { type AuthUser, BaseModel, Column, ManyToOne, Model, OneToMany, PrimaryKey } from "@rex/orm";
import { visibleBoards } from "../access.ts";
import { Member } from "./member.ts";
import { Task } from "./task.ts";

const own = (user: AuthUser | null) => user && { ownerId: user.id };

@Model({
  tableName: "boards",
  naming: "snake_case",
  access: { read: visibleBoards, create: own, update: own, delete: own },
})
export class Board extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 80 })
  name!: string;

  @Column({ type: "boolean", defaultValue: true })
  isPublic!: boolean;

  @Column({ type: "integer", nullable: true })
  ownerId!: number | null;

  @ManyToOne(() => Member, { onDelete: "SET NULL" })
  owner!: Member | null;

  @OneToMany(() => Task, (task) => task.board)
  tasks!: Task[];
}
