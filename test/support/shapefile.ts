/** Writes small shapefiles byte by byte, so that tests can make the odd ones that GDAL will not. */
import { writeFileSync } from "node:fs";
import { scratchFile } from "./database.js";

const ints = (...values) => Buffer.from(Int32Array.from(values).buffer);
const doubles = (values) => Buffer.from(Float64Array.from(values).buffer);
const bigEndian = (...values) => ints(...values).swap32();

/** Each shape is a list of rings, or null. */
export function shp(shapes) {
  const records = shapes.map((rings, n) => {
    const starts = rings?.map((_, i) => rings.slice(0, i).flat().length);
    const body = rings
      ? Buffer.concat([
          ints(5),
          Buffer.alloc(32),
          ints(rings.length, rings.flat().length, ...starts),
          doubles(rings.flat(2)),
        ])
      : ints(0);
    return Buffer.concat([bigEndian(n + 1, body.length / 2), body]);
  });
  const body = Buffer.concat(records);
  return Buffer.concat([bigEndian(9994, 0, 0, 0, 0, 0, 50 + body.length / 2), ints(1000, 5), Buffer.alloc(64), body]);
}

/** Fields are [name, type, width, decimals]. Values are text or bytes. A row with `deleted` is marked so. */
export function dbf(fields, rows, driver = 0) {
  const header = Buffer.alloc(32 * fields.length + 33);
  header.writeUInt8(3, 0);
  header.writeUInt32LE(rows.length, 4);
  header.writeUInt16LE(header.length, 8);
  header.writeUInt16LE(
    fields.reduce((sum, field) => sum + field[2], 1),
    10,
  );
  header[29] = driver;
  fields.forEach(([name, type, width, decimals = 0], i) => {
    header.write(name, 32 * i + 32);
    header.write(type, 32 * i + 43);
    header.set([width, decimals], 32 * i + 48);
  });
  header[header.length - 1] = 0x0d;
  const cell = (value, i) => Buffer.concat([Buffer.from(value), Buffer.alloc(255, " ")], fields[i][2]);
  return Buffer.concat([header, ...rows.flatMap((row) => [Buffer.from(row.deleted ? "*" : " "), ...row.map(cell)])]);
}

/** Writes the parts, given by extension, and returns the path of the first. */
export function writeShapefile(parts, stem = "things") {
  const base = scratchFile(stem);
  for (const [extension, content] of Object.entries(parts)) writeFileSync(`${base}.${extension}`, content);
  return `${base}.${Object.keys(parts)[0]}`;
}
