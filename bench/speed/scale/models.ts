import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  createHandler,
  type DatabaseAdapter,
  DatabaseFactory,
  type Handler,
  ManyToOne,
  Model,
  type ModelClass,
  OneToMany,
  PrimaryKey,
  syncSchema,
} from "@rex/orm";
import { HOST } from "../graphql/serving.ts";
import { memory } from "./memory.ts";
import type { ScaleJob } from "./run.ts";

/** A ring, in which each model is the parent of the next. */
function declareModels(prefix: string, count: number): ModelClass[] {
  const models: ModelClass[] = Array.from({ length: count }, (_, i) => {
    const at = (step: number) => () => models[(i + step + count) % count] as typeof Thing;
    @Model({ name: `${prefix}${i}`, tableName: `${prefix.toLowerCase()}_${i}`, access: "public" })
    class Thing extends BaseModel {
      @PrimaryKey()
      id!: number;
      @Column({ type: "varchar" })
      label!: string;
      @Column({ type: "integer", defaultValue: 0 })
      rank!: number;
      @Column({ type: "timestamp", nullable: true })
      seenAt!: Date | null;
      @ManyToOne(at(-1), (other) => other.children)
      parent!: Thing;
      @OneToMany(at(1), (other) => other.parent)
      children!: Thing[];
    }
    return Thing;
  });
  return models;
}

async function start(adapter: DatabaseAdapter, prefix: string, count: number): Promise<Handler> {
  const models = declareModels(prefix, count);
  await syncSchema(adapter, models);
  const app = await createHandler({ adapter, models });
  for (let i = 0; i < count; i++) {
    const query = `mutation { row: create${prefix}${i}(input: { label: "${i}" }) { id label children { id } } }`;
    const request = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query }),
    };
    const response = await app.fetch(new Request(`http://${HOST}/graphql`, request));
    assert.deepEqual(await response.json(), { data: { row: { id: 1, label: `${i}`, children: [] } } });
  }
  return app;
}

export default async function run(job: ScaleJob): Promise<Record<string, number>> {
  const adapter = DatabaseFactory.createAdapter(job.url);
  await adapter.connect();
  // Loading the packages costs the same at any size, and would hide the growth.
  await (await start(adapter, "Warm", 3)).close();
  const before = await memory();
  const began = performance.now();
  await using _app = await start(adapter, "Thing", job.quick ? 2 + job.options.times : 20 * job.options.times);
  const time = performance.now() - began;
  return { "models-start": time, "models-memory": (await memory()).heap - before.heap };
}
