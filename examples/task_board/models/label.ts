import { BaseModel, Column, ManyToMany, Model, PrimaryKey } from "@rex/orm";
import { signedIn } from "../access.ts";
import { Task } from "./task.ts";

@Model({ tableName: "labels", access: { read: true, create: signedIn } })
export class Label extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 40, unique: true })
  name!: string;

  @ManyToMany(() => Task, (task) => task.labels)
  tasks!: Task[];
}
