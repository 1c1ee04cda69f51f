/** Pages of a layer as a table: sorted, filtered and counted, with sizes in place of geometries. */
import pg from "pg";
import { compileFilter } from "../../catalog/filter.js";
import { instantOf } from "../../catalog/layers.js";
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import { isNumeric } from "../../values/conversion.js";
import { storableText } from "../../values/storable-text.js";
import { meetsSql, type Source } from "../export/sources.js";
import { envelopeSql } from "../maps/boxes.js";
import type { Known } from "../maps/known.js";
import { fieldOf, VALUES, type Values } from "./values.js";

export interface TableQuery {
  where?: string;
  bbox?: Readonly<Box>;
  /** A field, `$key`, `$area` or `$length`. */
  sort?: string;
  descending?: boolean;
  offset?: number;
  /** The key of a feature whose page is wanted, if it is among the rows. */
  around?: string;
  limit: number;
}

export interface TablePage {
  rows: { key: string; values: Values; area: number | null; length: number | null }[];
  /** How many rows come before this page, and how many there are in all. */
  offset: number;
  matched: number;
  changeset: number;
}

const SIZES = new Map([
  ["$area", "area"],
  ["$length", "length"],
]);

export async function readTable(
  session: Session,
  dataset: Known,
  layer: Source,
  query: TableQuery,
): Promise<TablePage> {
  const { around, limit, descending } = query;
  const rows = rowsSql(dataset, layer, query);
  const [{ matched }] = await session.rows<{ matched: number }>(`SELECT count(*) AS matched FROM (${rows}) r`);
  const position = around === undefined ? undefined : await positionOf(session, rows, around, descending);
  const pageOf = (row: number): number => row - (row % limit);
  const wanted = position === undefined ? (query.offset ?? 0) : pageOf(position);
  const offset = wanted < matched ? wanted : pageOf(Math.max(0, matched - 1));
  const order =
    query.sort === undefined ? `id ${descending ? "DESC" : ""}` : `rank ${descending ? "DESC" : ""} NULLS LAST, id`;
  const page = await session.rows<TablePage["rows"][number]>(`
    SELECT key, ${VALUES} AS values, area, length
    FROM (SELECT id, rank FROM (${rows}) r ORDER BY ${order} OFFSET ${offset} LIMIT ${limit}) page,
      LATERAL (SELECT key, properties, area, length FROM feature_curve c WHERE c.id = page.id OFFSET 0) c
    ORDER BY ${order}`);
  return { rows: page, offset, matched, changeset: dataset.changeset };
}

/** A query for the `id` and `key` of each row, and the `rank` that it is sorted by. */
function rowsSql(dataset: Known, layer: Source, { where, bbox, sort }: TableQuery): string {
  const conditions = [
    `layer = ${pg.escapeLiteral(layer.name)}`,
    ...(where === undefined ? [] : compileFilter(where, [layer.fields])),
    ...(bbox ? [meetsSql(dataset, "geom", envelopeSql(bbox, dataset.srid))] : []),
  ];
  const size = SIZES.get(sort ?? "");
  return `SELECT id, key, ${size ?? rankSql(layer, sort)} AS rank FROM ${size ? "feature_curve" : "feature"} f WHERE ${conditions.join(" AND ")}`;
}

function rankSql(layer: Source, sort: string | undefined): string {
  if (sort === undefined) return "id";
  if (sort === "$key")
    return layer.hasNumericKeys ? "CASE WHEN key ~ '^-?[0-9]{1,99}([.][0-9]{1,99})?$' THEN key::numeric END" : "key";
  const { type, text } = fieldOf(layer, sort);
  return isNumeric(type)
    ? `${text}::numeric`
    : type === "date" || type === "datetime"
      ? instantOf(text)
      : `lower(${text})`;
}

/** How many rows come before that with a key. Counting them needs no sort. */
async function positionOf(
  session: Session,
  rows: string,
  key: string,
  descending = false,
): Promise<number | undefined> {
  const [found] = await session.rows<{ position: number }>(
    `SELECT (
       SELECT count(*) FROM (${rows}) r WHERE CASE WHEN r.rank IS NOT DISTINCT FROM own.rank THEN r.id < own.id
         ELSE own.rank IS NULL OR r.rank ${descending ? ">" : "<"} own.rank END) AS position
     FROM (${rows}) own WHERE key = $1`,
    [storableText(key)],
  );
  return found?.position;
}
