// Writes the benchmark's parcels as FlatGeobuf, without an index. For millions, that is far quicker than going through GeoJSON.
import { appendFileSync, writeFileSync } from "node:fs";
import { Builder } from "flatbuffers";

const MAGIC = Buffer.from("fgb\x03fgb\x01", "latin1");
const [POLYGON, LONG, STRING] = [3, 7, 11];

/** `fields` has, by slot, an offset, or the name of one of the builder's types and a value. */
function table(builder, fields) {
  builder.startObject(14);
  for (const [slot, field] of Object.entries(fields)) {
    if (Array.isArray(field)) builder[`addField${field[0]}`](Number(slot), field[1], null);
    else builder.addFieldOffset(Number(slot), field, 0);
  }
  return builder.endObject();
}

function block(builder, fields) {
  builder.finishSizePrefixed(table(builder, fields));
  const bytes = Buffer.from(builder.asUint8Array());
  builder.clear();
  return bytes;
}

function header(builder) {
  const column = (name, type) => table(builder, { 0: builder.createString(name), 1: ["Int8", type] });
  const columns = [column("id", LONG), column("zone", STRING)];
  builder.startVector(4, columns.length, 4);
  for (const offset of columns.reverse()) builder.addOffset(offset);
  const list = builder.endVector();
  const crs = table(builder, { 0: builder.createString("EPSG"), 1: ["Int32", 32633] });
  return block(builder, {
    0: builder.createString("parcels"),
    2: ["Int8", POLYGON],
    7: list,
    9: ["Int16", 0],
    10: crs,
  });
}

/** Polygons of one ring, with the properties that `writeData` gives. */
export function writeFlatGeobuf(path, polygons) {
  const builder = new Builder(1024);
  writeFileSync(path, Buffer.concat([MAGIC, header(builder)]));
  const values = Buffer.from("\0\0--------\x01\0\x02\0\0\0z0", "latin1");
  let [n, blocks] = [0, []];
  for (const { coordinates } of polygons) {
    builder.startVector(8, 2 * coordinates[0].length, 8);
    for (const [x, y] of coordinates[0].toReversed()) {
      builder.addFloat64(y);
      builder.addFloat64(x);
    }
    const geometry = table(builder, { 1: builder.endVector() });
    values.write(String(n % 7), values.length - 1);
    values.writeBigInt64LE(BigInt(++n), 2);
    if (blocks.push(block(builder, { 0: geometry, 1: builder.createByteVector(values) })) < 10_000) continue;
    appendFileSync(path, Buffer.concat(blocks));
    blocks = [];
  }
  appendFileSync(path, Buffer.concat(blocks));
  return path;
}
