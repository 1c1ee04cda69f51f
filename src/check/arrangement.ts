/**
 * How the plain features of a file lie to each other, as they stand.
 *
 * Lines and rings are taken to be cut at every vertex that they share, so identical copies of a boundary are one curve.
 * Faces are those of the given coordinates. Segments that cross, which is a violation already, get a vertex there.
 * Only if doubles have no room for those is the linework rounded, on the finest grid that holds it.
 */

import { DisjointSets } from "../geometry/disjoint-sets.js";
import { GRID_RANGE, Grid } from "../geometry/grid.js";
import { listAt } from "../geometry/lists.js";
import { interiorPoint, pathLength, polygonArea } from "../geometry/measures.js";
import { append } from "../geometry/multimap.js";
import type { Position } from "../geometry/shape.js";
import { POINT, SHELL, type ShapeList } from "../geometry/shape-list.js";
import { SegmentTable } from "../kernel/index/segment-table.js";
import { describePaths } from "../kernel/planar/arrange.js";
import { nodeInPlace, visitContacts } from "../kernel/planar/exact-contacts.js";
import { pathAlong } from "../kernel/planar/graph.js";
import { labelFaces, type PathRoles } from "../kernel/planar/labels.js";
import { toLinework } from "../kernel/planar/linework.js";
import { type NodedLinework, node } from "../kernel/planar/noding.js";
import { Outliner, shellFirst } from "../kernel/planar/outline.js";
import { round } from "../kernel/planar/rounding.js";
import { segmentsInUse, subdivide } from "../kernel/planar/stages.js";

export interface Contact {
  /** Two points coincide, a point is inside a segment, a vertex is, or two segments cross. */
  kind: "points" | "point" | "vertex" | "crossing";
  features: [number, number];
  location: Position;
}

/** Some faces, taken together. */
export interface Region {
  features: number[];
  area: number;
  perimeter: number;
  location: Position;
}

export class Arrangement {
  readonly contacts: Contact[] = [];
  private readonly roles: PathRoles;
  private readonly given: NodedLinework;
  private isNoded = true;
  private plane: Plane | undefined;

  constructor(
    private readonly shapes: ShapeList,
    invalid: ReadonlySet<number>,
  ) {
    this.roles = describePaths(shapes, invalid);
    const { vertices, paths } = toLinework(shapes);
    const segments = new SegmentTable(paths.items.length);
    this.given = { vertices, segments, steps: segments.addPaths(paths) };
    this.findContacts();
  }

  get faces(): Plane {
    if (this.plane) return this.plane;
    const noded = this.isNoded ? this.given : nodeInPlace(toLinework(this.shapes));
    this.plane = noded ? new Plane(noded, this.roles) : this.roundedPlane();
    return this.plane;
  }

  private roundedPlane(): Plane {
    const furthest = this.shapes.xy.view().reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const grid = new Grid(Number(`1e${Math.max(-300, Math.ceil(Math.log10(furthest / GRID_RANGE)))}`));
    return new Plane(node(round(toLinework(this.shapes, grid))), this.roles, grid);
  }

  private findContacts(): void {
    const { vertices, segments, steps } = this.given;
    const { role, owner } = this.roles;
    const firstPath = new Int32Array(segments.count).fill(-1);
    const seen = new Set<string>();
    const add = (kind: Contact["kind"], p: number, q: number, location: Position): void => {
      // Where a line or a polygon meets itself, it is judged alone.
      const isOwn = p === q || (owner[p] === owner[q] && role[p] >= SHELL && role[q] >= SHELL);
      const key = `${Math.min(owner[p], owner[q])} ${Math.max(owner[p], owner[q])} ${location}`;
      if (!isOwn && !seen.has(key)) this.contacts.push({ kind, features: [owner[p], owner[q]], location });
      if (!isOwn) seen.add(key);
    };
    for (let p = 0; p < role.length; p++) {
      for (const step of listAt(steps, p)) {
        const [first, v] = [firstPath[step >> 1], segments.origin[step]];
        if (first < 0) firstPath[step >> 1] = p;
        else if (role[p] === POINT) add("points", first, p, [vertices.xy[2 * v], vertices.xy[2 * v + 1]]);
      }
    }
    visitContacts(vertices.xy, segments, (s, t, at, isCrossing) => {
      const isPoint = segments.origin[2 * t] === segments.origin[2 * t + 1];
      this.isNoded &&= isPoint;
      add(isCrossing ? "crossing" : isPoint ? "point" : "vertex", firstPath[s], firstPath[t], at);
    });
  }
}

/** The faces, and the features that cover each. */
class Plane {
  private readonly cover: number[][];
  private readonly subdivision: ReturnType<typeof subdivide>;
  private readonly outliner: Outliner;

  constructor(
    noded: NodedLinework,
    roles: PathRoles,
    private readonly grid?: Grid,
  ) {
    const { origin } = noded.segments;
    const used = segmentsInUse(noded).map((isUsed, s) => Number(isUsed && origin[2 * s] !== origin[2 * s + 1]));
    this.subdivision = subdivide(noded, used, new Int32Array(0));
    const { graph, next, faces, pathHalfEdges } = this.subdivision;
    const { featureFaces } = labelFaces(faces, pathHalfEdges, roles);
    this.cover = Array.from({ length: faces.count }, (): number[] => []);
    for (let f = 0; f < roles.featureCount; f++) for (const face of listAt(featureFaces, f)) this.cover[face].push(f);
    this.outliner = new Outliner(graph.origin, next, faces);
  }

  /** One region for each set of features, among those that count, that share a face. */
  overlaps(counts: (feature: number) => boolean): Region[] {
    const groups = new Map<string, number[]>();
    this.cover.forEach((all, face) => {
      const key = all.length > 1 ? all.filter(counts).join() : "";
      if (key.includes(",")) append(groups, key, face);
    });
    return [...groups].map(([key, faces]) => this.region(faces, key.split(",").map(Number)));
  }

  /** What the features that count leave uncovered, if it is enclosed by them or `isWanted` says so of its other features. */
  gaps(counts: (feature: number) => boolean, isWanted: (features: number[]) => boolean): Region[] {
    const isBare = this.cover.map((features) => !features.some(counts));
    const bare = this.partsOf(isBare);
    const isGap = this.cover.map(
      (features, face) => face > 0 && isBare[face] && (bare.find(face) > 0 || isWanted(features)),
    );
    const parts = this.partsOf(isGap);
    const gaps = new Map<number, number[]>();
    isGap.forEach((is, face) => {
      if (is) append(gaps, parts.find(face), face);
    });
    const { left, halfEdges } = this.subdivision.faces;
    return [...gaps.values()].map((faces) => {
      const beside = faces.flatMap((face) =>
        Array.from(listAt(halfEdges, face), (h) => this.cover[left[h ^ 1]]).flat(),
      );
      return this.region(
        faces,
        [...new Set(beside.filter(counts))].sort((a, b) => a - b),
      );
    });
  }

  /** For each feature that counts, what it has outside of all that are `around`. */
  excesses(counts: (feature: number) => boolean, around: (feature: number) => boolean): Region[] {
    const outside = new Map<number, number[]>();
    this.cover.forEach((all, face) => {
      for (const f of all.some(around) ? [] : all.filter(counts)) append(outside, f, face);
    });
    return [...outside].map(([f, faces]) => this.region(faces, [f]));
  }

  private partsOf(isIn: boolean[]): DisjointSets {
    const { left } = this.subdivision.faces;
    const parts = new DisjointSets();
    for (let h = 0; h < left.length; h += 2) if (isIn[left[h]] && isIn[left[h + 1]]) parts.join(left[h], left[h + 1]);
    return parts;
  }

  private region(faces: number[], features: number[]): Region {
    const polygons = this.outliner
      .outline(faces)
      .map((rings) => shellFirst(rings.map((ring) => pathAlong(this.subdivision.graph, ring))));
    const areas = polygons.map(polygonArea);
    const largest = areas.reduce((best, area, i) => (area > areas[best] ? i : best), 0);
    const toWorld = (value: number): number => this.grid?.fromCells(value) ?? value;
    const [x, y] = interiorPoint(polygons[largest]).map(toWorld);
    const perimeter = toWorld(polygons.flat().reduce((sum, ring) => sum + pathLength(ring), 0));
    return { features, area: toWorld(toWorld(areas.reduce((a, b) => a + b))), perimeter, location: [x, y] };
  }
}
