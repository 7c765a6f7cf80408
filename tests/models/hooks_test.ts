import assert from "node:assert/strict";
import {
  AfterCommit,
  AfterCreate,
  AfterDelete,
  AfterSave,
  AfterUpdate,
  AfterValidate,
  BaseModel,
  BeforeCreate,
  BeforeDelete,
  BeforeSave,
  BeforeUpdate,
  BeforeValidate,
  Column,
  HaltedError,
  type HookEvent,
  Model,
  PrimaryKey,
} from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("hooks run in the order of the life cycle, then by order, when their condition holds", async (db) => {
  const log: string[] = [];
  const logged = async (work: () => Promise<unknown>) => (await work(), log.splice(0).join(" "));
  @Model()
  class Item extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", unique: true })
    name!: string;
    @BeforeValidate()
    a() {
      log.push("beforeValidate");
    }
    @AfterValidate()
    b() {
      log.push("afterValidate");
    }
    @BeforeSave()
    c() {
      log.push("beforeSave");
    }
    @BeforeSave({ order: -1, if: (item: Item) => item.name === "early" })
    d() {
      log.push("early");
    }
    @BeforeCreate()
    e() {
      log.push("beforeCreate");
    }
    @AfterCreate()
    f() {
      log.push(`afterCreate:${this.id}`);
    }
    @BeforeUpdate()
    g() {
      log.push("beforeUpdate");
    }
    @AfterUpdate()
    h({ changes }: HookEvent) {
      log.push(`afterUpdate:${changes.name.from}`);
    }
    @AfterSave()
    i() {
      log.push("afterSave");
    }
    @BeforeDelete()
    j() {
      log.push("beforeDelete");
    }
    @AfterDelete()
    k() {
      log.push("afterDelete");
    }
    @AfterCommit()
    l({ operation }: HookEvent) {
      log.push(`commit:${operation}`);
    }
  }
  await db.sync(Item);
  const item = new Item().assign({ name: "a" });
  assert.equal(
    await logged(() => item.save()),
    "beforeValidate afterValidate beforeSave beforeCreate afterCreate:1 afterSave commit:create",
  );
  assert.equal(
    await logged(() => item.assign({ name: "early" }).save({ validate: false })),
    "early beforeSave beforeUpdate afterUpdate:a afterSave commit:update",
  );
  const copy = (await Item.findById(item.id))!;
  assert.equal(await logged(() => item.delete()), "beforeDelete afterDelete commit:delete");
  assert.equal(await logged(() => copy.delete()), "beforeDelete", "the row was gone already");
  assert.equal(
    await logged(() => Item.upsert({ name: "b" }, { on: ["name"] })),
    "beforeValidate afterValidate beforeSave afterSave commit:upsert",
  );
  assert.equal(await logged(() => Item.where({ name: "b" }).update({ name: "c" })), "commit:update");
  assert.equal(await logged(() => Item.where({ name: "c" }).delete()), "commit:delete");
});

onEveryDatabase("a hook that halts or throws takes back the write and its own work", async (db) => {
  @Model()
  class Order extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar" })
    state!: string;
    @Column({ type: "varchar" })
    slug!: string;
    @BeforeValidate()
    fill() {
      this.slug ??= this.state.toUpperCase();
    }
    @BeforeSave()
    async audit() {
      await User.create({ name: this.state });
      return this.state !== "halt";
    }
    @AfterSave()
    fail() {
      if (this.state === "throw") throw new RangeError("no");
    }
    @BeforeDelete()
    keep() {
      return false;
    }
  }
  await db.sync(Order, User);
  const order = await Order.create({ state: "fine" });
  assert.equal(order.slug, "FINE");
  await refuses(() => Order.create({ state: "halt" }), HaltedError, /Order.audit returned false/);
  await refuses(() => Order.createMany([{ state: "ok" }, { state: "throw" }]), RangeError);
  await refuses(() => order.delete(), HaltedError);
  await db.adapter.transaction(async () => {
    await refuses(() => order.assign({ state: "throw" }).save(), RangeError);
    await order.assign({ state: "later" }).save();
  });
  assert.deepEqual(await Order.query().pluck("state"), ["later"]);
  assert.deepEqual(await User.query().orderBy("id").pluck("name"), ["fine", "later"]);
}, { config: { poolSize: 1 } });

onEveryDatabase(
  "afterCommit waits for the outermost commit, covers bulk writes and drops what was rolled back",
  async (db) => {
    const outsider = await db.connect();
    const log: string[] = [];
    @Model()
    class Job extends BaseModel {
      @PrimaryKey()
      id!: number;
      @Column({ type: "varchar" })
      name!: string;
      @AfterCommit()
      async tell({ operation }: HookEvent) {
        log.push(`${operation} ${this.name}, ${await Job.using(outsider).query().count()} seen`);
      }
    }
    await db.sync(Job);
    const undone = (work: () => Promise<unknown>) =>
      assert.rejects(db.adapter.transaction(() => work().then(() => Promise.reject(new Error("undo")))), /undo/);
    await undone(() => db.adapter.transaction(() => Job.create({ name: "inner commit" })));
    await db.adapter.transaction(async () => {
      await db.adapter.transaction(() => Job.createMany([{ name: "a" }, { name: "b" }]));
      await undone(() => Job.query().delete({ all: true }));
      await Job.where({ name: "a" }).update({ name: "c" });
      await Job.where({ name: "b" }).delete();
      assert.deepEqual(log, []);
    });
    assert.deepEqual(log, ["create a, 1 seen", "create b, 1 seen", "update c, 1 seen", "delete b, 1 seen"]);
  },
);

onEveryDatabase("a hook may save its own row, and a subclass may override it", async (db) => {
  @Model()
  class Invoice extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", nullable: true })
    code?: string;
    @AfterCreate()
    async number() {
      await this.assign({ code: `I-${this.id}` }).save();
    }
  }
  @Model()
  class Refund extends Invoice {
    override async number() {
      this.code = `R-${this.id}`;
      await this.save();
    }
  }
  await db.sync(Invoice, Refund);
  await Invoice.create({});
  await Refund.create({});
  assert.deepEqual([await Invoice.query().pluck("code"), await Refund.query().pluck("code")], [["I-1"], ["R-1"]]);
});
