/** A small shop, and views of it. */
import {
  BaseModel,
  Column,
  DeletedAt,
  gt,
  ManyToOne,
  Model,
  OneToMany,
  OneToOne,
  PrimaryKey,
  QueryBuilder,
} from "../../mod.ts";
import type { TestDatabase } from "../support/databases.ts";

@Model({ tableName: "buyers", access: "public" })
export class Buyer extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 40 })
  country!: string;
  @OneToMany(() => Sale, (sale) => sale.buyer)
  sales!: Sale[];
  @OneToOne(() => Spending, (spending) => spending.buyer)
  spending!: Spending | null;
}

@Model({ tableName: "sales", naming: "snake_case" })
export class Sale extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer" })
  buyerId!: number;
  @Column({ type: "decimal", precision: 10, scale: 2 })
  amount!: string;
  @DeletedAt()
  refundedAt!: Date | null;
  @ManyToOne(() => Buyer, (buyer) => buyer.sales)
  buyer!: Buyer;
}

@Model({
  tableName: "spendings",
  naming: "snake_case",
  access: "public",
  view: () => Sale.query().groupBy("buyerId").aggregate({ saleCount: { count: "*" }, spent: { sum: "amount" } }),
})
export class Spending extends BaseModel {
  @PrimaryKey({ type: "integer" })
  buyerId!: number;
  @Column({ type: "integer" })
  saleCount!: number;
  @Column({ type: "decimal", precision: 12, scale: 2 })
  spent!: string;
  @OneToOne(() => Buyer, (buyer) => buyer.spending, { owner: true })
  buyer!: Buyer;
}

@Model({
  tableName: "countries",
  access: { read: (user) => user?.country ? { country: user.country } : user?.role === "admin" },
  view: new QueryBuilder().select(["buyers.country", "SUM(spendings.spent) AS total"])
    .from("buyers").join("spendings", "spendings.buyer_id = buyers.id").groupBy("buyers.country"),
})
export class Country extends BaseModel {
  @PrimaryKey({ type: "varchar", length: 40 })
  country!: string;
  @Column({ type: "decimal", precision: 12, scale: 2 })
  total!: string;
}

@Model({
  tableName: "top_countries",
  access: "public",
  materialized: true,
  indexes: [{ fields: ["total"] }],
  view: () => Country.where({ total: gt("5.00") }),
})
export class TopCountry extends BaseModel {
  @PrimaryKey({ type: "varchar", length: 40 })
  country!: string;
  @Column({ type: "decimal", precision: 12, scale: 2 })
  total!: string;
}

/** The views come first, so that their order has to be worked out. */
export const SHOP = [TopCountry, Country, Spending, Sale, Buyer];

export async function fillShop() {
  await Buyer.createMany(["Chile", "Chile", "Peru", "Fiji"].map((country) => ({ country })));
  const sales = [[1, "0.10"], [1, "0.20"], [2, "9.00"], [3, "100.00"], [4, "0.70"]] as const;
  await Sale.createMany(sales.map(([buyerId, amount]) => ({ buyerId, amount })));
}

export async function openShop(db: TestDatabase) {
  await db.sync(...SHOP);
  await fillShop();
}
