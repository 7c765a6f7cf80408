import type { Dialect } from "../../sql/dialect.ts";
import { attachments } from "./attachments.ts";
import { dump } from "./baseline.ts";
import { alter } from "./alter.ts";
import { capture } from "./capture.ts";
import { ddl } from "./ddl.ts";
import { introspect } from "./introspection.ts";
import { search } from "./search.ts";
import { lexicon, spelling } from "./spelling.ts";
import { values } from "./values.ts";
import { vectors } from "./vectors.ts";
import { views } from "./views.ts";

export const dialect: Dialect = {
  name: "sqlite",
  supports: {
    maxParameters: 32_766,
    numberedParameters: false,
    returning: ["insert", "upsert", "update", "delete"],
    defaultKeyword: false,
    nullsOrdering: true,
    fullJoin: true,
    schemas: false,
    subqueryOnTarget: true,
    cancelling: false,
    transactionalDdl: true,
    addForeignKey: false,
    deferrableKeys: true,
    caselessNames: ["table", "column"],
  },
  lexicon,
  spelling,
  values,
  ddl,
  alter,
  catalog: { attachments, dump, views },
  capture,
  search,
  vectors,
  introspect,
};
