/** A body is a shape as space sees it. Within one, equal positions are the same object. */

import { DisjointSets } from "../disjoint-sets.js";
import { pathLength, sweep } from "../measures.js";
import { append } from "../multimap.js";
import { type Path, type Polyhedron, pathThrough, type Shape, type ShapeType } from "../shape.js";
import { areaVector, type Facet, forEachSide, type Shell, type Solid, volumeOf } from "./facet.js";
import { withMeasuresOf } from "./measures.js";
import { box3Of, type Vec, VecTable } from "./vector.js";

export interface Body {
  type: ShapeType;
  points: Vec[];
  lines: Vec[][];
  /** Polygons that stand alone. */
  facets: Facet[];
  /** Polyhedral surfaces and TINs. */
  surfaces: Shell[];
  solids: Solid[];
}

export const emptyBody = (type: ShapeType): Body => ({
  type,
  points: [],
  lines: [],
  facets: [],
  surfaces: [],
  solids: [],
});

export const openFacetsOf = (body: Body): Facet[] => [...body.facets, ...body.surfaces.flat()];

/** In the order of its shape's polygons. */
export const facetsOf = (body: Body): Facet[] => [...body.solids.flat(2), ...body.surfaces.flat(), ...body.facets];

export const verticesOf = (body: Body): Vec[] => [
  ...body.points,
  ...body.lines.flat(),
  ...openFacetsOf(body).flat(2),
  ...body.solids.flat(4),
];

export function mapBody(body: Body, map: (vertex: Vec) => Vec): Body {
  const shell = (facets: Shell): Facet[] => facets.map((rings) => rings.map((ring) => ring.map(map)));
  return {
    type: body.type,
    points: body.points.map(map),
    lines: body.lines.map((line) => line.map(map)),
    facets: shell(body.facets),
    surfaces: body.surfaces.map(shell),
    solids: body.solids.map((shells) => shells.map(shell)),
  };
}

export const dimensionOf = (body: Body): number =>
  [body.points, body.lines, openFacetsOf(body), body.solids].findLastIndex(({ length }) => length > 0);

/** A vertex without a height gets NaN. With `hasSolids`, a polyhedral surface that is closed is a solid. */
export function bodyOf(shape: Shape, hasSolids: boolean): Body {
  const table = new VecTable();
  const vertices = (path: Path): Vec[] =>
    Array.from({ length: path.length / 2 }, (_, v) =>
      table.shared([path[2 * v] + 0, path[2 * v + 1] + 0, (path.z?.[v] ?? Number.NaN) + 0]),
    );
  const opened = (ring: Vec[]): Vec[] =>
    ring.length > 1 && ring[0] === ring[ring.length - 1] ? ring.slice(0, -1) : ring;
  const facets: (Facet | undefined)[] = shape.polygons.map((rings) =>
    rings.filter(({ length }) => length > 0).map((path) => opened(vertices(path))),
  );
  const body = {
    ...emptyBody(shape.type),
    points: shape.points.flatMap(vertices),
    lines: shape.lines.map(vertices).filter(({ length }) => length > 0),
  };
  const present = (some: typeof facets): Facet[] => some.filter((facet): facet is Facet => !!facet?.length);
  for (const { from, shells: sizes, isSolid } of shape.polyhedra ?? []) {
    let at = from;
    const shells = sizes
      .map((size) => {
        at += size;
        return present(facets.slice(at - size, at));
      })
      .filter(({ length }) => length > 0);
    facets.fill(undefined, from, at);
    if (shells.length === 0) continue;
    if (isSolid) body.solids.push(shells);
    else if (hasSolids && isClosed(shells[0])) body.solids.push(...solidsOf(shells[0]));
    else body.surfaces.push(shells[0]);
  }
  body.facets = present(facets);
  return body;
}

/** The way back. A solid is marked as one only where its being closed would not say so. */
export function shapeOfBody({ type, points, lines, facets, surfaces, solids }: Body): Shape {
  const polyhedra: Polyhedron[] = [];
  const all: Facet[] = [];
  const add = (shells: Solid, isSolid: boolean): void => {
    polyhedra.push({ from: all.length, shells: shells.map(({ length }) => length), isSolid });
    for (const shell of shells) for (const facet of shell) all.push(facet);
  };
  for (const solid of solids)
    add(solid, solid.length > 1 || !isClosed(solid[0]) || solidsOf(solid[0]).flat().length > 1);
  for (const surface of surfaces) add([surface], false);
  const polygons = all.concat(facets).map((facet) => facet.map((ring) => pathThrough([...ring, ring[0]])));
  const isMixed = polygons.length > 0 && points.length + lines.length > 0;
  return {
    type: isMixed
      ? "GeometryCollection"
      : polyhedra.length > 0 || (type === "Polygon" && polygons.length > 1)
        ? "MultiPolygon"
        : type,
    points: points.map((point) => pathThrough([point])),
    lines: lines.map(pathThrough),
    polygons,
    polyhedra,
  };
}

/** The form in which a 3D dataset keeps a shape: its rings closed, and without empty parts. No vertex moves. */
export const tidied = (shape: Shape): Shape =>
  withMeasuresOf({ ...shapeOfBody(bodyOf(shape, false)), sections: shape.sections }, shape);

/** Whether a polygon has a vertical side and is only a line from above. Unlike steepness, that does not depend on the unit of the heights. */
export const hasWall = ({ polygons }: Shape): boolean =>
  polygons.some(([ring]) => ring?.z && hasVerticalSide(ring, ring.z) && isThin(ring));

const hasVerticalSide = (xy: Path, z: number[]): boolean =>
  z.some(
    (height, v) => xy[2 * v] === xy[2 * v - 2] && xy[2 * v + 1] === xy[2 * v - 1] && Math.abs(height - z[v - 1]) > 0,
  );

const isThin = (ring: Path): boolean => Math.abs(sweep(ring, ring[0], ring[1])) < pathLength(ring) ** 2 / 1e6;

/** Whether one of its polygons is steeper than 89°. */
export const hasUprightPolygon = (shape: Shape): boolean =>
  bodyOf(shape, false).facets.some(([ring]) => {
    const [x, y, z] = areaVector(ring);
    return Math.hypot(x, y) > Math.abs(z) * Math.tan((89 * Math.PI) / 180);
  });

export interface ShellEdge {
  ends: [Vec, Vec];
  /** The facets that run along it, and whether each goes from its first end to its second. */
  uses: { facet: number; isForward: boolean }[];
}

export function edgesOf(shell: Shell): ShellEdge[] {
  const edges: ShellEdge[] = [];
  const leaving = new Map<Vec, Map<Vec, ShellEdge>>();
  for (const [facet, rings] of shell.entries()) {
    for (const ring of rings) {
      forEachSide(ring, (from, to) => {
        if (from === to) return;
        let edge = leaving.get(to)?.get(from) ?? leaving.get(from)?.get(to);
        if (!edge) {
          edge = { ends: [from, to], uses: [] };
          edges.push(edge);
          leaving.set(from, (leaving.get(from) ?? new Map()).set(to, edge));
        }
        edge.uses.push({ facet, isForward: edge.ends[0] === from });
      });
    }
  }
  return edges;
}

export const isClosed = (shell: Shell): boolean => edgesOf(shell).every(({ uses }) => uses.length > 1);

/** The groups of facets that hang together by their edges. */
export function componentsOf(shell: Shell, edges = edgesOf(shell)): Facet[][] {
  const sets = new DisjointSets();
  for (const { uses } of edges) for (const { facet } of uses) sets.join(uses[0].facet, facet);
  const groups = new Map<number, Facet[]>();
  for (const [i, facet] of shell.entries()) append(groups, sets.find(i), facet);
  return [...groups.values()];
}

/** Of the parts of a closed surface, one that faces inwards within another is a cavity of that. */
function solidsOf(surface: Shell): Solid[] {
  const parts = componentsOf(surface);
  if (parts.length === 1) return [[surface]];
  const shells = parts.map((shell) => ({ shells: [shell], volume: volumeOf(shell), box: box3Of(shell.flat(2)) }));
  const outer = shells.filter(({ volume }) => volume > 0).sort((a, b) => a.volume - b.volume);
  return shells
    .filter((one) => {
      const holder =
        one.volume < 0 &&
        outer.find(({ box }) => box.every((value, i) => (i < 3 ? value <= one.box[i] : value >= one.box[i])));
      if (holder) holder.shells.push(one.shells[0]);
      return !holder;
    })
    .map((one) => one.shells);
}
