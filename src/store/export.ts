import { createWriteStream, existsSync } from "node:fs";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { checkChangeset, requireDataset, requireLayers } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import type { LayerRow } from "../db/tables.js";
import { writeGeoJson } from "../formats/geojson/write.js";
import { extensionOf } from "../formats/input-file.js";
import { writeWhole } from "../formats/output-file.js";
import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { requireStructure } from "../profiles/profiles.js";
import { crsOfSrid } from "./crs.js";
import { featureRows, PRIMITIVES, type Primitives, primitiveRows } from "./export-rows.js";
import { datumWarnings, transformFailed } from "./transform.js";

export interface ExportOptions {
  /** By default all of them. */
  layers?: string[];
  /** Writes these instead of the features. */
  primitives?: Primitives;
  /** By default the dataset's own. */
  srid?: number;
  /** Writes the features as this changeset left them. */
  asOf?: number;
  /** Whether an existing file may be replaced. */
  overwrite?: boolean;
}

export interface ExportResult {
  dataset: string;
  /** How many features or primitives were written. */
  features: number;
  srid: number;
  warnings: Problem[];
}

/** A file appears whole or not at all. A stream is left open. */
export async function exportDataset(
  database: Database,
  name: string,
  target: string | Writable,
  options: ExportOptions,
): Promise<ExportResult> {
  checkOptions(options);
  if (typeof target !== "string")
    return exportTo(database, name, options, (text) => pipeline(text, target, { end: false }));
  checkTarget(target, options.overwrite);
  return writeWhole(target, (path) =>
    exportTo(database, name, options, (text) => pipeline(text, createWriteStream(path))),
  );
}

function checkOptions({ primitives, layers, asOf }: ExportOptions): void {
  if (primitives !== undefined && !PRIMITIVES.includes(primitives)) {
    throw new TopostoreError("invalid-argument", `"${primitives}" are not primitives`, {
      hint: `Choose from: ${PRIMITIVES.join(", ")}.`,
    });
  }
  if (primitives && asOf !== undefined) {
    throw new TopostoreError("invalid-argument", "history keeps features, not primitives", {
      hint: "Pass either --as-of or --primitives.",
    });
  }
  if (primitives && layers) {
    throw new TopostoreError("invalid-argument", "primitives belong to no layer", {
      hint: "Pass either --layer or --primitives.",
    });
  }
}

function checkTarget(path: string, overwrite = false): void {
  if (![".geojson", ".json"].includes(extensionOf(path))) {
    throw new TopostoreError("unknown-format", `cannot tell from its name how to write ${path}`, {
      hint: "End the name with .geojson or .json.",
    });
  }
  if (!overwrite && existsSync(path)) {
    throw new TopostoreError("file-exists", `${path} exists already`, { hint: "Pass --overwrite to replace it." });
  }
}

function exportTo(
  database: Database,
  name: string,
  options: ExportOptions,
  save: (text: AsyncIterable<string>) => Promise<void>,
): Promise<ExportResult> {
  return database.read(name, async (session) => {
    const dataset = await requireDataset(session, name);
    if (options.asOf !== undefined) checkChangeset(dataset, options.asOf, 0);
    const { primitives, srid = dataset.srid } = options;
    if (primitives) requireStructure(dataset, primitives);
    const from = await crsOfSrid(session, dataset.srid);
    const to = await crsOfSrid(session, srid);
    if (srid !== dataset.srid && (srid === 0 || dataset.srid === 0))
      throw transformFailed(from, to, "local coordinates have no place on Earth");
    const layers = await layersOf(session, options);
    const reading = { session, from, to, count: 0 };
    const rows = primitives ? primitiveRows(reading, primitives) : featureRows(reading, layers, options.asOf);
    await save(
      writeGeoJson({ crs: to.label, layers: primitives ? [primitives] : layers.map((layer) => layer.name) }, rows),
    );
    const warnings = datumWarnings(name, from, to);
    if (!primitives && layers.length > 1) {
      warnings.push(
        problem("layers-combined", `GDAL and QGIS will read the ${layers.length} layers as one`, {
          hint: "For them, export each with --layer.",
        }),
      );
    }
    return { dataset: name, features: reading.count, srid, warnings };
  });
}

/** Unless they are named, empty layers are left out. */
async function layersOf(session: Session, { layers: names, asOf }: ExportOptions): Promise<LayerRow[]> {
  const layers = await requireLayers(session, names);
  const features = asOf === undefined ? "feature" : `feature_as_of(${asOf})`;
  const used = await session.rows<{ name: string }>(
    `SELECT name FROM layer WHERE EXISTS (SELECT FROM ${features} f WHERE f.layer = name)`,
  );
  return names || used.length === 0 ? layers : layers.filter((layer) => used.some(({ name }) => name === layer.name));
}
