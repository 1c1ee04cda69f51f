/** Writes FlatGeobuf with a spatial index. The features keep their order, which the index follows. */
import { join } from "node:path";
import { Builder } from "flatbuffers";
import type { Chunks } from "../../files/output-file.js";
import { fileChunks, writeWithHeader } from "../../files/output-file.js";
import { type Box, isEmptyBox, packLevels, shapeBox } from "../../geometry/box.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import { curvedType, GEOMETRY_TYPES, type GeometryType, type Tree, toTree } from "../../geometry/curves/compound.js";
import { lineShape, type Ordinate, type Path, partsOf, pathThrough, type Shape } from "../../geometry/shape.js";
import { writeCoordinates } from "../../geometry/wkb.js";
import type { FieldType } from "../../values/values.js";
import { plainText } from "../../values/values.js";
import { Columns } from "../columns.js";
import { ZeroFill } from "../ordinates.js";
import type { LayerSummary, Output, OutputFeature } from "../target.js";
import {
  COLUMN,
  COLUMN_TYPES,
  type ColumnType,
  CRS,
  DEFAULT_NODE_SIZE,
  FEATURE,
  GEOMETRY,
  HEADER,
  indexBytes,
  MAGIC,
  NODE_BYTES,
} from "./schema.js";

const TYPES: Partial<Record<FieldType, ColumnType>> = {
  boolean: "Bool",
  integer: "Long",
  number: "Double",
  date: "DateTime",
  datetime: "DateTime",
  json: "Json",
  mixed: "Json",
};

export async function* writeFlatGeobuf(output: Output): Chunks {
  const [layer] = output.layers;
  const summary = await layer.summary();
  const columns = new Columns(output, layer, summary, {
    format: "FlatGeobuf",
    mostColumns: 2000,
    mostNameBytes: 255,
    lacks: ["decimal"],
  });
  const header = (extent: Box): Uint8Array => encodeHeader(output, summary, columns, extent);
  const start = MAGIC.length + header([0, 0, 0, 0]).length + indexBytes(summary.count, DEFAULT_NODE_SIZE);
  const path = join(output.folder, "features.fgb");
  await writeWithHeader(path, start, async (out, flush) => {
    const [boxes, offsets] = [new Float64Array(4 * summary.count), new Float64Array(summary.count)];
    const [builder, values] = [new Builder(2 ** 12), new ByteWriter()];
    const fill = new ZeroFill(output, layer, "FlatGeobuf");
    let n = 0;
    for await (const batch of layer.features()) {
      const before = flush() - start;
      for (const feature of batch) {
        boxes.set(shapeBox(feature.shape), 4 * n);
        offsets[n++] = before + out.length;
        encodeValues(values, columns, feature);
        out.append(encodeFeature(builder, summary, fill, feature.shape, values.written()));
      }
    }
    const levels = packLevels(boxes, DEFAULT_NODE_SIZE);
    const extent = [...levels[levels.length - 1]] as Box;
    return Buffer.concat([MAGIC, header(isEmptyBox(extent) ? [0, 0, 0, 0] : extent), encodeIndex(levels, offsets)]);
  });
  yield* fileChunks(path);
}

/** The root comes first. A leaf points at its feature, and any other node at its first child. */
function encodeIndex(levels: Float64Array[], offsets: Float64Array): Buffer {
  const bytes = Buffer.alloc(indexBytes(offsets.length, DEFAULT_NODE_SIZE));
  for (let depth = levels.length - 1, node = 0; depth >= 0 && offsets.length > 0; depth--) {
    const level = levels[depth];
    const below = node + level.length / 4;
    for (let i = 0; i < level.length / 4; i++, node++) {
      for (let k = 0; k < 4; k++) bytes.writeDoubleLE(level[4 * i + k], NODE_BYTES * node + 8 * k);
      bytes.writeBigUInt64LE(BigInt(depth > 0 ? below + i * DEFAULT_NODE_SIZE : offsets[i]), NODE_BYTES * node + 32);
    }
  }
  return bytes;
}

/** A builder works backwards, and wants what a table points at before the table. */
function table(builder: Builder, offsets: [slot: number, offset: number][], addScalars?: () => void): number {
  builder.startObject(HEADER.crs + 1);
  for (const [slot, offset] of offsets) builder.addFieldOffset(slot, offset, 0);
  addScalars?.();
  return builder.endObject();
}

function tables(builder: Builder, offsets: number[]): number {
  builder.startVector(4, offsets.length, 4);
  for (const offset of offsets.toReversed()) builder.addOffset(offset);
  return builder.endVector();
}

const coordinates = new ByteWriter();

/** The builder would take each double apart, so it gets them as aligned bytes, and the length is then put right. */
function doubles(builder: Builder, paths: Path[]): number {
  coordinates.length = 0;
  for (const path of paths) writeCoordinates(coordinates, path);
  builder.prep(8, coordinates.length);
  const vector = builder.createByteVector(coordinates.written());
  builder.dataBuffer().writeInt32(builder.dataBuffer().capacity() - vector, coordinates.length / 8);
  return vector;
}

function encodeHeader(
  { layers, crs }: Output,
  { types, count, hasCurves, hasHeights, hasMeasures }: LayerSummary,
  columns: Columns,
  extent: Box,
): Uint8Array {
  const builder = new Builder();
  const text = (value: string | undefined): number => (value ? builder.createString(value) : 0);
  const described = columns.list.map(({ name, type, note }) =>
    table(
      builder,
      [
        [COLUMN.name, text(name)],
        [COLUMN.description, text(note)],
      ],
      () => builder.addFieldInt8(COLUMN.type, COLUMN_TYPES.indexOf(TYPES[type] ?? "String"), 0),
    ),
  );
  const { authority = undefined, code = 0 } = crs.label.kind === "code" && !crs.label.vertical ? crs.label : {};
  const system =
    crs.srid &&
    table(
      builder,
      [
        [CRS.authority, text(authority)],
        [CRS.wkt, text(code ? "" : crs.wkt)],
      ],
      () => builder.addFieldInt32(CRS.code, code, 0),
    );
  const offsets: [number, number][] = [
    [HEADER.name, text(layers[0].name)],
    [HEADER.envelope, doubles(builder, [extent])],
    [HEADER.columns, tables(builder, described)],
    [HEADER.crs, system],
  ];
  const root = table(builder, offsets, () => {
    builder.addFieldInt8(
      HEADER.geometryType,
      types.length === 1 ? codeOf(hasCurves ? curvedType(types[0]) : types[0]) : 0,
      0,
    );
    builder.addFieldInt8(HEADER.hasZ, Number(hasHeights), 0);
    builder.addFieldInt8(HEADER.hasM, Number(hasMeasures), 0);
    builder.addFieldInt64(HEADER.count, BigInt(count), 0n);
    builder.addFieldInt16(HEADER.nodeSize, count > 0 ? DEFAULT_NODE_SIZE : 0, DEFAULT_NODE_SIZE);
  });
  builder.finishSizePrefixed(root);
  return builder.asUint8Array();
}

const codeOf = (type: GeometryType): number => GEOMETRY_TYPES.indexOf(type) + 1;

function encodeFeature(
  builder: Builder,
  summary: LayerSummary,
  fill: ZeroFill,
  shape: Shape | null,
  values: Uint8Array,
): Uint8Array {
  builder.clear();
  const geometry = shape ? encodeGeometry(builder, toTree(shape, summary.hasCurves), summary, fill) : 0;
  const properties = values.length > 0 ? builder.createByteVector(values) : 0;
  builder.finishSizePrefixed(
    table(builder, [
      [FEATURE.geometry, geometry],
      [FEATURE.properties, properties],
    ]),
  );
  return builder.asUint8Array();
}

function encodeGeometry(builder: Builder, tree: Tree, summary: LayerSummary, fill: ZeroFill): number {
  const type = "type" in tree ? tree.type : "shape" in tree ? tree.shape.type : "CircularString";
  const addType = (): void => builder.addFieldInt8(GEOMETRY.type, codeOf(type as GeometryType), 0);
  const composed = (members: Tree[]): number =>
    table(
      builder,
      [
        [
          GEOMETRY.parts,
          tables(
            builder,
            members.map((member) => encodeGeometry(builder, member, summary, fill)),
          ),
        ],
      ],
      addType,
    );
  if ("members" in tree) return composed(tree.members);
  const shape = "shape" in tree ? tree.shape : lineShape(pathThrough(tree.segment.coordinates));
  if (type === "MultiPolygon" || type === "GeometryCollection")
    return composed(partsOf(shape).map((part) => ({ shape: part })));
  const paths = shape.polygons[0] ?? shape.lines;
  let ends = 0;
  if (paths.length > 1) {
    let end = paths.reduce((sum, path) => sum + path.length / 2, 0);
    builder.startVector(4, paths.length, 4);
    for (const path of paths.toReversed()) {
      builder.addInt32(end);
      end -= path.length / 2;
    }
    ends = builder.endVector();
  }
  const all = shape.points.length > 0 ? shape.points : paths;
  const values = (ordinate: Ordinate): number =>
    doubles(
      builder,
      all.map((path) => fill.valuesOf(path, ordinate)),
    );
  return table(
    builder,
    [
      [GEOMETRY.ends, ends],
      [GEOMETRY.xy, doubles(builder, all)],
      [GEOMETRY.z, summary.hasHeights ? values("z") : 0],
      [GEOMETRY.m, summary.hasMeasures ? values("m") : 0],
    ],
    addType,
  );
}

function encodeValues(out: ByteWriter, columns: Columns, feature: OutputFeature): void {
  out.length = 0;
  for (const [i, value] of columns.values(feature).entries()) {
    if (value.type === "null") continue;
    const column = columns.list[i];
    const type = TYPES[column.type];
    out.byte(i & 0xff);
    out.byte(i >> 8);
    if (type === "Bool") out.byte(Number(value.json === "true"));
    else if (type === "Double") out.double(columns.toDouble(value, column), true);
    else if (type === "Long") {
      const at = out.reserve(8);
      out.view.setBigInt64(at, BigInt(value.json), true);
    } else {
      const at = out.reserve(4);
      out.utf8(type === "Json" ? value.json : plainText(value));
      out.view.setUint32(at, out.length - at - 4, true);
    }
  }
}
