import type { Dialect } from "../../sql/dialect.ts";
import { attachments } from "./attachments.ts";
import { dump } from "./baseline.ts";
import { alterFor } from "./alter.ts";
import { captureFor } from "./capture.ts";
import { ddlFor } from "./ddl.ts";
import { introspect } from "./introspection.ts";
import { search } from "./search.ts";
import type { Server } from "./server.ts";
import { lexicon, spellingFor } from "./spelling.ts";
import { valuesFor } from "./values.ts";
import { views } from "./views.ts";

function makeDialect(server: Server): Dialect {
  const values = valuesFor(server);
  return {
    name: "mysql",
    supports: {
      maxParameters: 65_535,
      numberedParameters: false,
      // An upsert's count is not the number of rows, so it is read back on MariaDB too.
      returning: server.returning ? ["insert", "delete"] : [],
      defaultKeyword: true,
      nullsOrdering: false,
      fullJoin: false,
      schemas: false,
      subqueryOnTarget: server.subqueryOnTarget,
      cancelling: true,
      repeatsSubqueries: server.repeatsSubqueries,
      starComesFirst: true,
      nulInText: true,
      transactionalDdl: false,
      addForeignKey: true,
      deferrableKeys: false,
      caselessNames: ["column"],
    },
    lexicon,
    spelling: spellingFor(server, values),
    values,
    ddl: ddlFor(server),
    alter: alterFor(server),
    catalog: {
      attachments: (run) => attachments(run, server),
      dump: (run, dialect) => dump(run, server, dialect),
      views: (run) => views(run, server, values),
    },
    capture: captureFor(server),
    search,
    introspect: (run, only) => introspect(run, server, values, only),
  };
}

const dialects = new Map<Server, Dialect>();

/** One object for each kind of server, since what is planned for a dialect is cached by it. */
export function dialectFor(server: Server): Dialect {
  return dialects.getOrInsertComputed(server, makeDialect);
}
