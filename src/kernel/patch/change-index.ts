import { type Box, boxOf } from "../../geometry/box.js";
import { BoxTree } from "../index/box-tree.js";
import type { Table } from "./table.js";

interface Level {
  ids: number[];
  boxes: Box[];
  tree: BoxTree;
}

function levelOf(ids: number[], boxes: Box[]): Level {
  const bounds = new Float64Array(4 * boxes.length);
  for (let i = 0; i < bounds.length; i++) bounds[i] = boxes[i >> 2][i & 3];
  return { ids, boxes, tree: new BoxTree(bounds) };
}

/**
 * Finds by place the rows of a table that an edit has written, which the database cannot. It keeps static trees, each
 * less than half the size of the one before (Bentley and Saxe), so that a long changeset does not take quadratic time.
 */
export class ChangeIndex<Row extends { readonly id: number }> {
  private readonly levels: Level[] = [];
  /** For each row the coordinates that it was last entered with. */
  private readonly entered = new Map<number, readonly number[]>();
  /** How many of the table's writes have been looked at. */
  private seen = 0;

  /** `placeOf` gives a row's coordinates, or nothing for one that is not to be found. */
  constructor(
    private readonly table: Table<Row>,
    private readonly placeOf: (row: Row) => readonly number[] | undefined,
  ) {}

  /** The rows whose boxes meet one of some boxes, or did so earlier in the edit. */
  near(boxes: readonly Box[]): Row[] {
    this.catchUp();
    const found = new Set<number>();
    for (const { ids, tree } of this.levels) for (const box of boxes) tree.search(...box, (i) => found.add(ids[i]));
    return this.table.findAll(found).filter(this.placeOf);
  }

  private catchUp(): void {
    const { table, levels, entered } = this;
    let [ids, boxes]: [number[], Box[]] = [[], []];
    for (; this.seen < table.writes.length; this.seen++) {
      const row = table.find(table.writes[this.seen]);
      const xy = row && this.placeOf(row);
      if (!row || !xy || entered.get(row.id) === xy) continue;
      entered.set(row.id, xy);
      ids.push(row.id);
      boxes.push(boxOf(xy));
    }
    if (ids.length === 0) return;
    for (let last = levels.at(-1); last && last.ids.length <= 2 * ids.length; last = levels.at(-1)) {
      [ids, boxes] = [last.ids.concat(ids), last.boxes.concat(boxes)];
      levels.pop();
    }
    levels.push(levelOf(ids, boxes));
  }
}
