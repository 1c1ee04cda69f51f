/** Writes a GeoPackage of version 1.3, with a table and a spatial index for each layer. */
import { join } from "node:path";
import { type Box, emptyBox, growBox, isEmptyBox, shapeBox } from "../../geometry/box.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import { WGS84 } from "../../geometry/crs.js";
import { curvedType, GEOMETRY_TYPES } from "../../geometry/curves/compound.js";
import { hasHeights, SHAPE_TYPES, type Shape } from "../../geometry/shape.js";
import { writeWkb } from "../../geometry/wkb.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { Columns, type OutputColumn, spareName } from "../columns.js";
import { fileChunks } from "../output-file.js";
import type { FieldType, Value } from "../source.js";
import type { Chunks, Output, OutputLayer } from "../target.js";
import { plainText } from "../values.js";
import { addSpatialIndex, declareSpatialIndexes, type Indexed } from "./spatial-index.js";
import { type Cell, finalize, isSqliteError, quoted, type Sqlite, withSqlite } from "./sqlite.js";

const TYPES: Partial<Record<FieldType, string>> = {
  boolean: "BOOLEAN",
  integer: "INTEGER",
  number: "REAL",
  date: "DATE",
  datetime: "DATETIME",
};

const SPECIFICATION = "http://www.geopackage.org/spec120/#extension_";

const CATALOGUE = `
  PRAGMA journal_mode = off; PRAGMA application_id = 0x47504b47; PRAGMA user_version = 10300; BEGIN;
  CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
  CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
  CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
  CREATE TABLE gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL, scope TEXT NOT NULL,
    UNIQUE (table_name, column_name, extension_name));
  CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT, mime_type TEXT,
    constraint_name TEXT, PRIMARY KEY (table_name, column_name), UNIQUE (table_name, name));
  CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC, min_is_inclusive BOOLEAN,
    max NUMERIC, max_is_inclusive BOOLEAN, description TEXT, UNIQUE (constraint_name, constraint_type, value));
  INSERT INTO gpkg_extensions SELECT column1, NULL, 'gpkg_schema', '${SPECIFICATION}schema', 'read-write'
  FROM (VALUES ('gpkg_data_columns'), ('gpkg_data_column_constraints'));
  INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL), ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL),
    ('WGS 84', 4326, 'EPSG', 4326, '${WGS84}', NULL)`;

export async function* writeGeoPackage(output: Output): Chunks {
  const path = join(output.folder, "features.gpkg");
  const { label, srid, name, wkt } = output.crs;
  await withSqlite(path, async (db) => {
    db.exec(CATALOGUE);
    const { authority = "NONE", code = srid } = label.kind === "code" ? label : {};
    if (srid !== 0)
      db.run("INSERT OR REPLACE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", [
        name,
        srid,
        authority,
        code,
        wkt,
      ]);
    const tables: Indexed[] = [];
    for (const layer of output.layers) tables.push(await writeTable(db, output, layer));
    declareSpatialIndexes(db, tables);
    db.exec("COMMIT");
  }).catch((cause: unknown) => {
    if (!isSqliteError(cause)) throw cause;
    throw new TopostoreError("file-unwritable", `cannot write the GeoPackage: ${cause.message}`, {
      hint: "Check the free space.",
      cause,
    });
  });
  yield* fileChunks(path);
}

async function writeTable(db: Sqlite, output: Output, layer: OutputLayer): Promise<Indexed> {
  const survey = await layer.survey();
  const table = layer.name.replace(/^(?=gpkg|sqlite_|rtree_)/, "layer_");
  if (table !== layer.name)
    output.warn(problem("format-limit", `layer "${layer.name}" is called "${table}" in a GeoPackage`));
  const indexed = { table, id: spareName(layer, "fid"), geometry: spareName(layer, "geom") };
  const columns = new Columns(output, layer, survey, {
    format: "a GeoPackage",
    mostColumns: 1998,
    mostNameBytes: 2 ** 16,
    lacks: ["decimal"],
    hasRowIds: true,
  });
  const srid = output.crs.srid || -1;
  const isCurved = survey.hasCurves && survey.types.length === 1;
  const type =
    survey.types.length === 1 ? (isCurved ? curvedType(survey.types[0]) : survey.types[0]).toUpperCase() : "GEOMETRY";
  let flatCount = 0;
  const declared = columns.list.map((column) => `, ${quoted(column.name)} ${TYPES[column.type] ?? "TEXT"}`).join("");
  db.exec(
    `CREATE TABLE ${quoted(table)} (${quoted(indexed.id)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, ${quoted(indexed.geometry)} ${type}${declared})`,
  );

  const [ids, boxes, extent] = [new Float64Array(survey.count), new Float64Array(4 * survey.count), emptyBox()];
  const insert = db.prepare(`INSERT INTO ${quoted(table)} VALUES (?, ?${", ?".repeat(columns.list.length)})`);
  try {
    const out = new ByteWriter();
    let n = 0;
    for await (const batch of layer.features()) {
      for (const feature of batch) {
        const box = shapeBox(feature.shape);
        growBox(extent, box);
        boxes.set(box, 4 * n);
        ids[n] = survey.keys === "numbers" ? Number(feature.key) : n + 1;
        const cells = columns.values(feature).map((value, i) => toCell(value, columns.list[i], columns));
        insert.run([
          BigInt(ids[n++]),
          feature.shape && encodeGeometry(out, feature.shape, box, srid, isCurved),
          ...cells,
        ]);
        if (feature.shape && !hasHeights(feature.shape)) flatCount++;
      }
    }
  } finally {
    finalize(insert);
  }

  const bounds = isEmptyBox(extent) ? extent.map(() => null) : extent;
  db.run(
    "INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id, min_x, min_y, max_x, max_y) VALUES (?, ?, 'features', ?, ?, ?, ?, ?)",
    [table, table, srid, ...bounds],
  );
  // Heights are prohibited (0), mandatory (1) or optional (2).
  const z = !survey.hasHeights ? 0 : flatCount === 0 ? 1 : 2;
  db.run("INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, 0)", [table, indexed.geometry, type, srid, z]);
  for (const name of survey.hasCurves ? GEOMETRY_TYPES.slice(SHAPE_TYPES.length) : []) {
    const extension = [table, indexed.geometry, `gpkg_geom_${name.toUpperCase()}`];
    db.run(`INSERT INTO gpkg_extensions VALUES (?, ?, ?, '${SPECIFICATION}geometry_types', 'read-write')`, extension);
  }
  db.run(`INSERT INTO gpkg_extensions VALUES (?, ?, 'gpkg_rtree_index', '${SPECIFICATION}rtree', 'write-only')`, [
    table,
    indexed.geometry,
  ]);
  for (const column of columns.list.filter((other) => other.note || isJson(other))) {
    const described = [table, column.name, column.note ?? null, isJson(column) ? "application/json" : null];
    db.run(
      "INSERT INTO gpkg_data_columns (table_name, column_name, description, mime_type) VALUES (?, ?, ?, ?)",
      described,
    );
  }
  addSpatialIndex(db, indexed, ids, boxes);
  return indexed;
}

const isJson = ({ type }: OutputColumn): boolean => type === "json" || type === "mixed";

function toCell(value: Value, column: OutputColumn, columns: Columns): Cell {
  if (value.type === "null") return null;
  if (column.type === "boolean") return Number(value.json === "true");
  if (column.type === "integer") return BigInt(value.json);
  if (column.type === "number") return columns.toDouble(value, column);
  return isJson(column) ? value.json : plainText(value);
}

/** The flags say little-endian, and whether it is empty or has an envelope. A point needs none. */
function encodeGeometry(out: ByteWriter, shape: Shape, box: Box, srid: number, isCurved: boolean): Uint8Array {
  const hasEnvelope = !isEmptyBox(box) && shape.type !== "Point";
  out.length = 0;
  out.int32(0x47500001 | (isEmptyBox(box) ? 0x10 : 0) | (hasEnvelope ? 2 : 0));
  out.int32(srid, true);
  if (hasEnvelope) for (const side of [0, 2, 1, 3]) out.double(box[side], true);
  writeWkb(out, shape, 0, isCurved);
  return out.written();
}
