/** The facts of FlatGeobuf 3: the slots of its tables, and the numbers of its types. */

export const MAGIC = Buffer.from("fgb\x03fgb\0", "latin1");

export const HEADER = {
  name: 0,
  envelope: 1,
  geometryType: 2,
  hasZ: 3,
  hasM: 4,
  columns: 7,
  count: 8,
  nodeSize: 9,
  crs: 10,
};
export const CRS = { authority: 0, code: 1, wkt: 4, codeText: 5 };
export const COLUMN = { name: 0, type: 1, description: 3 };
export const FEATURE = { geometry: 0, properties: 1, columns: 2 };
export const GEOMETRY = { ends: 0, xy: 1, z: 2, m: 3, type: 6, parts: 7 };

export const COLUMN_TYPES = [
  "Byte",
  "UByte",
  "Bool",
  "Short",
  "UShort",
  "Int",
  "UInt",
  "Long",
  "ULong",
  "Float",
  "Double",
  "String",
  "Json",
  "DateTime",
  "Binary",
] as const;

export type ColumnType = (typeof COLUMN_TYPES)[number];

export const DEFAULT_NODE_SIZE = 16;

/** Four doubles and an offset. */
export const NODE_BYTES = 40;

export function indexBytes(count: number, nodeSize: number): number {
  if (count === 0 || nodeSize === 0) return 0;
  let nodes = count;
  let level = count;
  do {
    level = Math.ceil(level / Math.max(2, nodeSize));
    nodes += level;
  } while (level > 1);
  return NODE_BYTES * nodes;
}
