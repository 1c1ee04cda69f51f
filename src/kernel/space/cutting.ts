/** Cuts each facet, with the planar kernel, along the segments that lie in it. Requires: the soup is noded. */

import { UNIT_GRID } from "../../geometry/grid.js";
import { listAt } from "../../geometry/lists.js";
import { append } from "../../geometry/multimap.js";
import { locateInRing } from "../../geometry/orientation.js";
import { emptyShape, type Path, polygonShape, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { flatRing, forEachSide } from "../../geometry/space/facet.js";
import { between, box3Of, heightOver, type Vec } from "../../geometry/space/vector.js";
import { arrange } from "../planar/arrange.js";
import { findInvalidity } from "../planar/validity.js";
import { type Clash, pairKey, type Sheet, type Soup, viewOf } from "./soup.js";
import { SpaceTree } from "./tree.js";

/** A piece of a sheet, facing as that does. All are numbers of vertices. */
export interface Cell {
  /** The closed walks round it, the outer one first. They go along a dangle and back. */
  walks: number[][];
  /** The same as a polygon, without dangles. */
  rings: number[][];
  /** The vertices that touch its interior. */
  lone: number[];
}

export const wholeOf = ({ rings }: Sheet): Cell => ({ walks: rings, rings, lone: [] });

/** The planar kernel gets so many cells to the reach. */
const CELLS = 64;

export class Cutter {
  /** Where a facet had to be cut. */
  readonly joins: Clash[] = [];
  /** Segments, and then each vertex as a segment from itself to itself. */
  private readonly items: [number, number, number][];
  private readonly middles: Vec[];
  private readonly tree: SpaceTree;
  private readonly known: Set<number>;

  /** `near` has all sheets that meet those which are to be cut. */
  constructor(
    private readonly soup: Soup,
    near: readonly Sheet[],
  ) {
    const { vertices, owners } = soup;
    const segments = soup.segments(near);
    const used = new Set(soup.points.map(({ vertex }) => vertex));
    for (const [a, b] of segments) used.add(a).add(b);
    this.known = new Set(segments.map(([a, b]) => pairKey(a, b)));
    this.items = segments.concat([...used].map((v) => [v, v, owners[v]]));
    this.middles = this.items.map(([a, b]) => between(vertices[a], vertices[b], 0.5));
    this.tree = new SpaceTree(this.items.length, (i) => box3Of([this.middles[i]]));
  }

  /** A clash if it cannot be done. */
  cut(sheet: Sheet): Cell[] | Clash {
    const { rings, uses, isBent } = sheet;
    if (rings.length === 0) return [];
    const guests = this.guestsOf(sheet);
    if (guests.length === 0 && !(isBent && findInvalidity(new ShapeList([this.flat(sheet).polygon]), 0)))
      return [wholeOf(sheet)];
    const [[first, , feature] = [rings[0][0], 0, uses[0].feature]] = guests;
    const where: Omit<Clash, "code"> = { features: [uses[0].feature, feature], at: this.soup.vertices[first] };
    const cells = this.arranged(sheet, guests);
    if (cells && cells.length > 1) this.joins.push({ code: "faces-overlap", ...where });
    return cells ?? { code: "cannot-join", ...where };
  }

  private guestsOf(sheet: Sheet): [number, number, number][] {
    const { vertices, tolerances } = this.soup;
    const { rings, origin, normal, contacts, passages, slack } = sheet;
    const own = new Set<number>();
    for (const ring of rings) forEachSide(ring, (a, b) => own.add(pairKey(a, b)).add(pairKey(a, a)));
    const isLevel = new Set<number>();
    for (const { rings: others } of contacts)
      for (const ring of others) forEachSide(ring, (a, b) => isLevel.add(pairKey(a, b)).add(pairKey(a, a)));
    // A vertex that it has only gained from a contact does not bring other segments into its plane.
    const isOn = (v: number): boolean =>
      passages.includes(v) ||
      Math.abs(heightOver(origin, normal, vertices[v])) <= tolerances.reach + (own.has(pairKey(v, v)) ? slack : 0);
    const near: number[] = [];
    this.tree.search(sheet.box, (i) => {
      const [a, b] = this.items[i];
      if (!own.has(pairKey(a, b)) && ((isOn(a) && isOn(b)) || isLevel.has(pairKey(a, b)))) near.push(i);
    });
    if (near.length === 0) return [];
    const holds = interiorTest(this.soup, sheet);
    return near.filter((i) => holds(this.middles[i])).map((i) => this.items[i]);
  }

  /** A sheet in the cells of its own plane. `numbers` has the vertex in each cell that a path has been made through. */
  private flat(sheet: Sheet): { polygon: Shape; pathOf(path: readonly number[]): Path; numbers: Map<string, number> } {
    const { vertices, tolerances } = this.soup;
    const view = viewOf(sheet);
    const numbers = new Map<string, number>();
    const pathOf = (path: readonly number[]): Path =>
      path.flatMap((v) => {
        const cell = view(vertices[v]).map((value) => Math.round((value * CELLS) / tolerances.reach) + 0);
        numbers.set(String(cell), v);
        return cell;
      });
    return { polygon: polygonShape(sheet.rings.map(pathOf)), pathOf, numbers };
  }

  /** Undefined if the kernel had to make or move anything: then the plane and space do not agree on what meets. */
  private arranged(sheet: Sheet, guests: [number, number, number][]): Cell[] | undefined {
    const { polygon, pathOf, numbers } = this.flat(sheet);
    const shapes = new ShapeList([
      polygon,
      {
        ...emptyShape("GeometryCollection"),
        points: guests.filter(([a, b]) => a === b).map(([v]) => pathOf([v])),
        lines: guests.filter(([a, b]) => a !== b).map(([a, b]) => pathOf([a, b])),
      },
    ]);
    const complex = arrange(shapes, { grid: UNIT_GRID, invalid: new Set(findInvalidity(shapes, 0) ? [0] : []) });
    const { faces, next, links } = complex.parts;
    const vertexAt = (xy: Path, i: number): number => numbers.get(`${xy[i]},${xy[i + 1]}`) ?? -1;
    const loopOf = (xy: Path): number[] => Array.from({ length: xy.length / 2 - 1 }, (_, i) => vertexAt(xy, 2 * i));
    const lone = new Map<number, number[]>();
    for (const [n, face] of faces.nodeFace.entries()) if (face > 0) append(lone, face, vertexAt(complex.point(n), 0));
    const isWalked = new Uint8Array(next.length);
    const cells = Array.from(listAt(links.faces, 0), (face): Cell => {
      const [rings] = complex.rings([face]);
      const walks: number[][] = [];
      for (const first of [rings[0][0], ...listAt(faces.halfEdges, face)]) {
        const walk: number[] = [];
        for (let h = first; !isWalked[h]; h = next[h]) isWalked[walk[walk.push(h) - 1]] = 1;
        if (walk.length > 0) walks.push(loopOf(complex.line(walk)));
      }
      return { walks, rings: rings.map((ring) => loopOf(complex.line(ring))), lone: lone.get(face) ?? [] };
    });
    const isKnown = (walk: number[]): boolean =>
      walk.every((v, i) => v >= 0 && this.known.has(pairKey(v, walk.at(i - 1) ?? v)));
    return cells.every(({ walks, lone: touching }) => walks.every(isKnown) && !touching.includes(-1))
      ? cells
      : undefined;
  }
}

/** Whether a point, seen along a sheet's normal, is inside it. */
export function interiorTest(soup: Soup, sheet: Sheet): (at: Vec) => boolean {
  const view = viewOf(sheet);
  const rings = soup.facetOf(sheet.rings).map((ring) => flatRing(ring, view));
  return (at) =>
    rings.length > 0 && rings.every((xy, r) => locateInRing(xy, ...view(at)) === (r === 0 ? "interior" : "exterior"));
}
