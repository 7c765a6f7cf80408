import { BaseModel, Column, Model, PrimaryKey } from "@rex/orm";
import { createLambdaHandlers } from "@rex/orm/lambda";

@Model({ tableName: "notes", access: "public" })
class Note extends BaseModel {
  @PrimaryKey()
  id!: number;

  @Column({ type: "text" })
  text!: string;
}

export const { graphqlHandler } = createLambdaHandlers({ models: [Note] });
