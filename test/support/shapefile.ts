/** Writes small shapefiles byte by byte, so that tests can make the odd ones that GDAL will not. */
import { writeFileSync } from "node:fs";
import { scratchFile } from "./database.js";

const ints = (...values) => Buffer.from(Int32Array.from(values).buffer);
const doubles = (values) => Buffer.from(Float64Array.from(values).buffer);
const bigEndian = (...values) => ints(...values).swap32();

/** Each shape is a list of rings, or null. */
export const shp = (shapes) =>
  shpOf(
    5,
    shapes.map((rings) => (rings ? Buffer.concat([partsHeader(5, rings), doubles(rings.flat(2))]) : ints(0))),
  );

/** Each shape is a list of [part type, vertices with Z]. */
export const multiPatches = (shapes) =>
  shpOf(
    31,
    shapes.map((parts) => {
      const paths = parts.map(([, path]) => path);
      return Buffer.concat([
        partsHeader(31, paths),
        ints(...parts.map(([type]) => type)),
        doubles(paths.flat().flatMap((vertex) => vertex.slice(0, 2))),
        doubles([0, 0, ...paths.flat().map(([, , z]) => z)]),
      ]);
    }),
  );

function partsHeader(type, paths) {
  const starts = paths.map((_, i) => paths.slice(0, i).flat().length);
  return Buffer.concat([ints(type), Buffer.alloc(32), ints(paths.length, paths.flat().length, ...starts)]);
}

function shpOf(type, records) {
  const body = Buffer.concat(records.flatMap((record, n) => [bigEndian(n + 1, record.length / 2), record]));
  return Buffer.concat([
    bigEndian(9994, 0, 0, 0, 0, 0, 50 + body.length / 2),
    ints(1000, type),
    Buffer.alloc(64),
    body,
  ]);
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
