/** The source of a program with `count` models in a ring, each related to four others, and queries of every one. */
export function manyModels(count: number): string {
  const name = (i: number) => `Thing${(i + count) % count}`;
  const parts = Array.from({ length: count }, (_, i) => `
@Model({ tableName: "things_${i}" })
export class ${name(i)} extends BaseModel {
  @PrimaryKey() id!: number;
  @Column({ type: "varchar" }) label${i}!: string;
  @Column({ type: "integer" }) rank!: number;
  @Column({ type: "timestamp", nullable: true }) seenAt?: Date | null;
  @ManyToOne(() => ${name(i - 1)}, (other) => other.children) parent!: ${name(i - 1)};
  @OneToMany(() => ${name(i + 1)}, (other) => other.parent) children!: ${name(i + 1)}[];
  @ManyToMany(() => ${name(i + 3)}, (other) => other.fans) idols!: ${name(i + 3)}[];
  @ManyToMany(() => ${name(i - 3)}, (other) => other.idols) fans!: ${name(i - 3)}[];
}
export async function use${i}(): Promise<number> {
  const rows = await ${name(i)}.where(or({ label${i}: "a" }, { parent: { rank: gt(1) } }))
    .where({ children: some({ idols: some({ rank: 2 }) }) })
    .include({ parent: { parent: true }, children: (q) => q.orderBy("rank").limit(3) })
    .orderBy("parent.rank").all();
  await ${name(i)}.create({ label${i}: "b", parent: rows[0].parent, children: [{ rank: 1 }] });
  // @ts-expect-error the types have not given up and become any
  ${name(i)}.where({ children: some({ rank: "high" }) });
  return rows[0].children[0].rank;
}`);
  const names = "BaseModel, Column, gt, ManyToMany, ManyToOne, Model, OneToMany, or, PrimaryKey, some";
  return `import { ${names} } from "@rex/orm";\n${parts.join("\n")}\n`;
}
