import { BaseModel, Column, DeletedAt, ManyToMany, ManyToOne, Model, PrimaryKey } from "../../mod.ts";

@Model({ tableName: "tags" })
export class Tag extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
}

@Model({ tableName: "notes" })
export class Note extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "text", hidden: true, nullable: true })
  pin!: string | null;
  @DeletedAt()
  deletedAt!: Date | null;
  @ManyToOne(() => Tag, { nullable: true, onDelete: "CASCADE" })
  tag!: Tag | null;
  @ManyToMany(() => Tag)
  extras!: Tag[];
}

@Model({ tableName: "secrets", sync: false })
export class Secret extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
}
