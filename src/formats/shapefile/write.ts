import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Box, emptyBox, growBox, isEmptyBox, shapeBox } from "../../geometry/box.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import { ringSense } from "../../geometry/orientation.js";
import { emptyShape, type Path, partCount, type Shape, type ShapeType } from "../../geometry/shape.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { ZeroFill } from "../ordinates.js";
import { fileChunks, writeWithHeader } from "../output-file.js";
import type { Chunks, Output, OutputLayer } from "../target.js";
import { HEADER, MULTIPOINT, POINT, POLYGON, POLYLINE, SHP_MAGIC, WITH_Z } from "./shp.js";
import { DbfWriter } from "./write-dbf.js";

const MAX_BYTES = 2 ** 31 - 1;

/** A shapefile holds one of these. */
export type Kind = "points" | "lines" | "polygons";
const KINDS: Record<Kind, ShapeType> = { points: "Point", lines: "LineString", polygons: "Polygon" };

export async function kindsOf(layer: OutputLayer): Promise<Kind[]> {
  const { types } = await layer.survey();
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
  const survey = await layer.survey();
  const isSingle = !survey.types.some((type) => type === "MultiPoint" || type === "GeometryCollection");
  const code = { points: isSingle ? POINT : MULTIPOINT, lines: POLYLINE, polygons: POLYGON }[kind];
  const levels: Range | undefined = survey.hasHeights ? [Infinity, -Infinity] : undefined;
  const fill = new ZeroFill(output, layer, "a shapefile");
  const table = new DbfWriter(output, layer, survey);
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
          growBox(extent, writeRecord(shp, parts, code, levels, fill));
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
    return header(size, code, extent, levels);
  });
  writeFileSync(pathOf(".shx"), Buffer.concat([header(HEADER + index.length, code, extent, levels), index.written()]));
}

/** The lowest and the highest height. */
type Range = [number, number];

function header(size: number, code: number, extent: Box, levels: Range | undefined): Buffer {
  const bytes = Buffer.alloc(HEADER);
  bytes.writeInt32BE(SHP_MAGIC, 0);
  bytes.writeInt32BE(size / 2, 24);
  bytes.writeInt32LE(1000, 28);
  bytes.writeInt32LE(code + (levels ? WITH_Z : 0), 32);
  for (const [i, value] of (isEmptyBox(extent) ? [] : [...extent, ...(levels ?? [])]).entries())
    bytes.writeDoubleLE(value, 36 + 8 * i);
  return bytes;
}

/** Shells run clockwise, and holes the other way. It has heights if there are `levels`, which it widens. */
function writeRecord(out: ByteWriter, shape: Shape, code: number, levels: Range | undefined, fill: ZeroFill): Box {
  const box = shapeBox(shape);
  out.int32(isEmptyBox(box) ? 0 : code + (levels ? WITH_Z : 0), true);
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
  if (!levels) return box;
  const heights = paths.flatMap(([path, isReversed]) =>
    isReversed ? fill.valuesOf(path).toReversed() : fill.valuesOf(path),
  );
  const known = heights.filter(Number.isFinite);
  const range = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0] ?? 0));
  if (known.length > 0) levels.splice(0, 2, Math.min(levels[0], range[0]), Math.max(levels[1], range[1]));
  for (const value of code === POINT ? heights : range.concat(heights)) out.double(value, true);
  return box;
}
