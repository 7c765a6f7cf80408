/**
 * The time to build and validate the GraphQL schema of many models, each related to eight others, against that of
 * graphql-js for the same SDL. Each figure is the median of five new processes, and leaves out the imports.
 *
 *     deno run -A bench/schema.ts [models = 200]
 */
import assert from "node:assert/strict";
import { join } from "node:path";
import { BaseModel, Column, ManyToMany, ManyToOne, Model, type ModelClass, OneToMany, PrimaryKey } from "../mod.ts";
import { assertValidSchema, buildSchema as buildFromSdl } from "../src/graphql/library.ts";
import { buildSchema, printSchema } from "../src/graphql/mod.ts";
import { deno, ROOT, succeeds, temporaryFolder } from "../tests/support/commands.ts";
import { percentile } from "./measures.ts";

const RUNS = 5;

function declareModels(count: number): ModelClass[] {
  const models: ModelClass[] = Array.from({ length: count }, (_, i) => {
    const at = (step: number) => () => models[(i + step + count) % count] as typeof Thing;
    @Model({ name: `Thing${i}`, tableName: `things_${i}`, access: { read: (user) => user && { rank: user.rank } } })
    class Thing extends BaseModel {
      @PrimaryKey()
      id!: number;
      @Column({ type: "varchar", unique: true })
      label!: string;
      @Column({ type: "integer" })
      rank!: number;
      @Column({ type: "decimal", precision: 10, scale: 2 })
      price!: string;
      @Column({ type: "enum", values: ["new", "used"] })
      state!: string;
      @Column({ type: "timestamp", nullable: true })
      seenAt!: Date | null;
      @ManyToOne(at(-1), (other) => other.children)
      parent!: Thing;
      @OneToMany(at(1), (other) => other.parent)
      children!: Thing[];
      @ManyToOne(at(-2), (other) => other.wares)
      maker!: Thing;
      @OneToMany(at(2), (other) => other.maker)
      wares!: Thing[];
      @ManyToOne(at(-3), (other) => other.pupils)
      teacher!: Thing;
      @OneToMany(at(3), (other) => other.teacher)
      pupils!: Thing[];
      @ManyToMany(at(4), (other) => other.fans)
      idols!: Thing[];
      @ManyToMany(at(-4), (other) => other.idols)
      fans!: Thing[];
    }
    return Thing;
  });
  return models;
}

function printTime(build: () => Parameters<typeof assertValidSchema>[0]) {
  const start = performance.now();
  assertValidSchema(build());
  console.log(performance.now() - start);
}

async function compare(count: number) {
  assert.ok(Number.isInteger(count) && count >= 10, "The argument is a number of models, 10 or more.");
  const schema = buildSchema({ models: declareModels(count) });
  await using folder = await temporaryFolder();
  const file = join(folder.path, "schema.graphql");
  await Deno.writeTextFile(file, printSchema(schema));
  const time = async (...args: string[]) =>
    Number(await succeeds(deno(ROOT, ["run", "-A", import.meta.filename!, ...args])));
  const [ours, theirs]: number[][] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    ours.push(await time("--models", `${count}`));
    theirs.push(await time("--sdl", file));
  }
  const [rex, plain] = [percentile(ours, 50), percentile(theirs, 50)];
  console.log(
    `${count} models, ${Object.keys(schema.getTypeMap()).length} types: Rex ${rex.toFixed(0)} ms, ` +
      `graphql-js from SDL ${plain.toFixed(0)} ms, ratio ${(rex / plain).toFixed(2)}`,
  );
}

const [mode, argument] = Deno.args;
if (mode === "--models") printTime(() => buildSchema({ models: declareModels(Number(argument)) }));
else if (mode === "--sdl") printTime(() => buildFromSdl(Deno.readTextFileSync(argument)));
else await compare(Number(mode ?? 200));
