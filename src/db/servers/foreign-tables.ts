/** The foreign tables that stand in the hub for a dataset's tables and views. They are altered in place, so users' views on them last. */
import pg from "pg";
import { relationNames } from "../schema/manifest.js";
import { schemaOf } from "../schema/tables.js";
import type { Session } from "../session.js";
import { foreignServerOf } from "./address.js";

type Column = [name: string, type: string];

export interface Relation {
  name: string;
  /** The one that it has on the server. */
  oid: number;
  columns: Column[];
}

const quote = pg.escapeIdentifier;

/** SQL that is true if `c`, a row of pg_class, is a foreign table that topostore has made. */
export const IS_FOREIGN = `(c.relkind = 'f' AND EXISTS (
  SELECT FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = c.oid AND srvname LIKE 'topostore\\_%'))`;

/** SQL that is true if `c` is one of a dataset's own tables and views. `names` is SQL for `relationNames`. */
export const isOwnSql = (names: string): string =>
  `(c.relname = ANY (${names}) OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'guard') OR ${IS_FOREIGN})`;

/** pg_depend has an index by schema, which pg_class lacks. */
const RELATIONS = `
  SELECT relname AS name, c.oid, (
    SELECT json_agg(ARRAY[attname::text, format_type(atttypid, atttypmod)] ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns
  FROM pg_depend JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)
  WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, to_regnamespace($1)) AND relkind::text = ANY ($2) AND relname !~ '^_' AND ${isOwnSql("$3")}
  ORDER BY relname`;

/** A view may have a column named as a system column, but a foreign table may not. One more underscore keeps all such names apart. */
const SYSTEM_NAME = /^(tableoid|ctid|[xc]min|[xc]max)_*$/;
const nameOnHub = (column: string): string => (SYSTEM_NAME.test(column) ? `${column}_` : column);

/** The clause that leads a column on the hub to one of another name on the server. */
const sourceOf = (column: string): string =>
  SYSTEM_NAME.test(column) ? ` OPTIONS (column_name ${pg.escapeLiteral(column.slice(0, -1))})` : "";

const definitionOf = ([name, type]: Column): string => `${quote(name)} ${type}${sourceOf(name)}`;

/** On its server: the dataset's tables and views, without the internal ones, and with the hub's names for their columns. */
export async function readPublished(session: Session, dataset: string): Promise<Relation[]> {
  const relations = await session.rows<Relation>(RELATIONS, [schemaOf(dataset), ["r", "v"], relationNames()]);
  return relations.map((relation) => ({
    ...relation,
    columns: relation.columns.map(([name, type]) => [nameOnHub(name), type]),
  }));
}

/** On the hub. `oids` are those that the tables had on the server when they were last published. */
export async function readForeign(
  hub: Session,
  dataset: string,
  oids: Record<string, number> = {},
): Promise<Relation[]> {
  const relations = await hub.rows<Relation>(RELATIONS, [schemaOf(dataset), ["f"], []]);
  return relations.map((relation) => ({ ...relation, oid: oids[relation.name] }));
}

export const tableOf = (dataset: string, name: string): string => `${quote(schemaOf(dataset))}.${quote(name)}`;

/** The statements that turn the `present` foreign tables into the `wanted` ones. None of them cascades. */
export function planTables(dataset: string, server: string, present: Relation[], wanted: Relation[]): string[] {
  const left = present.filter(({ name }) => !wanted.some((other) => other.name === name));
  const earlier = ({ name, oid }: Relation): Relation | undefined =>
    present.find((old) => old.name === name) ?? left.find((old) => old.oid === oid);
  const dropped = left.filter((old) => !wanted.some((relation) => earlier(relation) === old));
  return [
    ...dropped.map(({ name }) => `DROP FOREIGN TABLE ${tableOf(dataset, name)}`),
    ...wanted.flatMap((relation) => {
      const old = earlier(relation);
      if (!old) return creation(dataset, server, relation);
      const renaming = old.name === relation.name ? [] : [`RENAME TO ${quote(relation.name)}`];
      return [...planColumns(old, relation), ...renaming].map(
        (change) => `ALTER FOREIGN TABLE ${tableOf(dataset, old.name)} ${change}`,
      );
    }),
  ];
}

/** Without options, postgres_fdw reads the table of the same name in the schema of the same name. */
function creation(dataset: string, server: string, { name, columns }: Relation): string {
  const list = columns.map(definitionOf).join(", ");
  return `CREATE FOREIGN TABLE ${tableOf(dataset, name)} (${list}) SERVER ${quote(foreignServerOf(server))}`;
}

/** A view that loses a column is made anew, with another oid. So in the same view, one name that has given way to another is a rename. */
function planColumns(old: Relation, now: Relation): string[] {
  const [before, after] = [new Map(old.columns), new Map(now.columns)];
  const lost = old.columns.filter(([name]) => !after.has(name));
  const gained = now.columns.filter(([name]) => !before.has(name));
  const retyped = now.columns.filter(([name, type]) => (before.get(name) ?? type) !== type);
  const isRename = old.oid === now.oid && lost.length === 1 && gained.length === 1 && lost[0][1] === gained[0][1];
  return [
    ...(isRename
      ? planRename(lost[0][0], gained[0][0])
      : [
          ...lost.map(([name]) => `DROP COLUMN ${quote(name)}`),
          ...gained.map((column) => `ADD COLUMN ${definitionOf(column)}`),
        ]),
    ...retyped.map(([name, type]) => `ALTER COLUMN ${quote(name)} TYPE ${type}`),
  ];
}

const planRename = (old: string, now: string): string[] => [
  ...(sourceOf(old) ? [`ALTER COLUMN ${quote(old)} OPTIONS (DROP column_name)`] : []),
  `RENAME COLUMN ${quote(old)} TO ${quote(now)}`,
  ...(sourceOf(now) ? [`ALTER COLUMN ${quote(now)}${sourceOf(now)}`] : []),
];

/** As the dataset's own function `_share`: who may read these three tables may read new ones too. */
const SHARING = `
  SELECT format('GRANT SELECT ON %s TO %s', $2::text, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END) AS command
  FROM pg_class, aclexplode(relacl)
  WHERE oid = ANY (ARRAY(SELECT to_regclass(unnest($1::text[])))) AND privilege_type = 'SELECT' AND grantee <> relowner
  GROUP BY grantee HAVING count(DISTINCT oid) = 3`;

export async function shareTables(hub: Session, dataset: string, names: string[]): Promise<void> {
  if (names.length === 0) return;
  const models = ["feature", "history", "changeset"].map((name) => tableOf(dataset, name));
  const tables = names.map((name) => tableOf(dataset, name)).join(", ");
  for (const { command } of await hub.rows<{ command: string }>(SHARING, [models, tables])) await hub.run(command);
}
