/** Reads a table, a view or a query of PostGIS as a layer. */

import { crsOfSrid } from "../../../catalog/crs/systems.js";
import { copyOut } from "../../../db/copy/out.js";
import { isConnectionLoss, isDatabaseError } from "../../../db/errors.js";
import { qualified } from "../../../db/postgis.js";
import type { Session } from "../../../db/session.js";
import { noteSrid, RecordLayer } from "../../../formats/records.js";
import type { ReadOptions, Sink, SourceLayer } from "../../../formats/source.js";
import { parseWkb } from "../../../geometry/wkb.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import { freeName } from "../../../values/free-name.js";
import { jsonValue } from "../../../values/json/values.js";
import type { Value, ValueType } from "../../../values/values.js";
import { booleanValue, doubleValue, NULL, numberValue, textValue, timeValue } from "../../../values/values.js";

export interface Relation {
  /** As messages should name it. */
  title: string;
  layer: string;
  query: string;
  /** The column of its primary key. */
  key?: string;
}

/** The type of a field, the SQL that gives a column's value as text, and how that is read. */
type Reading = [type: ValueType, select: (column: string) => string, read: (text: string) => Value | undefined];

const asText = (column: string): string => `${column}::text`;
const asIso = (column: string): string => `to_json(${column}) #>> '{}'`;
const INTEGER: Reading = ["integer", asText, numberValue];
const FLOAT: Reading = ["number", asText, (text) => doubleValue(Number(text))];
const TEXT: Reading = ["text", asText, textValue];
const NESTED: Reading = ["null", (column) => `to_json(${column})::text`, jsonValue];

const READINGS: Record<string, Reading> = {
  int2: INTEGER,
  int4: INTEGER,
  int8: INTEGER,
  float4: FLOAT,
  float8: FLOAT,
  numeric: ["decimal", asText, (text) => (/\d$/.test(text) ? numberValue(text) : undefined)],
  bool: ["boolean", asText, (text) => booleanValue(text === "true")],
  date: ["date", asIso, timeValue],
  timestamp: ["datetime", asIso, timeValue],
  timestamptz: ["datetime", asIso, timeValue],
  bytea: ["text", (column) => `encode(${column}, 'hex')`, textValue],
  json: NESTED,
  jsonb: NESTED,
  geometry: ["text", (column) => `ST_AsEWKT(${column})`, textValue],
  geography: ["text", (column) => `ST_AsEWKT(${column})`, textValue],
};

const SPATIAL = ["geometry", "geography", "topogeometry"];

/** `name` is spelt as in SQL, or just as the catalogue has it. */
export async function findTable(session: Session, name: string): Promise<Relation> {
  const found = await session.rows<{ schema: string; table: string; isVisible: boolean }>(
    `SELECT nspname AS schema, relname AS "table", pg_table_is_visible(c.oid) AS "isVisible"
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace,
       unnest(ARRAY[relname::text, nspname || '.' || relname]) spelling
     WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND spelling IN ($1, replace($1, '"', ''), lower($1))
     ORDER BY spelling = $1 DESC, spelling = relname, "isVisible" DESC`,
    [name.replaceAll("\0", "")],
  );
  const [first] = found;
  const isQualified = first && first.table.toLowerCase() !== name.replaceAll('"', "").toLowerCase();
  if (first && (found.length === 1 || first.isVisible || isQualified))
    return describeTable(session, first.schema, first.table);
  const others = await session.rows<{ name: string }>(`
    SELECT DISTINCT nspname || '.' || relname AS name FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
    JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
    WHERE typname IN ('geometry', 'geography', 'topogeometry') AND relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT LIKE 'topo\\_%' ORDER BY 1`);
  throw new TopostoreError(
    "unknown-table",
    first ? `several schemas have a table "${name}"` : `the database has no table "${name}"`,
    {
      hint: `Those with geometry are: ${listSome(
        others.map((other) => other.name),
        20,
      )}.`,
    },
  );
}

export async function describeTable(session: Session, schema: string, table: string): Promise<Relation> {
  const keys = await session.rows<{ name: string }>(
    `SELECT attname AS name FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey)
     WHERE indrelid = to_regclass($1) AND indisprimary`,
    [qualified(schema, table)],
  );
  const order = keys.length > 0 ? ` ORDER BY ${keys.map(({ name }) => qualified(name)).join()}` : "";
  const key = keys.length === 1 ? keys[0].name : undefined;
  return {
    title: `the table ${schema}.${table}`,
    layer: table,
    query: `SELECT * FROM ${qualified(schema, table)}${order}`,
    key,
  };
}

export async function readRelation(
  session: Session,
  relation: Relation,
  sink: Sink,
  options: ReadOptions,
): Promise<void> {
  try {
    const layer = await readRows(session, relation, sink, options);
    // An SRID is only a number in that database.
    if (layer.crs.kind === "code") layer.crs = (await crsOfSrid(session, layer.crs.code)).label;
  } catch (cause) {
    if (!isDatabaseError(cause) || isConnectionLoss(cause)) throw cause;
    const hint =
      cause.code === "25006"
        ? "An import only reads its source."
        : (cause.hint ?? "It must be a table or one SELECT that this role may read.");
    throw new TopostoreError("query-failed", `cannot read ${relation.title}: ${cause.message}`, { hint, cause });
  }
}

async function readRows(session: Session, relation: Relation, sink: Sink, options: ReadOptions): Promise<SourceLayer> {
  const from = `FROM (\n${relation.query.trimEnd().replace(/;$/, "")}\n) source`;
  const all = await describeColumns(session, from);
  const geometry = chooseGeometry(all, relation, options.geometry);
  // Another TopoGeometry is a layer of its own.
  const others = all.filter((column) => column !== geometry && column.type !== "topogeometry");
  const readings = others.map(({ type, isNested }) =>
    Object.hasOwn(READINGS, type) ? READINGS[type] : isNested ? NESTED : TEXT,
  );
  const records = new RecordLayer(sink, options, {
    file: relation.title,
    name: relation.layer,
    crs: { kind: "none" },
    columns: others.map(({ name }, i) => ({ name, type: readings[i][0], isKey: name === relation.key })),
  });
  const selected = [`${geometry.alias}::geometry`, ...others.map(({ alias }, i) => readings[i][1](alias))];
  let count = 0;
  await copyOut(session, `SELECT ${selected.join()} ${from} (${all.map(({ alias }) => alias).join()})`, (row) => {
    const place = `row ${++count}`;
    const parsed = row.isNull(0) ? undefined : records.explained(place, () => parseWkb(row.view, row.start[0]));
    noteSrid(records.layer, parsed?.srid, place);
    records.add(
      readings.map(([, , read], i) => (row.isNull(i + 1) ? NULL : read(row.text(i + 1)))),
      parsed?.shape ?? null,
    );
  });
  return records.layer;
}

interface SourceColumn {
  name: string;
  alias: string;
  type: string;
  isNested: boolean;
}

/** With a parameter, the server takes only one statement. */
async function describeColumns(session: Session, from: string): Promise<SourceColumn[]> {
  const { fields } = await session.client.query(`SELECT * ${from} LIMIT $1`, [0]);
  const types = await session.rows<Pick<SourceColumn, "type" | "isNested">>(
    `SELECT typname AS type, typcategory IN ('A', 'C') OR typname IN ('record', 'hstore') AS "isNested"
     FROM unnest($1::oid[]) WITH ORDINALITY u (oid, n) JOIN pg_type USING (oid) ORDER BY n`,
    [fields.map(({ dataTypeID }) => dataTypeID)],
  );
  const taken = new Set<string>();
  return fields.map((field, i) => {
    const name = freeName(field.name, (other) => taken.has(other), 100);
    taken.add(name);
    return { name, alias: `c${i}`, ...types[i] };
  });
}

function chooseGeometry(columns: SourceColumn[], { title }: Relation, chosen: string | undefined): SourceColumn {
  const spatial = columns.filter(({ type }) => SPATIAL.includes(type));
  const fitting = spatial.filter(({ name }) => chosen === undefined || name === chosen);
  if (fitting.length === 1) return fitting[0];
  const hint =
    spatial.length > 0
      ? `Name one of ${listSome(spatial.map(({ name }) => name))} with --geometry.`
      : "Make one in a query, for example with ST_Point(x, y, 4326).";
  if (fitting.length > 1)
    throw new TopostoreError("file-ambiguous", `${title} has ${fitting.length} geometry columns`, { hint });
  throw new TopostoreError(
    "unknown-field",
    `${title} has no geometry column${chosen === undefined ? "" : ` "${chosen}"`}`,
    { hint },
  );
}
