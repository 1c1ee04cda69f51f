/** Makes a shape of the parts of a MultiPatch record. The format says neither which parts belong together, nor whether they enclose a solid. */
import { locateInRing } from "../../geometry/orientation.js";
import {
  emptyShape,
  type Path,
  type Polyhedron,
  pathThrough,
  positions,
  type Shape,
  ShapeError,
} from "../../geometry/shape.js";
import { bodyOf, componentsOf, edgesOf, emptyBody, isClosed } from "../../geometry/space/body.js";
import {
  along,
  areaVector,
  deviationOf,
  flatRing,
  planeOf,
  type Ring,
  type Shell,
  volumeOf,
} from "../../geometry/space/facet.js";
import { longestAxis, norm } from "../../geometry/space/vector.js";
import { areCollinear } from "../../kernel/space/predicates.js";
import { findBodyFaults } from "../../kernel/space/shell-faults.js";

/** Each at its number. */
const PART_TYPES = ["strip", "fan", "outer", "inner", "first", "ring", "triangles"] as const;

/** A ring of no stated type can be a hole if it is no further from a polygon's plane than this share of that polygon's width. */
const HOLE_DEPTH = 0.001;

type Polygon = Path[];

/** `types` has the number of each part's type. Throws a ShapeError. */
export function multiPatch(parts: Path[], types: number[]): Shape {
  const polygons = polygonsOf(parts, types);
  const shape: Shape = { ...emptyShape("MultiPolygon"), polygons, polyhedra: [] };
  // The import refuses such a feature, and says where.
  if (!parts.every((part) => part.every(Number.isFinite) && (part.length === 0 || part.z?.every(Number.isFinite))))
    return shape;
  const { facets } = bodyOf(shape, false);
  const given = new Map(facets.map((facet, i) => [facet, polygons[i]]));
  const polygonsIn = (shell: Shell): Polygon[] => shell.map((facet) => given.get(facet) as Polygon);
  const [closed, open, loose]: Shell[][] = [[], [], []];
  for (const piece of componentsOf(facets)) (!isSurface(piece) ? loose : isClosed(piece) ? closed : open).push(piece);
  // Seen from outside, Esri's faces run clockwise, and those of ISO 19107 the other way. One surface keeps a cavity with its solid.
  const solids = polygonsIn(closed.flat());
  const isInward = closed.reduce((sum, shell) => sum + volumeOf(shell), 0) < 0;
  const surfaces = [isInward ? solids.map((rings) => rings.map(reversed)) : solids, ...open.map(polygonsIn)];
  const polyhedra: Polyhedron[] = [];
  let from = 0;
  for (const { length } of surfaces) {
    if (length > 0) polyhedra.push({ from, shells: [length], isSolid: false });
    from += length;
  }
  return { ...shape, polygons: [...surfaces.flat(), ...polygonsIn(loose.flat())], polyhedra };
}

const reversed = (ring: Path): Path => pathThrough(positions(ring).reverse());

/** Patches may branch or touch as the faces of one surface may not, and then each stands alone. Other faults are the import's to mend. */
function isSurface(piece: Shell): boolean {
  if (piece.length === 1 || edgesOf(piece).some(({ uses }) => uses.length > 2)) return false;
  const [fault] = findBodyFaults({ ...emptyBody("MultiPolygon"), surfaces: [piece] }, Infinity, false);
  return fault?.code !== "shell-self-intersects";
}

function polygonsOf(parts: Path[], types: number[]): Polygon[] {
  /** The rings that make one polygon, or with `isStated` false those that may. */
  const groups: { rings: Path[]; isStated: boolean; takes?: "inner" | "ring" }[] = [];
  for (const [i, part] of parts.entries()) {
    // ArcGIS keeps a level of detail and a material in the higher bits.
    const type = PART_TYPES[types[i] & 0xf];
    if (!type) throw new ShapeError(`a MultiPatch has a part of the unknown type ${types[i]}`);
    const last = groups.at(-1);
    if (part.length === 0) continue;
    if (type === "strip" || type === "fan" || type === "triangles")
      for (const triangle of trianglesOf(positions(part), type)) groups.push({ rings: [triangle], isStated: true });
    else if (type === last?.takes || (type === "inner" && last?.takes)) last.rings.push(part);
    else groups.push({ rings: [part], isStated: type !== "first", takes: type === "first" ? "ring" : "inner" });
  }
  return groups.flatMap(({ rings, isStated }) => (isStated ? [rings] : nested(rings)));
}

/** All face as the first does. Triangles without area, by which a strip turns or jumps, are left out. */
function trianglesOf(vertices: number[][], type: "strip" | "fan" | "triangles"): Path[] {
  const triangles: Path[] = [];
  for (let i = 2; i < vertices.length; i += type === "triangles" ? 3 : 1) {
    const corners = type === "fan" ? [0, i - 1, i] : type === "strip" && i % 2 ? [i - 2, i, i - 1] : [i - 2, i - 1, i];
    const triangle = pathThrough([...corners, corners[0]].map((v) => vertices[v]));
    const [a, b, c] = cornersOf(triangle);
    if (!areCollinear(a, b, c)) triangles.push(triangle);
  }
  return triangles;
}

const cornersOf = (path: Path): Ring => positions(path).map(([x, y, z = Number.NaN]) => [x, y, z]);

/** A ring is a hole of a larger one that it lies in. */
function nested(paths: Path[]): Polygon[] {
  const rings = paths.map((path) => ({ path, corners: cornersOf(path), area: norm(areaVector(cornersOf(path))) }));
  const polygons: (typeof rings)[] = [];
  for (const ring of rings.sort((a, b) => b.area - a.area)) {
    const holder = polygons.find(([shell]) => holds(shell.corners, ring.corners, HOLE_DEPTH * Math.sqrt(shell.area)));
    if (holder) holder.push(ring);
    else polygons.push([ring]);
  }
  return polygons.map((polygon) => polygon.map(({ path }) => path));
}

function holds(shell: Ring, ring: Ring, depth: number): boolean {
  const plane = planeOf([shell]);
  if (!(deviationOf([ring], plane) <= depth + deviationOf([shell], plane))) return false;
  const project = along(longestAxis(plane.normal));
  const outline = flatRing(shell, project);
  const places = ring.map((at) => locateInRing(outline, ...project(at)));
  return places.includes("interior") && !places.includes("exterior");
}
