import { AfterCommit, BaseModel, Column, ManyToOne, Model, OneToMany, PrimaryKey } from "../../mod.ts";

@Model({ tableName: "quarries", access: "public" })
export class Quarry extends BaseModel {
  @PrimaryKey()
  id!: number;
  @OneToMany(() => Block)
  blocks!: Block[];
}

/** Its hook makes a bulk write read every row back. */
@Model({ tableName: "blocks", access: "public" })
export class Block extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  body!: string;
  @ManyToOne(() => Quarry)
  quarry!: Quarry;

  @AfterCommit()
  noted() {}
}
