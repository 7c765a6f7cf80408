import { BaseModel, Column, Model, OneToMany, PrimaryKey } from "@rex/orm";
import { Task } from "./task.ts";

@Model({ tableName: "boards", access: "public" })
export class Board extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 80 })
  name!: string;

  @OneToMany(() => Task, (task) => task.board)
  tasks!: Task[];
}
