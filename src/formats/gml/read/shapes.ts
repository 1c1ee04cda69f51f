/** Follows the links of items, and gives their shapes. */
import {
  addParts,
  emptyShape,
  MAX_VERTICES,
  type Path,
  pathThrough,
  positions,
  type Shape,
  type ShapeType,
} from "../../../geometry/shape.js";
import { type Problem, problem } from "../../../problems/problem.js";
import type { System } from "../systems.js";
import { type Directed, type Item, isGeometry, isPolygon, KINDS, type Registry } from "./items.js";
import { joinPaths, reversedPath } from "./joining.js";
import {
  asSegments,
  dissolve,
  type Rings,
  ringsOfFace,
  type Strand,
  stretchOf,
  withHeight,
  withoutSlits,
} from "./rings.js";
import type { XmlFile } from "./xml.js";

const MAX_LINK_DEPTH = 100;
/** Links may repeat a file's content until it has so many vertices, and so many more for each of its bytes. */
const [MAX_EXPANDED, MORE_FOR_A_BYTE] = [1_000_000, 20];

const MULTI: Record<string, ShapeType> = {
  MultiPoint: "MultiPoint",
  MultiCurve: "MultiLineString",
  MultiLineString: "MultiLineString",
  MultiSurface: "MultiPolygon",
  MultiPolygon: "MultiPolygon",
};

/** The simplest type that holds a shape's parts. */
export function fittingType({
  points,
  lines,
  polygons,
}: Record<"points" | "lines" | "polygons", unknown[]>): ShapeType {
  const counts = [points.length, lines.length, polygons.length];
  const dimension = counts.findIndex((count) => count > 0);
  if (dimension < 0 || counts.findLastIndex((count) => count > 0) > dimension) return "GeometryCollection";
  const single = (["Point", "LineString", "Polygon"] as const)[dimension];
  return counts[dimension] > 1 ? `Multi${single}` : single;
}

export class Assembler {
  /** Those of the paths that have been used since it was last cleared. */
  readonly systems = new Set<System>();
  private readonly open: Item[] = [];
  private room: number;
  private spent = 0;

  /** Without `warn`, nothing is repaired. */
  constructor(
    protected readonly xml: XmlFile,
    private readonly registry: Registry,
    private readonly warn: ((warning: Problem) => void) | undefined,
  ) {
    this.room = MAX_EXPANDED + MORE_FOR_A_BYTE * xml.file.size;
  }

  shapeOf(item: Item): Shape {
    this.beginShape();
    if (item.fault) throw item.fault;
    if (!isGeometry(item)) throw this.misfit(item, "a geometry");
    const kind = KINDS[item.type];
    const shape = emptyShape(kind === "point" ? "Point" : kind === "curve" ? "LineString" : "Polygon");
    if (kind === "point") shape.points = [this.pointOf(item)].filter(({ length }) => length > 0);
    else if (kind === "curve" || (item.type === "MultiCurve" && item.isMarked)) shape.lines = this.linesOf(item);
    else if (kind === "surface") shape.polygons = this.drawn(this.polygonsOf(item), item);
    else if (MULTI[item.type] === "MultiPolygon") {
      const members = this.within(item, () => item.parts.flatMap((part) => this.polygonsOf(part)));
      return { ...shape, type: "MultiPolygon", polygons: this.drawn(dissolve(members) ?? members, item) };
    } else {
      for (const part of item.parts)
        addParts(
          shape,
          this.within(item, () => this.shapeOf(part)),
        );
      const fitting = fittingType(shape);
      const type = MULTI[item.type];
      return {
        ...shape,
        type: type?.endsWith(fitting) || item.parts.length === 0 ? (type ?? fitting) : "GeometryCollection",
      };
    }
    return fittingType(shape) === "GeometryCollection" ? shape : { ...shape, type: fittingType(shape) };
  }

  pointOf(item: Item): Path {
    if (item.type === "Point") return this.pathOf(item);
    const isHolder = item.type === "other" || (isGeometry(item) && KINDS[item.type] === "point");
    if (!isHolder || item.parts.length === 0) throw this.misfit(item, "a point with a position");
    return this.within(item, () => this.pointOf(item.parts[0]));
  }

  /** The curves that something is made of, in order. */
  strandsOf(item: Item, isReversed = false): Strand[] {
    if (item.fault) throw item.fault;
    if (item.type === "Edge" && item.parts.length === 0) item.path ??= this.straightEdge(item);
    if (item.path && item.type !== "Point") {
      const path = this.pathOf(item);
      return path.length > 0 ? [{ path, isReversed, item }] : [];
    }
    if (!isGeometry(item) || (KINDS[item.type] !== "curve" && item.type !== "MultiCurve"))
      throw this.misfit(item, "a curve");
    const turned = isReversed !== (item.type === "OrientableCurve" && item.isMarked);
    const parts: Directed[] =
      item.type === "TopoCurve"
        ? (item.incidence?.edges ?? [])
        : item.parts.map((part) => ({ item: part, isNegative: false }));
    return this.within(item, () =>
      (turned ? parts.toReversed() : parts).flatMap((part) => this.strandsOf(part.item, turned !== part.isNegative)),
    );
  }

  /** The rings of a surface, or of those that it is made of, by their curves. */
  polygonsOf(item: Item): Rings[] {
    if (!isGeometry(item) || (KINDS[item.type] !== "surface" && MULTI[item.type] !== "MultiPolygon"))
      throw this.misfit(item, "a surface");
    return this.within(item, () => {
      if (isPolygon(item.type)) {
        const rings = withoutSlits(item.parts.map((ring) => this.ringOf(ring)));
        return rings[0]?.length ? [rings.filter(({ length }) => length > 0)] : [];
      }
      if (item.type === "Face" && item.parts.length === 0) {
        const { edges = [], isUniversal } = item.incidence ?? {};
        const rings = isUniversal
          ? []
          : ringsOfFace(edges.flatMap((edge) => this.strandsOf(edge.item, edge.isNegative)));
        return rings.length > 0 ? [rings] : [];
      }
      const members = item.parts.flatMap((part) => this.polygonsOf(part));
      if (members.length < 2) return members;
      const isStraight = members.every((rings) => rings.every((ring) => ring.every(({ path }) => !path.segments)));
      return (
        dissolve(members) ?? (isStraight ? dissolve(asSegments(this.drawn(members, item), item)) : undefined) ?? members
      );
    });
  }

  drawn(polygons: Rings[], owner: Item): Path[][] {
    return polygons.map((rings) =>
      rings.map((ring) => {
        const joined = this.joinRing(ring, owner);
        if (Array.isArray(joined)) return joined;
        const { before, from, to } = joined;
        const place = ring.length === 1 && ring[0].item.type === "LinearRing" ? ring[0].item : owner;
        const message =
          before === 0
            ? `a ring does not close: it starts at (${to.join(", ")}) and ends at (${from.join(", ")})`
            : `a ring does not close: ${this.describeGap(ring[before], from, to)}`;
        const hint =
          place === owner
            ? "Make each of its curves start where the one before it ends."
            : "Repeat its first position at its end.";
        throw this.xml.fault(place, message, hint);
      }),
    );
  }

  /** In AIXM, a member that links to a feature is the stretch of that border between the members beside it. */
  private ringOf(ring: Item): Strand[] {
    const isBorder = ({ type, parts }: Item): boolean => type === "other" && parts[0]?.type === "Curve";
    if (ring.type !== "Ring" || !ring.parts.some(isBorder)) return this.strandsOf(ring);
    const members = ring.parts.map((part) =>
      this.within(ring, () => this.strandsOf(isBorder(part) ? part.parts[0] : part)),
    );
    return members.flatMap((strands, i) =>
      isBorder(ring.parts[i]) && members.length > 1
        ? strands.map((border) => stretchOf(border, members.at(i - 1)?.at(-1), members[(i + 1) % members.length][0]))
        : strands,
    );
  }

  /** Mends a ring: a curve that only repeats a stretch is left out, and a gap at its end is closed by a line. */
  private joinRing(ring: Strand[], owner: Item): ReturnType<typeof joinPaths> {
    const joined = this.join(ring, true);
    if (Array.isArray(joined) || !this.warn) return joined;
    const { before, from, to } = joined;
    const { path, item } = ring[before];
    const earlier = new Set(positions(ring.at(before - 1)?.path ?? []).map(String));
    const isRepeat = before > 0 && positions(path).every((vertex) => earlier.has(String(vertex)));
    if (before > 0 && !isRepeat) return joined;
    const ends = [withHeight(from, ring[ring.length - 1], true), withHeight(to, ring[0], false)];
    const closing = { path: pathThrough(ends), isReversed: false, item };
    const mended = this.join(isRepeat ? ring.toSpliced(before, 1) : [...ring, closing], true);
    if (!Array.isArray(mended)) return joined;
    if (isRepeat)
      this.mend(owner, `the curve at line ${item.line} repeats a stretch of its ring, and was left out`, from);
    else this.mendRing(owner, to, from);
    return mended;
  }

  /** Reports that a ring is closed by a line, unless nothing may be repaired. Returns whether it may. */
  protected mendRing(owner: Item, first: readonly number[], last: readonly number[]): boolean {
    const fault = `a ring does not close: it starts at (${first.join(", ")}) and ends at (${last.join(", ")})`;
    this.mend(owner, `${fault}, and was closed by a straight line`, last);
    return this.warn !== undefined;
  }

  private mend(owner: Item, what: string, [x, y]: readonly number[]): void {
    const message = `${this.xml.describe(owner)}: ${what}`;
    this.warn?.(problem("invalid-geometry", message, { severity: "warning", location: [x, y] }));
  }

  /** A sequence and a TopoCurve may be in several pieces. */
  private linesOf(item: Item): Path[] {
    const lines: Path[] = [];
    const strands = this.strandsOf(item);
    const whole = strands.length > 0 ? this.join(strands, false) : undefined;
    if (!whole || Array.isArray(whole)) return whole ? [whole] : [];
    if (item.type !== "TopoCurve" && item.type !== "MultiCurve") {
      const message = this.describeGap(strands[whole.before], whole.from, whole.to);
      throw this.xml.fault(item, message, "Make its curves join, or use a MultiCurve.", "invalid-curve");
    }
    let first = 0;
    for (let i = 1; i <= strands.length; i++) {
      if (i < strands.length && Array.isArray(this.join(strands.slice(i - 1, i + 1), false))) continue;
      lines.push(this.join(strands.slice(first, i), false) as Path);
      first = i;
    }
    return lines;
  }

  private describeGap({ item }: Strand, from: number[], to: number[]): string {
    return `the curve at line ${item.line} starts at (${to.join(", ")}), but the one before it ends at (${from.join(", ")})`;
  }

  private join(strands: Strand[], isRing: boolean): ReturnType<typeof joinPaths> {
    const paths = strands.map(({ path, isReversed }) => (isReversed ? reversedPath(path) : path));
    return joinPaths(paths, isRing, strands[0].item.system?.isGeographic ?? false);
  }

  /** An edge without a curve runs straight from its negative node to its positive one. */
  private straightEdge(edge: Item): Path {
    const nodes = edge.incidence?.nodes.toSorted((a, b) => Number(b.isNegative) - Number(a.isNegative)) ?? [];
    if (nodes.length !== 2) throw this.xml.fault(edge, "an Edge has neither a curve nor two nodes");
    const path = pathThrough(nodes.flatMap(({ item }) => positions(this.pointOf(item))));
    edge.system = (nodes[0].item.parts[0] ?? nodes[0].item).system;
    return path;
  }

  private pathOf(item: Item): Path {
    if (item.fault) throw item.fault;
    const { path: given = [], system } = item;
    const path = typeof given === "function" ? this.within(item, given) : given;
    item.path = path;
    if (system) this.systems.add(system);
    this.spend(item, path.length / 2);
    return path;
  }

  protected beginShape(): void {
    if (this.open.length === 0) this.spent = 0;
  }

  private spend(item: Item, vertices: number): void {
    this.room -= vertices;
    this.spent += vertices;
    if (this.room >= 0 && this.spent <= 2 * MAX_VERTICES) return;
    const message = "xlinks repeat geometry until it is many times the size of the file";
    throw this.xml.fault(this.open[0] ?? item, message, "Simplify what they repeat.", "limit-exceeded");
  }

  protected within<T>(item: Item, work: () => T): T {
    if (item.fault) throw item.fault;
    if (this.open.includes(item)) {
      const circle = [...this.open.slice(this.open.indexOf(item)), item].map(({ id }) => id);
      throw this.xml.fault(
        item,
        `xlinks lead in a circle: ${circle.filter((id, i) => i === 0 || id !== circle[i - 1] || circle.length === 2).join(", ")}`,
      );
    }
    if (this.open.length >= MAX_LINK_DEPTH)
      throw this.xml.fault(item, `xlinks lead more than ${MAX_LINK_DEPTH} deep`, "Flatten them.", "limit-exceeded");
    this.spend(item, 1);
    this.open.push(item);
    try {
      return work();
    } finally {
      this.open.pop();
    }
  }

  protected misfit(item: Item, wanted: string): Error {
    if (item.fault) return item.fault;
    if (item.type === undefined) return this.registry.dangling(item);
    const what = item.type === "other" ? "an object" : `a gml:${item.type}`;
    const message = `it needs ${wanted}, and has ${what} at line ${item.line}`;
    return this.xml.fault(this.open.at(-1) ?? item, message);
  }
}
