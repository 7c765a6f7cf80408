import { BaseModel, Column, Model, OneToMany, PrimaryKey, rules, Validate } from "@rex/orm";
import { signedIn } from "../access.ts";
import { Task } from "./task.ts";

@Model({
  tableName: "members",
  naming: "snake_case",
  access: { read: true, update: (user) => user && { id: user.id } },
})
export class Member extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 80 })
  name!: string;

  @Column({ type: "varchar", unique: true, readOnly: true, access: { read: signedIn } })
  @Validate(rules.email())
  email!: string;

  @Column({ type: "varchar", nullable: true, hidden: true })
  passwordHash!: string | null;

  @OneToMany(() => Task, (task) => task.assignee)
  tasks!: Task[];
}
