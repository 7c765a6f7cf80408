import { BaseModel, Column, Model, OneToMany, PrimaryKey, rules, Validate } from "@rex/orm";
import { Task } from "./task.ts";

@Model({ tableName: "members", access: "public" })
export class Member extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 80 })
  name!: string;

  @Column({ type: "varchar", unique: true })
  @Validate(rules.email())
  email!: string;

  @OneToMany(() => Task, (task) => task.assignee)
  tasks!: Task[];
}
