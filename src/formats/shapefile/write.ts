import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Chunks } from "../../files/output-file.js";
import { fileChunks, writeWithHeader } from "../../files/output-file.js";
import { type Box, emptyBox, growBox, isEmptyBox, shapeBox } from "../../geometry/box.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import { ringSense } from "../../geometry/orientation.js";
import {
  emptyShape,
  type Ordinate,
  type Path,
  partCount,
  type Shape,
  type ShapeType,
  valuesOf,
} from "../../geometry/shape.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { ZeroFill } from "../ordinates.js";
import type { Output, OutputLayer } from "../target.js";
import { HEADER, MULTIPOINT, NO_MEASURE, POINT, POLYGON, POLYLINE, SHP_MAGIC, WITH_Z } from "./shp.js";
import { DbfWriter } from "./write-dbf.js";

const MAX_BYTES = 2 ** 31 - 1;

/** A shapefile holds one of these. */
export type Kind = "points" | "lines" | "polygons";
const KINDS: Record<Kind, ShapeType> = { points: "Point", lines: "LineString", polygons: "Polygon" };

export async function kindsOf(layer: OutputLayer): Promise<Kind[]> {
  const { types } = await layer.summary();
  const all = Object.keys(KINDS) as Kind[];
  const found = new Set(all.filter((kind) => types.some((type) => type.endsWith(KINDS[kind]))));
  if (types.includes("GeometryCollection")) {
    for await (const batch of layer.features())
      for (const kind of all) if (batch.some(({ shape }) => shape?.[kind].length)) found.add(kind);
  }
  return found.size > 0 ? all.filter((kind) => found.has(kind)) : ["points"];
}

export async function* writeShapefile(output: Output): Chunks {
  const [layer] = output.layers;
  const kinds = await kindsOf(layer);
  const hint = "Export a .zip, which holds all the files, or a .gpkg.";
  if (kinds.length > 1)
    throw invalidArgument(`layer "${layer.name}" has ${kinds.join(" and ")}, and a shapefile holds one kind`, hint);
  const main = join(output.folder, "features.shp");
  await writeParts(output, layer, kinds[0], true, (extension) => {
    const path = extension === ".shp" ? main : output.sidecar(extension);
    if (path) return path;
    throw invalidArgument("a shapefile is several files, and so cannot be one stream", hint);
  });
  yield* fileChunks(main);
}

/** Writes the parts of one kind that a layer's features have. With `takesRest`, also the features that have no parts at all. */
export async function writeParts(
  output: Output,
  layer: OutputLayer,
  kind: Kind,
  takesRest: boolean,
  pathOf: (extension: string) => string,
): Promise<void> {
  const summary = await layer.summary();
  const isSingle = !summary.types.some((type) => type === "MultiPoint" || type === "GeometryCollection");
  const code = { points: isSingle ? POINT : MULTIPOINT, lines: POLYLINE, polygons: POLYGON }[kind];
  const ranges: Ranges = {
    z: summary.hasHeights ? [Infinity, -Infinity] : undefined,
    m: summary.hasMeasures ? [Infinity, -Infinity] : undefined,
  };
  const fill = new ZeroFill(output, layer, "a shapefile");
  const table = new DbfWriter(output, layer, summary);
  writeFileSync(pathOf(".cpg"), "UTF-8");
  if (output.crs.wkt) writeFileSync(pathOf(".prj"), output.crs.wkt);
  await table.measure();
  const [index, extent] = [new ByteWriter(), emptyBox()];
  await writeWithHeader(pathOf(".shp"), HEADER, async (shp, flushShp) => {
    let size = HEADER;
    await writeWithHeader(pathOf(".dbf"), table.headerBytes, async (dbf, flushDbf) => {
      for await (const batch of layer.features()) {
        for (const feature of batch) {
          const { shape } = feature;
          const parts = shape?.type.endsWith(KINDS[kind])
            ? shape
            : { ...emptyShape("GeometryCollection"), [kind]: shape?.[kind] ?? [] };
          if (partCount(parts) === 0 && !(takesRest && (!shape || partCount(shape) === 0))) continue;
          const at = shp.reserve(8);
          growBox(extent, writeRecord(shp, parts, code, ranges, fill));
          const words = (shp.length - at - 8) / 2;
          shp.view.setInt32(at, index.length / 8 + 1);
          shp.view.setInt32(at + 4, words);
          index.int32((size + at) / 2);
          index.int32(words);
          table.record(dbf, feature);
        }
        size = flushShp();
        if (Math.max(size, flushDbf()) > MAX_BYTES)
          throw new TopostoreError(
            "limit-exceeded",
            `layer "${layer.name}" is larger than the 2 GiB that a shapefile holds`,
            { hint: "Export it as a GeoPackage." },
          );
      }
      dbf.byte(0x1a);
      return table.header(index.length / 8);
    });
    return header(size, code, extent, ranges);
  });
  writeFileSync(pathOf(".shx"), Buffer.concat([header(HEADER + index.length, code, extent, ranges), index.written()]));
}

/** The least and the greatest value so far, for each ordinate that the file has. */
type Ranges = Record<Ordinate, [number, number] | undefined>;

/** The format's way to say that a vertex has no measure. */
const MISSING_MEASURE = 10 * NO_MEASURE;

/** A type with Z may have M too. */
const typeOf = (code: number, { z, m }: Ranges): number => code + (z ? WITH_Z : m ? 2 * WITH_Z : 0);

function header(size: number, code: number, extent: Box, ranges: Ranges): Buffer {
  const bytes = Buffer.alloc(HEADER);
  bytes.writeInt32BE(SHP_MAGIC, 0);
  bytes.writeInt32BE(size / 2, 24);
  bytes.writeInt32LE(1000, 28);
  bytes.writeInt32LE(typeOf(code, ranges), 32);
  const bounds = isEmptyBox(extent) ? [] : [...extent, ...(ranges.z ?? [0, 0]), ...(ranges.m ?? [])];
  for (const [i, value] of bounds.entries()) bytes.writeDoubleLE(Number.isFinite(value) ? value : 0, 36 + 8 * i);
  return bytes;
}

/** Shells run clockwise, and holes the other way. It widens the `ranges`. */
function writeRecord(out: ByteWriter, shape: Shape, code: number, ranges: Ranges, fill: ZeroFill): Box {
  const box = shapeBox(shape);
  out.int32(isEmptyBox(box) ? 0 : typeOf(code, ranges), true);
  if (isEmptyBox(box)) return box;
  const paths: [path: Path, isReversed: boolean][] =
    code === POLYGON
      ? shape.polygons.flatMap((rings) =>
          rings.map((ring, i): [Path, boolean] => [ring, ringSense(ring) === (i === 0 ? 1 : -1)]),
        )
      : (code === POLYLINE ? shape.lines : shape.points).map((path) => [path, false]);
  const hasParts = code === POLYGON || code === POLYLINE;
  if (code !== POINT) {
    for (const value of box) out.double(value, true);
    if (hasParts) out.int32(paths.length, true);
    out.int32(
      paths.reduce((sum, [path]) => sum + path.length / 2, 0),
      true,
    );
  }
  for (let i = 0, first = 0; hasParts && i < paths.length; first += paths[i++][0].length / 2) out.int32(first, true);
  for (const [path, isReversed] of paths) {
    const at = out.reserve(8 * path.length);
    const { view } = out;
    for (let i = 0; i < path.length; i++)
      view.setFloat64(at + 8 * i, path[isReversed ? (path.length - 1 - i) ^ 1 : i], true);
  }
  const column = (read: (path: Path) => number[]): number[] =>
    paths.flatMap(([path, isReversed]) => (isReversed ? read(path).toReversed() : read(path)));
  if (ranges.z)
    writeValues(
      out,
      column((path) => fill.valuesOf(path, "z")),
      ranges.z,
      code,
    );
  if (ranges.m)
    writeValues(
      out,
      column((path) => valuesOf(path, "m")),
      ranges.m,
      code,
    );
  return box;
}

/** All but a point have their range first. */
function writeValues(out: ByteWriter, values: number[], whole: [number, number], code: number): void {
  const known = values.filter(Number.isFinite);
  const range = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? Number.NaN));
  if (known.length > 0) whole.splice(0, 2, Math.min(whole[0], range[0]), Math.max(whole[1], range[1]));
  for (const value of code === POINT ? values : range.concat(values))
    out.double(Number.isNaN(value) ? MISSING_MEASURE : value, true);
}
