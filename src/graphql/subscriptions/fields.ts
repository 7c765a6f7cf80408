/** The subscriptions of one model. */
import { lowerFirst } from "../../model/naming.ts";
import type { Served } from "../served.ts";
import type { FieldEntry, Registry } from "../types/registry.ts";
import { changedField } from "./changed.ts";
import { liveField } from "./live.ts";

export function subscriptionsOf(types: Registry, served: Served): FieldEntry[] {
  const entries: FieldEntry[] = [];
  if (served.offers("changed")) entries.push([`${lowerFirst(served.singular)}Changed`, changedField(types, served)]);
  if (served.offers("live")) entries.push([`live${served.plural}`, liveField(types, served)]);
  return entries;
}
