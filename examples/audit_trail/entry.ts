import { BaseModel, Column, CreatedAt, Model, PrimaryKey } from "@rex/orm";

/** For each property, in its JSON form, what is known of the value before and after. */
export type Recorded = Record<string, { from?: unknown; to?: unknown }>;

export const LONGEST_TEXT = 255;

/** One write of one row. It has other rows' values whatever their access rules say, so no API serves it. */
@Model({
  tableName: "audit_entries",
  name: "AuditEntry",
  naming: "snake_case",
  access: { read: false },
  graphql: false,
  rest: false,
  sync: false,
  indexes: [{ fields: ["model", "rowKey"] }],
})
export class AuditEntry extends BaseModel {
  @PrimaryKey()
  id!: number;

  @CreatedAt()
  at!: Date;

  @Column({ type: "varchar", length: LONGEST_TEXT })
  model!: string;

  /** The parts of a composite key are joined by commas. */
  @Column({ type: "varchar", length: LONGEST_TEXT })
  rowKey!: string;

  @Column({ type: "varchar", length: 10 })
  operation!: string;

  @Column({ type: "text" })
  actor!: string;

  @Column({ type: "json" })
  fields!: Recorded;
}
