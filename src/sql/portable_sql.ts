/** An expression as text, names and values: the form in which it can be written to a file, and run on any database. */
import { compileInline } from "./compiler.ts";
import type { Dialect } from "./dialect.ts";
import { identifier, keyword, list, spell, value } from "./expressions.ts";
import { scan } from "./scanner.ts";
import { Sql } from "./sql.ts";
import { type SqlPart, standardParts } from "./standard_select.ts";
import { isName } from "./stored_text.ts";
import type { Expr, FieldRef } from "./tree.ts";

export type { SqlPart };

/** What has no portable form, such as a subquery, is spelled for `dialect`. */
export function partsOf(node: Expr, dialect?: Dialect, resolve?: (field: FieldRef) => Expr): SqlPart[] {
  const inner = (item: Expr): SqlPart[] => partsOf(item, dialect, resolve);
  if (node.kind === "fragment") {
    return node.texts.flatMap((text, i) => [...text ? [text] : [], ...node.parts[i] ? inner(node.parts[i]) : []]);
  }
  if (node.kind === "column") return [{ name: node.table ? [node.table, node.name] : [node.name] }];
  if (node.kind === "identifier") return [{ name: node.parts }];
  if (node.kind === "value" && !node.encoded) return [{ value: node.value }];
  if (node.kind === "logic") return inner(spell`(${list(node.operands, ` ${node.operator} `)})`);
  if (node.kind === "scoped") return partsOf(node.body, dialect, node.resolve);
  if (node.kind === "field" && resolve) return inner(resolve(node));
  if (!dialect) throw new TypeError(`A ${node.kind} node has to be made portable first.`);
  return [compileInline(resolve ? { kind: "scoped", body: node, resolve } : node, dialect)];
}

export function sqlOf(parts: readonly SqlPart[]): Sql {
  const nodes = parts.map((part) =>
    typeof part === "string" ? keyword(part) : "name" in part ? identifier(...part.name) : value(part.value)
  );
  return new Sql(list(nodes, ""));
}

export function portableSql(node: Expr, dialect: Dialect): Sql {
  return sqlOf(node.kind === "select" ? standardParts(node, dialect) : partsOf(node, dialect));
}

/** The expression with something else wherever it names the column `from`. */
export function withReplaced(node: Expr, from: string, to: readonly SqlPart[], dialect: Dialect): Expr {
  return Sql.node(sqlOf(
    partsOf(node, dialect).flatMap((part): SqlPart[] => {
      if (typeof part !== "string") return "name" in part && part.name.at(-1) === from ? [...to] : [part];
      const tokens = [...scan(part, dialect.lexicon)];
      const pieces: SqlPart[] = [];
      let end = 0;
      for (const { start, text } of tokens.filter((_, at) => isName(tokens, at, from))) {
        pieces.push(part.slice(end, start), ...to);
        end = start + text.length;
      }
      return [...pieces, part.slice(end)];
    }),
  ));
}
