/**
 * Puts linework on the grid.
 *
 * Segments are tested before their ends move, since rounding first would pull a T-junction apart.
 * Guarantees:
 *  1. Every vertex is at the centre of a cell. Linework that is on the grid is returned as it is.
 *  2. A vertex within a quarter cell of a line is a vertex of that line.
 * The result may still cross itself: noding follows.
 */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { type Lists, listAt, listCount, Pairs } from "../../geometry/lists.js";
import { type IsSettled, indexApart } from "../index/segment-index.js";
import { SegmentTable } from "../index/segment-table.js";
import { VertexTable } from "../index/vertex-table.js";
import { Contacts, orderBends } from "./contacts.js";
import { type Exchange, testedBy } from "./exchange.js";
import { type Linework, type MovedLinework, PathsBuilder } from "./linework.js";
import { cellOf, NEAR } from "./predicates.js";

export interface RoundedLinework extends MovedLinework {
  /** Vertices from this number on were computed at crossings. */
  readonly givenCount: number;
}

/** Requires: not both `isSettled` and `exchange`. */
export function round(linework: Linework, isSettled?: IsSettled, exchange?: Exchange): RoundedLinework {
  const { vertices, paths } = linework;
  return (exchange?.isOnGrid ?? isOnGrid(vertices))
    ? { vertices, paths, givenCount: vertices.count, moved: (v) => v }
    : roundWithCrossings(linework, isSettled, exchange);
}

/** The same, but linework that is on the grid gains a vertex at each crossing too. */
export function roundWithCrossings(
  { vertices, paths }: Linework,
  isSettled?: IsSettled,
  exchange?: Exchange,
): RoundedLinework {
  const given = vertices.count;
  const segments = new SegmentTable(paths.items.length);
  const steps = segments.addPaths(paths);
  const contacts = new Contacts(vertices, segments, false);
  const only = testedBy(exchange, vertices, segments);
  const indexes = indexApart(vertices.xy, segments.origin, { from: 0, to: segments.count, margin: 1, only }, isSettled);
  indexes[0].joinSelf((s, t) => contacts.test(s, t));
  if (indexes[1]) indexes[0].join(indexes[1], (s, t) => contacts.test(s, t));
  contacts.attachCrossings(indexes, () => true);

  const nearEnds = contacts.nearEnds.view().filter((_, i, pairs) => pairs[i | 1] < given);
  const position = mergeClusters(vertices.xy.slice(0, 2 * vertices.count), nearEnds);
  const cells = new VertexTable(vertices.count);
  const cell = new Int32Array(vertices.count);
  let givenCount = 0;
  for (let v = 0; v < cell.length; v++) {
    cell[v] = cells.add(cellOf(position[2 * v]), cellOf(position[2 * v + 1]));
    if (v < given) givenCount = cells.count;
  }
  let [bends, strays] = [contacts.bends, findStrays(nearEnds, cell)];
  for (let i = 0; i < bends.length; i++) bends.values.data[i] = cell[bends.values.data[i]];
  if (exchange) {
    const stage = { number: 0, vertices, segments, cells };
    bends = exchange.shareBends(stage, bends, () => true);
    strays = exchange.shareCells(stage, steps, cell, strays);
  }
  const ordered = orderBends(bends, segments, vertices.xy, cells.xy);
  const router = new Router(segments.origin, cell, cells.count, ordered, orderStrays(strays, cell.length, cells.xy));
  return { vertices: cells, paths: router.reroute(steps), givenCount, moved: (v) => cell[v] };
}

function isOnGrid({ xy, count }: VertexTable): boolean {
  for (let i = 0; i < 2 * count; i++) if (!Number.isInteger(xy[i])) return false;
  return true;
}

/**
 * Moves vertices that are near each other to their common middle, so that a cell's border cannot part them.
 * A wider cluster, such as a line with many vertices to the cell, is left alone: merging would shrink it.
 */
function mergeClusters(xy: Float64Array, pairs: Int32Array): Float64Array {
  const clusters = new DisjointSets();
  for (let i = 0; i < pairs.length; i += 2) clusters.join(pairs[i], pairs[i + 1]);
  const members = new Set(pairs);
  const boxes = new Map<number, number[]>();
  for (const v of members) {
    const [x, y] = xy.subarray(2 * v, 2 * v + 2);
    const [west, south, east, north] = boxes.get(clusters.find(v)) ?? [x, y, x, y];
    boxes.set(clusters.find(v), [Math.min(west, x), Math.min(south, y), Math.max(east, x), Math.max(north, y)]);
  }
  for (const v of members) {
    const [west, south, east, north] = boxes.get(clusters.find(v)) ?? [];
    if (Math.max(east - west, north - south) <= 2 * NEAR) xy.set([(west + east) / 2, (south + north) / 2], 2 * v);
  }
  return xy;
}

/** Each vertex with the other cells that vertices near it fell into. */
function findStrays(pairs: Int32Array, cell: Int32Array): Pairs {
  const strays = new Pairs();
  for (let i = 0; i < pairs.length; i += 2) {
    if (cell[pairs[i]] !== cell[pairs[i + 1]]) strays.push(pairs[i], cell[pairs[i + 1]]);
  }
  return strays;
}

/** By their coordinates, so that it does not matter in which order they were found. */
function orderStrays(found: Pairs, vertexCount: number, xy: Float64Array): Lists {
  const strays = found.grouped(vertexCount);
  for (const v of new Set(found.keys.view()))
    listAt(strays, v).sort((a, b) => xy[2 * a] - xy[2 * b] || xy[2 * a + 1] - xy[2 * b + 1]);
  return strays;
}

class Router {
  private readonly out = new PathsBuilder();
  /** The last path, plus one, that is known to visit each cell. */
  private readonly visitedBy: Int32Array;

  constructor(
    private readonly origin: Int32Array,
    private readonly cell: Int32Array,
    cellCount: number,
    private readonly bends: Lists,
    private readonly strays: Lists,
  ) {
    this.visitedBy = new Int32Array(cellCount);
  }

  reroute(steps: Lists): Lists {
    for (let p = 0; p < listCount(steps); p++) {
      const path = listAt(steps, p);
      if (this.strays.items.length > 0) this.markVisited(path, p + 1);
      const isOpen = this.origin[path[0]] !== this.origin[path[path.length - 1] ^ 1];
      this.visit(this.origin[path[0]], p + 1, !isOpen, true);
      for (let i = 0; i < path.length; i++) {
        this.addBends(path[i]);
        this.visit(this.origin[path[i] ^ 1], p + 1, true, !isOpen || i < path.length - 1);
      }
      this.out.end();
    }
    return this.out.finish();
  }

  private markVisited(path: Int32Array, mark: number): void {
    for (const step of path) {
      this.visitedBy[this.cell[this.origin[step]]] = mark;
      this.visitedBy[this.cell[this.origin[step ^ 1]]] = mark;
      for (const bend of listAt(this.bends, step >> 1)) this.visitedBy[bend] = mark;
    }
  }

  private addBends(step: number): void {
    const { start, items } = this.bends;
    const first = start[step >> 1];
    const last = start[(step >> 1) + 1] - 1;
    for (let i = first; i <= last; i++) {
      const bend = items[step & 1 ? first + last - i : i];
      if (bend !== this.cell[this.origin[step]] && bend !== this.cell[this.origin[step ^ 1]]) this.out.add(bend);
    }
  }

  /** Adds a vertex's cell, with a detour to each stray cell that the path would miss. A loose end just goes on to it. */
  private visit(v: number, mark: number, arrive: boolean, leave: boolean): void {
    if (arrive) this.out.add(this.cell[v]);
    for (let i = this.strays.start[v]; i < this.strays.start[v + 1]; i++) {
      const stray = this.strays.items[i];
      if (this.visitedBy[stray] !== mark) this.out.add(stray);
      this.visitedBy[stray] = mark;
    }
    if (leave) this.out.add(this.cell[v]);
  }
}
