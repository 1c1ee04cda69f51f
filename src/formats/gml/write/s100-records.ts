/** The points, curves and surfaces of S-100. By 7-4.3.2 (5), an outer ring is a positive clockwise curve, and a hole a negative one. */
import { type Path, pathThrough, positions } from "../../../geometry/shape.js";
import type { Primitives } from "../../target.js";
import { boundaries, each, element, type GeometryWriter, link } from "./geometry.js";

export const backwards = (path: Path): Path => pathThrough(positions(path).reverse());

const against = (halfEdges: number[]): number[] => halfEdges.map((h) => h ^ 1).reverse();

export class S100Records {
  constructor(readonly writer: GeometryWriter) {}

  point(path: Path, id?: string): string {
    return this.writer.object("S100:Point", this.writer.positions(path, "gml:pos"), this.writer.system, id);
  }

  multiPoint(members: string[]): string {
    return this.writer.object("S100:MultiPoint", members.join(""), this.writer.system);
  }

  curve(path: Path, id?: string): string {
    return this.writer.object("S100:Curve", this.writer.segments(path), this.writer.system, id);
  }

  composite(members: string, id?: string): string {
    return this.writer.object("S100:CompositeCurve", members, "", id);
  }

  negative(base: string, id?: string): string {
    return this.writer.object("S100:OrientableCurve", base, ' orientation="-"', id);
  }

  /** Requires: the ring runs counter-clockwise. Not every curve can be defined backwards, so one with segments is turned by reference. */
  hole(ring: Path): string {
    const turned = (curve: string): string => this.negative(element("gml:baseCurve", curve));
    if (!ring.segments) return turned(this.curve(backwards(ring)));
    return turned(this.composite(element("gml:curveMember", turned(this.curve(ring)))));
  }

  surface(rings: string[], id?: string): string {
    const patches = element("gml:patches", element("gml:PolygonPatch", boundaries(rings)));
    return this.writer.object("S100:Surface", patches, this.writer.system, id);
  }
}

/** The ids that a feature links to: of each line, and of each polygon its surface or else its rings. */
export interface Links {
  lines: string[];
  polygons: string[][];
}

/** The records of a complex. p and c are points and curves, l composite curves and s surfaces. An r before an id reverses it. */
export class SharedRecords {
  /** By feature, once `all` has run. */
  readonly links: Links[] = [];
  /** For each edge, 1 if its curve is written backwards. */
  private readonly turns: Uint8Array;
  private readonly composites = new Map<string, string>();
  private readonly reverses = new Set<string>();
  /** The records that the feature in hand needs, and that are not written yet. */
  private pending: string[] = [];

  constructor(
    private readonly records: S100Records,
    private readonly primitives: Primitives,
    private readonly hasSurfaces: boolean,
  ) {
    this.turns = this.chooseTurns();
  }

  *all(): Generator<string> {
    const { primitives, records, turns } = this;
    for (let n = 0; n < primitives.nodeCount; n++) yield records.point(primitives.point(n), `p${n + 1}`);
    for (let e = 0; e < primitives.edgeCount; e++) {
      const path = primitives.curve(e);
      if (path.segments) turns[e] = 0;
      yield records.curve(turns[e] ? backwards(path) : path, `c${e + 1}`);
    }
    for (let f = 0; f < primitives.featureCount; f++) {
      const { lines = [], polygons = [] } = primitives.arcShape(f) ?? {};
      this.links.push({
        lines: lines.map((line) => (line.length > 1 ? this.composite(line) : this.directed(line[0]))),
        polygons: polygons.map((rings, i) => this.polygon(rings, `s${f + 1}-${i + 1}`)),
      });
      yield* this.pending;
      this.pending = [];
    }
  }

  /** An edge runs clockwise round the first ring that has it. */
  private chooseTurns(): Uint8Array {
    const { primitives } = this;
    const turns = new Uint8Array(primitives.edgeCount);
    for (let f = primitives.featureCount - 1; f >= 0; f--)
      for (const [shell, ...holes] of primitives.arcShape(f)?.polygons ?? [])
        for (const h of [against(shell), ...holes].flat()) turns[h >> 1] = h & 1;
    return turns;
  }

  /** Requires: the area is on the left of its rings. */
  private polygon([shell, ...holes]: number[][], id: string): string[] {
    const rings = [this.loop(against(shell)), ...holes.map((hole) => this.reverse(this.loop(hole)))];
    if (!this.hasSurfaces) return rings;
    const members = rings.map((ring) => element("gml:Ring", link("gml:curveMember", ring)));
    this.pending.push(this.records.surface(members, id));
    return [id];
  }

  /** A positive curve, even where its neighbour has made an edge run the other way. */
  private loop(ring: number[]): string {
    return ring.length === 1 && this.isForward(ring[0]) ? this.directed(ring[0]) : this.composite(ring);
  }

  private isForward(h: number): boolean {
    return (h & 1) === this.turns[h >> 1];
  }

  private directed(h: number): string {
    const id = `c${(h >> 1) + 1}`;
    return this.isForward(h) ? id : this.reverse(id);
  }

  private reverse(id: string): string {
    if (!this.reverses.has(id)) this.pending.push(this.records.negative(link("gml:baseCurve", id), `r${id}`));
    this.reverses.add(id);
    return `r${id}`;
  }

  private composite(halfEdges: number[]): string {
    const known = this.composites.get(halfEdges.join());
    if (known) return known;
    const id = `l${this.composites.size + 1}`;
    const members = each(halfEdges, (h) => link("gml:curveMember", this.directed(h)));
    this.composites.set(halfEdges.join(), id);
    this.pending.push(this.records.composite(members, id));
    return id;
  }
}
