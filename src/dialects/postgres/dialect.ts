import type { Dialect } from "../../sql/dialect.ts";
import { attachments } from "./attachments.ts";
import { dump } from "./baseline.ts";
import { alter } from "./alter.ts";
import { capture } from "./capture.ts";
import { ddl } from "./ddl.ts";
import { introspect, views } from "./introspection.ts";
import { search } from "./search.ts";
import { json } from "./json.ts";
import { spelling } from "./spelling.ts";
import { values } from "./values.ts";
import { vectors } from "./vectors.ts";

export const dialect: Dialect = {
  name: "postgres",
  telemetryName: "postgresql",
  supports: {
    maxParameters: 65_534,
    numberedParameters: true,
    returning: ["insert", "upsert", "update", "delete"],
    defaultKeyword: true,
    nullsOrdering: true,
    fullJoin: true,
    schemas: true,
    subqueryOnTarget: true,
    cancelling: true,
    transactionalDdl: true,
    addForeignKey: true,
    deferrableKeys: true,
    materializedViews: true,
    caselessNames: [],
  },
  lexicon: { escapeStrings: true, dollarQuotes: true, nestedComments: true },
  spelling,
  values,
  ddl,
  alter,
  catalog: { attachments, dump, views },
  capture,
  json,
  search,
  vectors,
  introspect,
};
