import {
  type AuthUser,
  BaseModel,
  Column,
  CreatedAt,
  ManyToMany,
  ManyToOne,
  Model,
  PrimaryKey,
  Validate,
} from "@rex/orm";
import { visibleBoards } from "../access.ts";
import { Board } from "./board.ts";
import { Label } from "./label.ts";
import { Member } from "./member.ts";

const onVisibleBoard = (user: AuthUser | null) => ({ board: visibleBoards(user) });
const editable = (user: AuthUser | null) => user && onVisibleBoard(user);

@Model({
  tableName: "tasks",
  naming: "snake_case",
  access: { read: onVisibleBoard, create: editable, update: editable, delete: editable },
})
export class Task extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 120 })
  @Validate({ validator: (title: string) => title.trim() !== "", message: "A task needs a title" })
  title!: string;

  @Column({ type: "enum", values: ["todo", "doing", "done"], defaultValue: "todo" })
  status!: "todo" | "doing" | "done";

  @Column({ type: "date", nullable: true })
  dueOn?: string | null;

  @CreatedAt()
  createdAt!: Date;

  @Column({ type: "integer" })
  boardId!: number;

  @ManyToOne(() => Board, (board) => board.tasks, { onDelete: "CASCADE" })
  board!: Board;

  @ManyToOne(() => Member, (member) => member.tasks, { onDelete: "SET NULL" })
  assignee!: Member | null;

  @ManyToMany(() => Label, (label) => label.tasks)
  labels!: Label[];
}
