/** Writes a GeoPackage of version 1.3, with a table and a spatial index for each layer. */
import { join } from "node:path";
import type { Chunks } from "../../files/output-file.js";
import { fileChunks } from "../../files/output-file.js";
import { type Box, emptyBox, growBox, isEmptyBox, shapeBox } from "../../geometry/box.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import { curvedType } from "../../geometry/curves/compound.js";
import { type Ordinate, ordinatesOf, type Shape } from "../../geometry/shape.js";
import { writeWkb } from "../../geometry/wkb.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import type { FieldType, Value } from "../../values/values.js";
import { plainText } from "../../values/values.js";
import { Columns, type OutputColumn, spareName } from "../columns.js";
import type { LayerSummary, Output, OutputFeature, OutputLayer } from "../target.js";
import { createCatalogue, describeAttributes, describeTable, isJson, type Presence } from "./catalogue.js";
import { addSpatialIndex, declareSpatialIndexes, type Indexed } from "./spatial-index.js";
import { type Cell, finalize, isSqliteError, quoted, type Sqlite, withSqlite } from "./sqlite.js";
import { spellTime } from "./times.js";

const TYPES: Partial<Record<FieldType, string>> = {
  boolean: "BOOLEAN",
  integer: "INTEGER",
  number: "REAL",
  date: "DATE",
  datetime: "DATETIME",
};

export async function* writeGeoPackage(output: Output): Chunks {
  const path = join(output.folder, "features.gpkg");
  await withSqlite(path, async (db) => {
    createCatalogue(db, output.crs);
    const tables: Indexed[] = [];
    for (const layer of output.layers) {
      if (layer.geometryType === "none") await writeAttributes(db, output, layer);
      else tables.push(await writeFeatures(db, output, layer));
    }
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

/** The names and the columns of a layer's table. `declared` is the SQL for those of its fields. */
function planTable(
  output: Output,
  layer: OutputLayer,
  summary: LayerSummary,
): { indexed: Indexed; columns: Columns; declared: string } {
  const table = layer.name.replace(/^(?=gpkg|sqlite_|rtree_)/, "layer_");
  if (table !== layer.name)
    output.warn(problem("format-limit", `layer "${layer.name}" is called "${table}" in a GeoPackage`));
  const indexed = { table, id: spareName(layer, "fid"), geometry: spareName(layer, "geom") };
  const columns = new Columns(output, layer, summary, {
    format: "a GeoPackage",
    mostColumns: 1998,
    mostNameBytes: 2 ** 16,
    lacks: ["decimal"],
    hasRowIds: true,
  });
  const declared = columns.list.map((column) => `, ${quoted(column.name)} ${TYPES[column.type] ?? "TEXT"}`).join("");
  return { indexed, columns, declared };
}

async function writeAttributes(db: Sqlite, output: Output, layer: OutputLayer): Promise<void> {
  const summary = await layer.summary();
  const { indexed, columns, declared } = planTable(output, layer, summary);
  db.exec(
    `CREATE TABLE ${quoted(indexed.table)} (${quoted(indexed.id)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL${declared})`,
  );
  const insert = db.prepare(`INSERT INTO ${quoted(indexed.table)} VALUES (?${", ?".repeat(columns.list.length)})`);
  try {
    for await (const batch of layer.features(false))
      for (const feature of batch)
        insert.run([summary.keys === "numbers" ? BigInt(feature.key) : null, ...cellsOf(feature, columns)]);
  } finally {
    finalize(insert);
  }
  describeAttributes(db, indexed.table, columns.list);
}

async function writeFeatures(db: Sqlite, output: Output, layer: OutputLayer): Promise<Indexed> {
  const summary = await layer.summary();
  const { indexed, columns, declared } = planTable(output, layer, summary);
  const { table } = indexed;
  const srid = output.crs.srid || -1;
  const isCurved = summary.hasCurves && summary.types.length === 1;
  const type =
    summary.types.length === 1
      ? (isCurved ? curvedType(summary.types[0]) : summary.types[0]).toUpperCase()
      : "GEOMETRY";
  const counts = { shapes: 0, z: 0, m: 0 };
  db.exec(
    `CREATE TABLE ${quoted(table)} (${quoted(indexed.id)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, ${quoted(indexed.geometry)} ${type}${declared})`,
  );

  const [ids, boxes, extent] = [new Float64Array(summary.count), new Float64Array(4 * summary.count), emptyBox()];
  const insert = db.prepare(`INSERT INTO ${quoted(table)} VALUES (?, ?${", ?".repeat(columns.list.length)})`);
  try {
    const out = new ByteWriter();
    let n = 0;
    for await (const batch of layer.features()) {
      for (const feature of batch) {
        const box = shapeBox(feature.shape);
        growBox(extent, box);
        boxes.set(box, 4 * n);
        ids[n] = summary.keys === "numbers" ? Number(feature.key) : n + 1;
        insert.run([
          BigInt(ids[n++]),
          feature.shape && encodeGeometry(out, feature.shape, box, srid, isCurved),
          ...cellsOf(feature, columns),
        ]);
        if (feature.shape) counts.shapes++;
        for (const ordinate of ordinatesOf(feature.shape)) counts[ordinate]++;
      }
    }
  } finally {
    finalize(insert);
  }

  const presence = (ordinate: Ordinate): Presence =>
    counts[ordinate] === 0 ? "none" : counts[ordinate] === counts.shapes ? "all" : "some";
  const [z, m] = [presence("z"), presence("m")];
  describeTable(db, indexed, { type, srid, extent, z, m, hasCurves: summary.hasCurves, columns: columns.list });
  addSpatialIndex(db, indexed, ids, boxes);
  return indexed;
}

const cellsOf = (feature: OutputFeature, columns: Columns): Cell[] =>
  columns.values(feature).map((value, i) => toCell(value, columns.list[i], columns));

function toCell(value: Value, column: OutputColumn, columns: Columns): Cell {
  if (value.type === "null") return null;
  if (column.type === "boolean") return Number(value.json === "true");
  if (column.type === "integer") return BigInt(value.json);
  if (column.type === "number") return columns.toDouble(value, column);
  if (column.type !== "datetime") return isJson(column) ? value.json : plainText(value);
  const { time, losses } = spellTime(plainText(value));
  for (const loss of losses) columns.warn(column, loss);
  return time;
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
