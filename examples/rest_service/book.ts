import { type AuthUser, BaseModel, Column, Model, PrimaryKey, rules, Validate } from "@rex/orm";

const signedIn = (user: AuthUser | null) => user !== null;

@Model({
  tableName: "books",
  access: { read: true, create: signedIn, update: signedIn, delete: signedIn },
  sync: false, // No live changes, so the table needs no triggers.
})
export class Book extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "varchar", length: 200, unique: true })
  @Validate(rules.length({ min: 1 }))
  title!: string;

  @Column({ type: "boolean", defaultValue: false })
  finished!: boolean;
}
