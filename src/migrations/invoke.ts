import type { Adapter } from "../database/adapter.ts";
import { withAmbient } from "../database/ambient.ts";
import type { Step } from "../database/keep_capture.ts";
import type { BuilderContext } from "../database/schema/workshop.ts";
import { LooseEnds } from "./loose_ends.ts";
import type { Direction, Migration } from "./migration.ts";
import { MigrationAdapter, type Oversight } from "./migration_adapter.ts";

/** Calls a migration's `up` or `down` with its adapter, which models then use too, and waits for all that it starts. */
export async function invoke(
  base: Adapter,
  migration: Migration,
  direction: Direction,
  step: Step,
  context: BuilderContext,
  oversight: Omit<Oversight, "looseEnds">,
): Promise<void> {
  const looseEnds = new LooseEnds();
  const adapter = new MigrationAdapter(base, step, { ...context, owning: migration.generated }, {
    ...oversight,
    looseEnds,
  });
  await looseEnds.tieUp(() => withAmbient({ adapter }, () => migration[direction](adapter)));
  if (base.session?.failure) throw base.session.failure;
}
