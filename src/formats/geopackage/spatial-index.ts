/**
 * Gives a table the R-tree of the GeoPackage standard.
 *
 * This build of SQLite lacks the R-tree module, so the three tables that the module keeps are filled directly.
 */
import { packLevels } from "../../geometry/box.js";
import { finalize, quoted, type Sqlite } from "./sqlite.js";

/** What the module takes for pages of 4 KiB. A cell is an id, and least and greatest x and y in single precision. */
const CELLS = 51;
const CELL_BYTES = 24;

export interface Indexed {
  table: string;
  id: string;
  geometry: string;
}

/** The entries of each node lie close together: the boxes are cut into strips by x, and sorted in each by y. */
function tiled(boxes: Float64Array): number[] {
  const order = Array.from({ length: boxes.length / 4 }, (_, i) => i).filter((i) => boxes[4 * i] <= boxes[4 * i + 2]);
  const along = (axis: number) => (a: number, b: number) =>
    boxes[4 * a + axis] + boxes[4 * a + axis + 2] - (boxes[4 * b + axis] + boxes[4 * b + axis + 2]);
  order.sort(along(0));
  const strip = CELLS * Math.ceil(Math.sqrt(order.length / CELLS));
  return Array.from({ length: Math.ceil(order.length / strip) || 0 }, (_, i) =>
    order.slice(i * strip, (i + 1) * strip).sort(along(1)),
  ).flat();
}

/** The nearest number of single precision that is not inside the box. `side` is -1 for a least value and 1 for a greatest. */
function outwards(value: number, side: number): number {
  const near = Math.fround(value);
  return (near - value) * side >= 0 ? near : near + side * Math.max(Math.abs(near) * 2 ** -23, 2 ** -149);
}

export function addSpatialIndex(db: Sqlite, indexed: Indexed, ids: Float64Array, boxes: Float64Array): void {
  const name = indexName(indexed);
  const [nodes, rows, parents] = ["node", "rowid", "parent"].map((part) => quoted(`${name}_${part}`));
  db.exec(`
    CREATE TABLE ${nodes} (nodeno INTEGER PRIMARY KEY, data);
    CREATE TABLE ${rows} (rowid INTEGER PRIMARY KEY, nodeno);
    CREATE TABLE ${parents} (nodeno INTEGER PRIMARY KEY, parentnode)`);
  const order = tiled(boxes);
  const leaves = new Float64Array(4 * order.length);
  const leafOf = new Float64Array(ids.length);
  for (let i = 0; i < leaves.length; i++)
    leaves[i] = Math.fround(outwards(boxes[4 * order[i >> 2] + (i & 3)], i & 2 ? 1 : -1));
  const levels = packLevels(leaves, CELLS);
  const links: [node: number, parent: number][] = [];
  const insert = db.prepare(`INSERT INTO ${nodes} VALUES (?, ?)`);
  try {
    // The root is node 1, and says how deep the tree is.
    for (let depth = levels.length - 2, node = 1; depth >= 0; depth--) {
      const entries = levels[depth];
      const below = node + levels[depth + 1].length / 4;
      for (let first = 0; node < below; node++, first += CELLS) {
        const count = Math.min(CELLS, entries.length / 4 - first);
        const data = Buffer.alloc(4 + CELLS * CELL_BYTES);
        data.writeUInt16BE(node === 1 ? depth : 0, 0);
        data.writeUInt16BE(count, 2);
        for (let i = first, at = 4; i < first + count; i++, at += CELL_BYTES) {
          if (depth > 0) links.push([below + i, node]);
          else leafOf[order[i]] = node;
          data.writeBigInt64BE(BigInt(depth > 0 ? below + i : ids[order[i]]), at);
          for (const [k, side] of [0, 2, 1, 3].entries()) data.writeFloatBE(entries[4 * i + side], at + 8 + 4 * k);
        }
        insert.run([node, data]);
      }
    }
  } finally {
    finalize(insert);
  }
  const fill = (table: string, pairs: number[][]): unknown =>
    db.run(`INSERT INTO ${table} SELECT value ->> 0, value ->> 1 FROM json_each(?)`, JSON.stringify(pairs));
  fill(parents, links);
  fill(
    rows,
    Array.from(ids, (id, i) => [id, leafOf[i]]).filter(([, leaf]) => leaf > 0),
  );
}

const indexName = ({ table, geometry }: Indexed): string => `rtree_${table}_${geometry}`;

/** Declares the indexes, and the triggers by which other programs keep them. Nothing can be written to their tables after this. */
export function declareSpatialIndexes(db: Sqlite, all: Indexed[]): void {
  for (const indexed of all) {
    const [index, table, id, geometry] = [indexName(indexed), indexed.table, indexed.id, indexed.geometry].map(quoted);
    const bounds = ["MinX", "MaxX", "MinY", "MaxY"].map((side) => `ST_${side}(NEW.${geometry})`);
    const add = `INSERT OR REPLACE INTO ${index} VALUES (NEW.${id}, ${bounds.join(", ")});`;
    const remove = `DELETE FROM ${index} WHERE id = OLD.${id};`;
    const hasPlace = `(NEW.${geometry} NOT NULL AND NOT ST_IsEmpty(NEW.${geometry}))`;
    const [stays, moves] = ["=", "!="].map((operator) => `OLD.${id} ${operator} NEW.${id}`);
    const triggers = {
      insert: ["INSERT", hasPlace, add],
      update1: [`UPDATE OF ${geometry}`, `${stays} AND ${hasPlace}`, add],
      update2: [`UPDATE OF ${geometry}`, `${stays} AND NOT ${hasPlace}`, remove],
      update3: ["UPDATE", `${moves} AND ${hasPlace}`, remove + add],
      update4: ["UPDATE", `${moves} AND NOT ${hasPlace}`, `DELETE FROM ${index} WHERE id IN (OLD.${id}, NEW.${id});`],
      delete: ["DELETE", `OLD.${geometry} NOT NULL`, remove],
    };
    for (const [suffix, [event, condition, action]] of Object.entries(triggers))
      db.exec(
        `CREATE TRIGGER ${quoted(`${indexName(indexed)}_${suffix}`)} AFTER ${event} ON ${table} WHEN ${condition} BEGIN ${action} END`,
      );
  }
  db.exec("PRAGMA writable_schema = on");
  for (const name of all.map(indexName))
    db.run("INSERT INTO sqlite_master VALUES ('table', ?1, ?1, 0, ?2)", [
      name,
      `CREATE VIRTUAL TABLE ${quoted(name)} USING rtree(id, minx, maxx, miny, maxy)`,
    ]);
}
