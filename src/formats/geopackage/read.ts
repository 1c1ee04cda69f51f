/** Reads the tables of features in a GeoPackage. SQLite writes beside what it opens, so it is given a copy. */

import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { CellDecoder, chooseEncoding, UTF8 } from "../../files/encoding.js";
import { chunksOf, extensionOf, type InputFile, withSibling } from "../../files/input-file.js";
import { isSystemError, noRoom, withScratch } from "../../files/scratch.js";
import { asBuffer } from "../../geometry/byte-writer.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { type Shape, ShapeError } from "../../geometry/shape.js";
import { parseWkb, viewOf } from "../../geometry/wkb.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { jsonValue } from "../../values/json/values.js";
import type { Value, ValueType } from "../../values/values.js";
import {
  booleanValue,
  bytesValue,
  doubleValue,
  floatValue,
  NULL,
  numberValue,
  textValue,
  timeValue,
} from "../../values/values.js";
import { type Column, NOTES, RecordLayer } from "../records.js";
import type { ReadOptions, Sink } from "../source.js";
import { type Cell, finalize, isSqliteError, quoted, type Sqlite, withSqlite } from "./sqlite.js";

interface FeatureTable {
  name: string;
  /** Absent in a plain table. */
  geometry?: string;
  crs: CrsLabel;
}

interface SqlColumn extends Column {
  /** Its place among all columns of the table. */
  at: number;
  declared: string;
  isJson: boolean;
}

/** By the first that a column's declared type matches. */
const TYPES: [RegExp, ValueType][] = [
  [/^BOOL/, "boolean"],
  [/INT/, "integer"],
  [/^(REAL|DOUBLE|FLOAT)/, "number"],
  [/^DATETIME|^TIMESTAMP/, "datetime"],
  [/^DATE/, "date"],
  [/TEXT|CHAR|BLOB/, "text"],
];

/** By the code in a geometry's flags. */
const ENVELOPE_BYTES = [0, 32, 48, 48, 64];

export async function readGeoPackage(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> {
  const copy = (source: InputFile | undefined, path: string): void => {
    for (const chunk of source ? chunksOf(source) : []) appendFileSync(path, chunk);
  };
  try {
    await withScratch((folder) => {
      const path = join(folder, "copy");
      copy(file, path);
      // While QGIS has the file open, its last changes are in the log.
      withSibling(file, `${extensionOf(file.path)}-wal`, (log) => copy(log, `${path}-wal`));
      return withSqlite(path, async (db) => {
        const tables = listTables(db, file, sink, options);
        const encoding = chooseEncoding({ path: file.path, chosen: options.encoding, declared: UTF8 });
        const decoder = new CellDecoder(file.path, encoding, (one) => sink.warn(one));
        for (const table of sink.choose?.(tables) ?? tables) await readTable(db, table, decoder, file, sink, options);
      });
    });
  } catch (cause) {
    if (isSystemError(cause)) throw noRoom(file.path, cause);
    if (!isSqliteError(cause)) throw cause;
    const message = `${file.path} cannot be read as a GeoPackage: ${cause.message}`;
    throw new TopostoreError("file-malformed", message, { hint: "Copy or export it again.", cause });
  }
}

const hasTable = (db: Sqlite, name: string): boolean =>
  db.get("SELECT 1 FROM sqlite_master WHERE name = ?", name) !== null;

function listTables(db: Sqlite, file: InputFile, sink: Sink, options: ReadOptions): FeatureTable[] {
  const rows = !hasTable(db, "gpkg_geometry_columns")
    ? []
    : db.all(`
      SELECT g.table_name AS name, g.column_name AS geometry, g.srs_id AS id, s.organization AS authority,
        s.organization_coordsys_id AS code, s.*
      FROM gpkg_geometry_columns g LEFT JOIN gpkg_spatial_ref_sys s USING (srs_id) ORDER BY g.rowid`);
  const bare = hasTable(db, "gpkg_contents")
    ? db.all("SELECT * FROM gpkg_contents WHERE data_type <> 'features' AND table_name <> 'layer_styles'")
    : [];
  const plain = bare.filter(
    ({ table_name, data_type, description }) =>
      data_type === "attributes" &&
      (description === NOTES.table || options.geometry === "none" || sink.wantsTable?.(String(table_name))),
  );
  if (rows.length + plain.length === 0) {
    throw new TopostoreError("unknown-format", `${file.path} is an SQLite database without GeoPackage features`, {
      hint: "If it has geometry of another kind, convert it first: ogr2ogr OUT.gpkg FILE",
    });
  }
  const others = bare.flatMap((row) => (plain.includes(row) ? [] : String(row.table_name)));
  if (others.length > 0)
    sink.warn(
      problem("files-ignored", `${file.path} has tables without geometry, which were left out: ${listSome(others)}`, {
        hint: "To import those of attributes as plain tables, pass --geometry none.",
      }),
    );
  const spatial = rows.map(({ name, geometry, id, authority, code, definition, definition_12_063: version2 }) => {
    const organization = String(authority).toUpperCase();
    const text = String((definition === "undefined" ? version2 : definition) ?? "undefined");
    const crs: CrsLabel =
      /^(EPSG|ESRI)$/.test(organization) && Number(code) > 0 && Number(code) < 1e9
        ? { kind: "code", authority: organization, code: Number(code) }
        : Number(id) <= 0 || text === "undefined"
          ? { kind: "none" }
          : { kind: "wkt", text };
    return { name: String(name), geometry: String(geometry), crs };
  });
  return [...spatial, ...plain.map((row): FeatureTable => ({ name: String(row.table_name), crs: { kind: "none" } }))];
}

function listColumns(db: Sqlite, table: FeatureTable, decoder: CellDecoder): SqlColumn[] {
  const notes = hasTable(db, "gpkg_data_columns")
    ? db.all("SELECT column_name, description, mime_type FROM gpkg_data_columns WHERE table_name = ?", table.name)
    : [];
  const rows = db.all(
    "SELECT CAST(name AS BLOB) AS name, type, pk FROM pragma_table_xinfo(?) WHERE hidden <> 1",
    table.name,
  );
  const hasOneKey = rows.filter(({ pk }) => pk).length === 1;
  return rows.map(({ name: bytes, type, pk }, at) => {
    const name = decoder.decode(asBuffer(bytes as Uint8Array), `the name of a column of "${table.name}"`);
    const note = notes.find(({ column_name }) => column_name === name);
    const declared = String(type).toUpperCase();
    const isDecimal = note?.description === NOTES.decimal;
    const isJson = isDecimal || note?.mime_type === "application/json";
    const plain = TYPES.find(([pattern]) => pattern.test(declared))?.[1] ?? "null";
    const isKey = (hasOneKey && Boolean(pk)) || note?.description === NOTES.key;
    return {
      name,
      at,
      declared,
      type: isDecimal ? "decimal" : isJson ? "null" : plain,
      isJson,
      isKey,
      note: note?.description,
    };
  });
}

async function readTable(
  db: Sqlite,
  table: FeatureTable,
  decoder: CellDecoder,
  file: InputFile,
  sink: Sink,
  options: ReadOptions,
): Promise<void> {
  const all = listColumns(db, table, decoder);
  const columns = all.filter(({ name }) => name.toLowerCase() !== table.geometry?.toLowerCase());
  const records = new RecordLayer(sink, options, {
    file: file.path,
    name: table.name,
    crs: table.crs,
    ...(table.geometry === undefined && { isTable: true }),
    columns,
  });
  const names = columns.map(({ at }) => `c${at}`);
  // The library would garble text that is not UTF-8, so text comes as bytes, and bytes as hexadecimal text.
  const selected = names.map(
    (c) => `CASE typeof(${c}) WHEN 'text' THEN CAST(${c} AS BLOB) WHEN 'blob' THEN hex(${c}) ELSE ${c} END AS ${c}`,
  );
  // A view could go on for ever.
  const statement = db.prepare(`
    WITH _rows (g, ${all.map(({ at }) => `c${at}`)}) AS (SELECT ${table.geometry === undefined ? "NULL" : quoted(table.geometry)}, * FROM main.${quoted(table.name)})
    SELECT ${["g", ...selected]} FROM _rows LIMIT ${file.size}`);
  try {
    let count = 0;
    for (const row of statement.iterate()) {
      const blob = row.g as Cell;
      const place = `feature ${++count} of "${table.name}"`;
      records.add(
        columns.map((column, i) => toValue(row[names[i]] as Cell, column, decoder, place)),
        blob === null ? null : records.explained(place, () => toShape(blob)),
      );
      if (blob instanceof Uint8Array) sink.advance(blob.length);
      // This lets Ctrl-C through, which takes the copy away.
      if (count % 5000 === 0) await setImmediate();
    }
  } finally {
    finalize(statement);
  }
}

function toShape(blob: Cell): Shape {
  const isMarked = blob instanceof Uint8Array && blob[0] === 0x47 && blob[1] === 0x50;
  const envelope = isMarked ? ENVELOPE_BYTES[(blob[3] >> 1) & 7] : undefined;
  if (!isMarked || envelope === undefined) throw new ShapeError("the geometry is not that of a GeoPackage");
  return parseWkb(viewOf(blob), 8 + envelope).shape;
}

/** SQLite lets any column hold any value. */
function toValue(
  cell: Cell,
  { type, declared, isJson }: SqlColumn,
  decoder: CellDecoder,
  place: string,
): Value | undefined {
  if (cell === null) return NULL;
  if (typeof cell === "string") return bytesValue(Buffer.from(cell, "hex"));
  if (cell instanceof Uint8Array) {
    const text = decoder.decode(asBuffer(cell), place);
    return isJson ? jsonValue(text) : type === "date" || type === "datetime" ? timeValue(text) : textValue(text);
  }
  if (type === "boolean" && (cell === 0 || cell === 1)) return booleanValue(cell === 1);
  if (typeof cell === "bigint" || (type !== "number" && Number.isSafeInteger(cell))) return numberValue(String(cell));
  return declared === "FLOAT" ? floatValue(cell) : doubleValue(cell);
}
