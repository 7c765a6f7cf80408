/**
 * The catalog queries behind a dump. Each of `OBJECTS` gives an object's catalog and oid, the statement that makes it,
 * the one that drops it, and then the oid of the table that it belongs to.
 */
import { singleQuote } from "../../sql/standard_spelling.ts";
import { OWN_TABLES } from "../../sql/table.ts";
import { isPartitionsCopy } from "./introspection.ts";

const usersSchema = (oid: string): string =>
  `${oid} IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')`;

/** An extension makes its own objects, as an identity column makes its sequence. */
const standsAlone = (catalog: string, oid: string): string =>
  `NOT EXISTS (SELECT FROM pg_depend WHERE classid = ${catalog}::regclass AND objid = ${oid} AND objsubid = 0
    AND deptype IN ('e', 'i'))`;

const OWN_NAMES = Object.values(OWN_TABLES).map(singleQuote).join(", ");

/** The user's relations, to follow FROM. */
const RELATIONS = `(SELECT * FROM pg_class r WHERE ${usersSchema("relnamespace")} AND relname NOT IN (${OWN_NAMES})
  AND ${standsAlone("'pg_class'", "r.oid")}) c`;

/** An index of a partitioned table takes over those that its partitions have by then, with their names. */
const PARTITIONS_FIRST = "(SELECT count(*) FROM pg_partition_ancestors(c.oid)) DESC, c.relname";

/** The name is put together here, since PostgreSQL 12 has no `regcollation`. */
const collation = (own: string, usual: string): string =>
  `(SELECT concat(' COLLATE ', CASE WHEN NOT pg_collation_is_visible(l.oid) THEN l.collnamespace::regnamespace || '.' END,
    quote_ident(l.collname)) FROM pg_collation l WHERE l.oid = ${own} AND l.oid <> ${usual})`;

const ATTRIBUTE = `concat(quote_ident(a.attname), ' ', format_type(a.atttypid, a.atttypmod),
  ${collation("a.attcollation", "(SELECT typcollation FROM pg_type WHERE oid = a.atttypid)")})`;

const OPTIONS = "' WITH (' || array_to_string(c.reloptions, ', ') || ')'";

/** Only those that are not the default. */
const SEQUENCE_OPTIONS = `concat(' START ' || NULLIF(s.seqstart, CASE WHEN s.seqincrement > 0 THEN s.seqmin END),
  ' INCREMENT ' || NULLIF(s.seqincrement, 1), ' MINVALUE ' || NULLIF(s.seqmin, CASE WHEN s.seqincrement > 0 THEN 1 END),
  CASE WHEN s.seqincrement < 0 OR s.seqmax <> 2::numeric ^ ((SELECT typlen FROM pg_type WHERE oid = s.seqtypid) * 8 - 1) - 1
    THEN ' MAXVALUE ' || s.seqmax END,
  ' CACHE ' || NULLIF(s.seqcache, 1), CASE WHEN s.seqcycle THEN ' CYCLE' END)`;

const IDENTITY_OPTIONS = `(SELECT NULLIF(ltrim(concat(CASE WHEN q.relname <> c.relname || '_' || a.attname || '_seq'
    THEN 'SEQUENCE NAME ' || q.oid::regclass END, ${SEQUENCE_OPTIONS})), '')
  FROM pg_sequence s JOIN pg_class q ON q.oid = s.seqrelid JOIN pg_depend o ON o.objid = q.oid AND o.deptype = 'i'
  WHERE o.classid = 'pg_class'::regclass AND o.refobjid = c.oid AND o.refobjsubid = a.attnum)`;

const COLUMNS = `pg_attribute a LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;

/** The constraints that stand inside CREATE TABLE. */
const INLINE = "(k.contype = 'p' OR k.contype = 'c' AND k.convalidated)";

const TABLE_ITEMS = `ARRAY(
  SELECT concat(${ATTRIBUTE}, CASE WHEN a.attnotnull THEN ' NOT NULL' END, CASE
    WHEN a.attgenerated <> '' THEN ' GENERATED ALWAYS AS (' || pg_get_expr(d.adbin, c.oid) || ')' ||
      CASE a.attgenerated WHEN 's' THEN ' STORED' ELSE '' END
    WHEN a.attidentity <> '' AND NOT c.relispartition THEN concat(' GENERATED ',
      CASE a.attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END, ' AS IDENTITY', ' (' || ${IDENTITY_OPTIONS} || ')')
    ELSE ' DEFAULT ' || pg_get_expr(d.adbin, c.oid) END)
  FROM ${COLUMNS} AND (a.attislocal OR c.relispartition) ORDER BY a.attnum
) || ARRAY(
  SELECT format('CONSTRAINT %I %s', k.conname, pg_get_constraintdef(k.oid)) FROM pg_constraint k
  WHERE k.conrelid = c.oid AND ${INLINE} AND (k.conislocal OR c.relispartition) ORDER BY k.contype DESC, k.conname)`;

export const OBJECTS = {
  schema:
    `SELECT 'pg_namespace', n.oid, format('CREATE SCHEMA IF NOT EXISTS %I', nspname), format('DROP SCHEMA %I', nspname)
    FROM pg_namespace n WHERE ${usersSchema("n.oid")} AND nspname NOT IN ('public', current_schema())
      AND ${standsAlone("'pg_namespace'", "n.oid")} ORDER BY nspname`,

  extension: `SELECT 'pg_extension', oid,
      format('CREATE EXTENSION IF NOT EXISTS %I SCHEMA %s', extname, extnamespace::regnamespace),
      format('DROP EXTENSION %I', extname)
    FROM pg_extension WHERE extname <> 'plpgsql' ORDER BY extname`,

  type: `SELECT 'pg_type', t.oid, CASE t.typtype
      WHEN 'e' THEN format('CREATE TYPE %s AS ENUM (%s)', t.oid::regtype,
        (SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid))
      WHEN 'c' THEN format('CREATE TYPE %s AS (%s)', t.oid::regtype,
        (SELECT string_agg(${ATTRIBUTE}, ', ' ORDER BY a.attnum) FROM pg_attribute a
          WHERE a.attrelid = t.typrelid AND NOT a.attisdropped))
      WHEN 'r' THEN (SELECT concat('CREATE TYPE ', t.oid::regtype, ' AS RANGE (subtype = ', rngsubtype::regtype,
        ', subtype_diff = ' || NULLIF(rngsubdiff::oid, 0)::regproc, ')') FROM pg_range WHERE rngtypid = t.oid)
      ELSE concat('CREATE DOMAIN ', t.oid::regtype, ' AS ', format_type(t.typbasetype, t.typtypmod),
        ${collation("t.typcollation", "(SELECT typcollation FROM pg_type WHERE oid = t.typbasetype)")},
        ' DEFAULT ' || pg_get_expr(t.typdefaultbin, 0), CASE WHEN t.typnotnull THEN ' NOT NULL' END,
        (SELECT string_agg(format(' CONSTRAINT %I %s', conname, regexp_replace(pg_get_constraintdef(oid), ' NOT VALID$', '')),
          '' ORDER BY conname) FROM pg_constraint WHERE contypid = t.oid AND contype = 'c')) END,
      'DROP TYPE ' || t.oid::regtype
    FROM pg_type t WHERE t.typtype IN ('e', 'c', 'r', 'd') AND ${usersSchema("t.typnamespace")}
      AND ${standsAlone("'pg_type'", "t.oid")} ORDER BY t.typname`,

  sequence: `SELECT 'pg_class', c.oid,
      concat('CREATE SEQUENCE ', c.oid::regclass, ' AS ', s.seqtypid::regtype, ${SEQUENCE_OPTIONS}),
      'DROP SEQUENCE IF EXISTS ' || c.oid::regclass
    FROM ${RELATIONS} JOIN pg_sequence s ON s.seqrelid = c.oid
    WHERE NOT EXISTS (SELECT FROM pg_depend JOIN pg_class o ON o.oid = refobjid
      WHERE classid = 'pg_class'::regclass AND objid = c.oid AND o.relname IN (${OWN_NAMES})) ORDER BY c.relname`,

  routine: `SELECT 'pg_proc', p.oid, rtrim(pg_get_functiondef(p.oid), E'\\n'), 'DROP ROUTINE ' || p.oid::regprocedure
    FROM pg_proc p WHERE p.prokind <> 'a' AND p.proname NOT IN ('rex_capture', 'rex_changes_page') AND ${
    usersSchema("p.pronamespace")
  }
      AND ${standsAlone("'pg_proc'", "p.oid")} ORDER BY p.oid::regprocedure::text`,

  table: `SELECT 'pg_class', c.oid, concat('CREATE ', CASE c.relpersistence WHEN 'u' THEN 'UNLOGGED ' END, 'TABLE ',
        c.oid::regclass, E' (\\n  ', array_to_string(${TABLE_ITEMS}, E',\\n  '), E'\\n)',
        (SELECT ' INHERITS (' || string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno) || ')' FROM pg_inherits
          WHERE inhrelid = c.oid AND NOT c.relispartition),
        ' PARTITION BY ' || pg_get_partkeydef(c.oid), ${OPTIONS}),
      'DROP TABLE ' || c.oid::regclass, c.oid
    FROM ${RELATIONS} WHERE c.relkind IN ('r', 'p') ORDER BY c.relname`,

  setting: `SELECT NULL, NULL, statement, NULL FROM ${RELATIONS}, LATERAL (
      SELECT format('ALTER TABLE %s ATTACH PARTITION %s %s', inhparent::regclass, c.oid::regclass,
        pg_get_expr(c.relpartbound, c.oid)) FROM pg_inherits WHERE inhrelid = c.oid AND c.relispartition
      UNION ALL SELECT format('ALTER TABLE ONLY %s ALTER %I SET %s', c.oid::regclass, attname, clause)
        FROM (SELECT a.attname, unnest(ARRAY['DEFAULT ' || pg_get_expr(d.adbin, c.oid), CASE WHEN a.attnotnull THEN 'NOT NULL' END])
          FROM ${COLUMNS} AND NOT a.attislocal AND NOT c.relispartition AND a.attgenerated = '') inherited(attname, clause)
        WHERE clause IS NOT NULL
      UNION ALL SELECT format('ALTER SEQUENCE %s OWNED BY %s.%I', objid::regclass, c.oid::regclass, attname)
        FROM pg_depend JOIN pg_sequence ON seqrelid = objid JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
        WHERE classid = 'pg_class'::regclass AND refobjid = c.oid AND deptype = 'a'
      UNION ALL SELECT format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', c.oid::regclass) WHERE c.relrowsecurity
      UNION ALL SELECT format('ALTER TABLE %s FORCE ROW LEVEL SECURITY', c.oid::regclass) WHERE c.relforcerowsecurity
      UNION ALL SELECT format('ALTER TABLE %s REPLICA IDENTITY FULL', c.oid::regclass) WHERE c.relreplident = 'f'
    ) s(statement) WHERE c.relkind IN ('r', 'p') ORDER BY c.relname, 3`,

  view: `SELECT 'pg_class', c.oid, concat('CREATE ', kind, c.oid::regclass, ${OPTIONS}, E' AS\\n',
        rtrim(pg_get_viewdef(c.oid), ';'), CASE WHEN NOT c.relispopulated THEN ' WITH NO DATA' END),
      concat('DROP ', kind, c.oid::regclass)
    FROM ${RELATIONS}, concat(CASE c.relkind WHEN 'm' THEN 'MATERIALIZED ' END, 'VIEW ') kind
    WHERE c.relkind IN ('v', 'm') ORDER BY c.relname`,

  constraint: `SELECT 'pg_constraint', k.oid,
      format('ALTER TABLE %s ADD CONSTRAINT %I %s', c.oid::regclass, k.conname, pg_get_constraintdef(k.oid)), NULL
    FROM ${RELATIONS} JOIN pg_constraint k ON k.conrelid = c.oid
    WHERE k.contype IN ('u', 'x') OR k.contype = 'c' AND NOT k.convalidated AND k.conislocal
    ORDER BY ${PARTITIONS_FIRST}, k.conname`,

  index: `SELECT 'pg_class', i.indexrelid,
      CASE c.relkind WHEN 'p' THEN regexp_replace(pg_get_indexdef(i.indexrelid), ' ON ONLY ', ' ON ')
        ELSE pg_get_indexdef(i.indexrelid) END,
      NULL, c.oid, x.relname, replace(pg_get_indexdef(i.indexrelid, 0, true), ' USING btree ', ' ')
    FROM ${RELATIONS} JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid
    WHERE i.indisvalid AND ${standsAlone("'pg_class'", "x.oid")} ORDER BY ${PARTITIONS_FIRST}, x.relname`,

  key: `SELECT 'pg_constraint', k.oid,
      format('ALTER TABLE %s ADD CONSTRAINT %I %s', c.oid::regclass, k.conname, pg_get_constraintdef(k.oid)),
      format('ALTER TABLE %s DROP CONSTRAINT %I', c.oid::regclass, k.conname), c.oid, k.conname
    FROM ${RELATIONS} JOIN pg_constraint k ON k.conrelid = c.oid WHERE k.contype = 'f' AND k.conparentid = 0
    ORDER BY c.relname, k.conname`,

  trigger: `SELECT 'pg_trigger', g.oid, concat(pg_get_triggerdef(g.oid), CASE WHEN g.tgenabled <> 'O' THEN
        format('; ALTER TABLE %s %s TRIGGER %I', c.oid::regclass,
          CASE g.tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE ALWAYS' END, g.tgname) END),
      format('DROP TRIGGER %I ON %s', g.tgname, c.oid::regclass)
    FROM ${RELATIONS} JOIN pg_trigger g ON g.tgrelid = c.oid
    WHERE NOT g.tgisinternal AND NOT ${isPartitionsCopy("g.oid")} AND g.tgname !~ '^!rex_capture'
    ORDER BY c.relname, g.tgname`,

  // A script is split at semicolons, and a rule may have some between its actions.
  rule: `SELECT 'pg_rewrite', w.oid,
      CASE WHEN text ~ ';' THEN format('DO $rule$ BEGIN EXECUTE %L; END $rule$', text) ELSE text END,
      format('DROP RULE %I ON %s', w.rulename, c.oid::regclass)
    FROM ${RELATIONS} JOIN pg_rewrite w ON w.ev_class = c.oid, rtrim(pg_get_ruledef(w.oid), ';') text
    WHERE w.rulename <> '_RETURN' ORDER BY 4`,

  policy: `SELECT 'pg_policy', p.oid, concat(format('CREATE POLICY %I ON %s', p.polname, c.oid::regclass),
        CASE WHEN NOT p.polpermissive THEN ' AS RESTRICTIVE' END,
        ' FOR ' || ('{"r": "SELECT", "a": "INSERT", "w": "UPDATE", "d": "DELETE"}'::json ->> p.polcmd::text),
        (SELECT ' TO ' || string_agg(role::regrole::text, ', ') FROM unnest(p.polroles) role WHERE role <> 0),
        ' USING (' || pg_get_expr(p.polqual, c.oid) || ')', ' WITH CHECK (' || pg_get_expr(p.polwithcheck, c.oid) || ')'),
      format('DROP POLICY %I ON %s', p.polname, c.oid::regclass)
    FROM ${RELATIONS} JOIN pg_policy p ON p.polrelid = c.oid ORDER BY 4`,

  statistics: `SELECT 'pg_statistic_ext', e.oid, pg_get_statisticsobjdef(e.oid), NULL
    FROM ${RELATIONS} JOIN pg_statistic_ext e ON e.stxrelid = c.oid ORDER BY 3`,
} as const;

/** Each table's oid, schema and name, whether a description holds all of it, and its columns' defaults. */
export const TABLES = `SELECT c.oid, NULLIF(n.nspname, current_schema()), c.relname,
    c.relkind = 'r' AND c.relpersistence = 'p' AND c.reloptions IS NULL
    AND NOT EXISTS (SELECT FROM pg_inherits WHERE c.oid IN (inhrelid, inhparent))
    AND NOT EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = c.oid AND CASE k.contype
      WHEN 'c' THEN k.connoinherit OR NOT k.convalidated
      WHEN 'p' THEN k.conname <> c.relname || '_pkey' OR k.condeferrable OR pg_get_indexdef(k.conindid) ~ '\\) \\w' END)
    AND NOT EXISTS (SELECT FROM ${COLUMNS} AND (a.attidentity = 'a' OR ${IDENTITY_OPTIONS} IS NOT NULL
      OR a.attgenerated <> '' AND (a.attnotnull OR a.attgenerated <> 's') OR pg_get_expr(d.adbin, c.oid) ~ '^nextval\\('
      OR EXISTS (SELECT FROM pg_type t WHERE t.oid = a.atttypid AND (t.typtype = 'd' OR t.typcollation <> a.attcollation)))),
    (SELECT json_agg(pg_get_expr(d.adbin, c.oid) ORDER BY a.attnum) FROM ${COLUMNS})
  FROM ${RELATIONS} JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind IN ('r', 'p')`;

/** The oids below this are the server's own. */
const FIRST_USER_OID = 16384;

/** The object whose statement makes this one, as `catalog oid`: a default's table, say, or an array type's element. */
const maker = (catalog: string, oid: string): string =>
  `COALESCE(CASE ${catalog}
    WHEN 'pg_attrdef'::regclass THEN (SELECT 'pg_class ' || adrelid FROM pg_attrdef WHERE oid = ${oid})
    WHEN 'pg_rewrite'::regclass THEN (SELECT 'pg_class ' || ev_class FROM pg_rewrite WHERE oid = ${oid} AND rulename = '_RETURN')
    WHEN 'pg_constraint'::regclass THEN (SELECT CASE k.conrelid WHEN 0 THEN 'pg_type ' || k.contypid ELSE 'pg_class ' || k.conrelid END
      FROM pg_constraint k WHERE k.oid = ${oid} AND (${INLINE} OR k.conrelid = 0))
    WHEN 'pg_class'::regclass THEN (SELECT 'pg_type ' || reltype FROM pg_class WHERE oid = ${oid} AND relkind = 'c')
    WHEN 'pg_type'::regclass THEN (SELECT COALESCE('pg_class ' || r.oid, 'pg_type ' || e.oid)
      FROM pg_type t JOIN pg_type e ON e.oid = COALESCE(NULLIF(t.typelem, 0), t.oid)
      LEFT JOIN pg_class r ON r.oid = e.typrelid AND r.relkind <> 'c' WHERE t.oid = ${oid})
    END, ${catalog}::regclass || ' ' || ${oid})`;

/** Pairs of an object and one that it needs. */
export const NEEDS = `SELECT ${maker("p.classid", "p.objid")}, ${maker("p.refclassid", "p.refobjid")} FROM pg_depend p
  WHERE p.deptype = 'n' AND p.refobjid >= ${FIRST_USER_OID}
  UNION SELECT 'pg_class ' || inhrelid, 'pg_class ' || inhparent FROM pg_inherits JOIN pg_class ON oid = inhrelid
  WHERE relkind IN ('r', 'p') ORDER BY 1, 2`;

export const COMMENTS = `SELECT ${maker("p.classoid", "p.objoid")}, format('COMMENT ON %s %s IS %L',
    CASE WHEN p.objsubid > 0 THEN 'COLUMN' ELSE upper(regexp_replace(o.type, '^table (?=constraint)| object$', '')) END,
    o.identity, p.description)
  FROM pg_description p, pg_identify_object(p.classoid, p.objoid, p.objsubid) o
  WHERE p.objoid >= ${FIRST_USER_OID} AND o.type NOT IN ('extension', 'domain constraint') ORDER BY 2`;

/** Objects of the kinds that a dump does not make, in words. */
export const OTHERS = `SELECT pg_describe_object(catalog, id, 0) FROM (
    SELECT tableoid, oid FROM pg_proc WHERE prokind = 'a' UNION ALL SELECT tableoid, oid FROM pg_class WHERE relkind = 'f'
    ${
  ["operator", "opclass", "cast", "collation", "ts_config", "ts_dict", "event_trigger", "publication", "foreign_server"]
    .map((name) => `UNION ALL SELECT tableoid, oid FROM pg_${name}`).join(" ")
}) other(catalog, id)
  WHERE id >= ${FIRST_USER_OID} AND ${standsAlone("catalog", "id")} ORDER BY 1`;

export const VIEWS = `SELECT c.oid, NULLIF(n.nspname, current_schema()), c.relname
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.relkind IN ('v', 'm')`;
