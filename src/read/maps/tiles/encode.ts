/** Writes the protocol buffer of a Mapbox Vector Tile, version 2.1. Values come as JSON text, so that 64-bit integers keep every digit. */
import { PbfWriter } from "pbf";
import type { Position } from "../../../geometry/shape.js";
import type { Property, Value } from "../../../values/values.js";
import { numberValue, plainText } from "../../../values/values.js";
import { EXTENT } from "./grid.js";

export interface TileFeature {
  id?: number;
  type: keyof typeof GEOMETRY_TYPES;
  /** All points are one path, and a ring is closed. */
  paths: Position[][];
  properties: Property[];
}

export interface TileLayer {
  name: string;
  features: TileFeature[];
}

/** The numbers of the fields and commands, as `vector_tile.proto` has them. */
const TILE = { layer: 3 };
const LAYER = { name: 1, feature: 2, key: 3, value: 4, extent: 5, version: 15 };
const FEATURE = { id: 1, tags: 2, type: 3, geometry: 4 };
const VALUE = { string: 1, double: 3, unsigned: 5, signed: 6, boolean: 7 };
const GEOMETRY_TYPES = { points: 1, lines: 2, rings: 3 };
const [MOVE_TO, LINE_TO, CLOSE_PATH] = [1, 2, 7];

export function encodeTile(layers: readonly TileLayer[]): Uint8Array {
  const out = new PbfWriter();
  for (const layer of layers) out.writeMessage(TILE.layer, writeLayer, layer);
  return out.finish();
}

function writeLayer({ name, features }: TileLayer, out: PbfWriter): void {
  const [keys, values] = [new Map<string, number>(), new Map<string, number>()];
  const distinct: Value[] = [];
  const tagsOf = (property: Property): number[] => {
    const value = numberIn(values, property.json);
    distinct[value] ??= property;
    return [numberIn(keys, property.name), value];
  };
  out.writeVarintField(LAYER.version, 2);
  out.writeStringField(LAYER.name, name);
  out.writeVarintField(LAYER.extent, EXTENT);
  for (const feature of features) {
    const tags = feature.properties.filter(({ type }) => type !== "null").flatMap(tagsOf);
    out.writeMessage(LAYER.feature, writeFeature, { feature, tags });
  }
  for (const key of keys.keys()) out.writeStringField(LAYER.key, key);
  for (const value of distinct) out.writeMessage(LAYER.value, writeValue, value);
}

/** Numbers texts in the order in which they are first seen. */
function numberIn(numbers: Map<string, number>, text: string): number {
  const number = numbers.get(text) ?? numbers.size;
  numbers.set(text, number);
  return number;
}

function writeFeature({ feature, tags }: { feature: TileFeature; tags: number[] }, out: PbfWriter): void {
  if (feature.id !== undefined) out.writeVarintField(FEATURE.id, feature.id);
  out.writePackedVarint(FEATURE.tags, tags);
  out.writeVarintField(FEATURE.type, GEOMETRY_TYPES[feature.type]);
  out.writeMessage(FEATURE.geometry, writeGeometry, feature);
}

function writeGeometry({ type, paths }: TileFeature, out: PbfWriter): void {
  let pen: Position = [0, 0];
  const draw = (command: number, positions: Position[]): void => {
    out.writeVarint(8 * positions.length + command);
    for (const position of positions) {
      out.writeSVarint(position[0] - pen[0]);
      out.writeSVarint(position[1] - pen[1]);
      pen = position;
    }
  };
  for (const path of paths) {
    draw(MOVE_TO, type === "points" ? path : path.slice(0, 1));
    if (type !== "points") draw(LINE_TO, path.slice(1, type === "rings" ? -1 : undefined));
    if (type === "rings") out.writeVarint(8 + CLOSE_PATH);
  }
}

function writeValue(value: Value, out: PbfWriter): void {
  if (value.type === "boolean") out.writeBooleanField(VALUE.boolean, value.json === "true");
  else if (value.type === "integer") writeInteger(BigInt(value.json), out);
  else if (fitsDouble(value)) out.writeDoubleField(VALUE.double, Number(value.json));
  else out.writeStringField(VALUE.string, plainText(value));
}

/** jsonb spells 3.4e38 out as an integer, which with an exponent is judged by its significant digits. */
const fitsDouble = ({ type, json }: Value): boolean =>
  type === "number" || (type === "decimal" && numberValue(`${json}e0`).type === "number");

/** The library's varints are doubles, so this one goes out seven bits at a time. */
function writeInteger(integer: bigint, out: PbfWriter): void {
  const isNegative = integer < 0n;
  out.writeTag(isNegative ? VALUE.signed : VALUE.unsigned, 0);
  let rest = isNegative ? -2n * integer - 1n : integer;
  out.realloc(10);
  for (; rest >= 0x80n; rest >>= 7n) out.buf[out.pos++] = Number(rest & 0x7fn) | 0x80;
  out.buf[out.pos++] = Number(rest);
}
