/** Follows a feature's pointers down to coordinates. It mends what it can, and notes each fault on the way. */
import { emptyShape, type Path, type Position, type Shape } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Cell } from "./cell.js";
import type { ChartRecord, Pointer, Vertex } from "./records.js";
import { chainLines, chainRings, isSame, polygonsOf, type Ring, ringOf, type Stretch } from "./rings.js";

export interface Fault {
  kind: "record-missing" | "end-missing" | "line-broken" | "ring-broken" | "ring-open";
  /** The rest of a sentence that begins with the feature's name. */
  message: string;
  location?: Position;
}

/** Whether the shape had to be guessed at. Edges that are only out of order lose nothing. */
export const isLoss = ({ kind }: Fault): boolean => kind !== "line-broken" && kind !== "ring-broken";

/** A feature's use of a primitive. */
export interface Use {
  record: ChartRecord;
  pointer: Pointer;
  /** In the direction of the feature. A surface or a composite curve has none of its own. */
  vertices: Vertex[];
}

/** The pointer that says whether a primitive is masked or on the limit of the data. S-101 lists masks apart from the geometry. */
export const marksOf = ({ masks }: ChartRecord, { record, pointer }: Use): Pointer =>
  masks.find(({ target }) => target === record.name) ?? pointer;

export interface Tracing {
  shape: Shape | null;
  uses: Use[];
  /** The rings of each surface, in the order of the file. */
  surfaces: Ring[][];
  faults: Fault[];
  /** The names of all records that the feature depends on, including missing ones. */
  names: string[];
}

/** Composite curves that share their parts could unfold without end. */
const [MOST_LEVELS, MOST_VERTICES] = [50, 20_000_000];

export class Tracer {
  private work = 0;
  private tracing = blank();
  /** The sound edges and curves so far, with the names of their nodes. Most are used by several features. */
  private readonly known = new Map<ChartRecord, { vertices: Vertex[]; names: string[] }>();

  constructor(private readonly cell: Cell) {}

  trace(feature: ChartRecord): Tracing {
    this.tracing = blank();
    const shape = emptyShape("Point");
    const edges = feature.parts.flatMap((pointer) => this.add(shape, pointer));
    if (feature.isArea && edges.length > 0) this.addSurface(shape, chainRings(edges, this.report));
    else shape.lines = shape.lines.concat(chainLines(edges, this.report));
    this.tracing.shape = typed(shape);
    return this.tracing;
  }

  /** The position of a curve's start node (1) or end node (2). Where the subfield TOPI does not tell them apart, their order does. */
  private nodeOf({ parts }: ChartRecord, end: number): Vertex | undefined {
    const pointer = parts.find((part) => part.end === end || part.end === 3) ?? parts[end - 1];
    return pointer && this.find(pointer)?.segments[0]?.[0];
  }

  /** The vertices of an edge or a curve, from its start to its end. */
  private verticesOf(curve: ChartRecord): Vertex[] {
    const { faults, names } = this.tracing;
    const known = this.known.get(curve);
    if (known) {
      names.push(...known.names);
      return known.vertices;
    }
    const [faultCount, nameCount] = [faults.length, names.length];
    const vertices = this.follow(curve);
    if (faults.length === faultCount) this.known.set(curve, { vertices, names: names.slice(nameCount) });
    return vertices;
  }

  private follow(curve: ChartRecord): Vertex[] {
    const start = this.nodeOf(curve, 1);
    const end = this.nodeOf(curve, 2);
    const isEdge = curve.kind === "edge";
    let all = isEdge && start ? [start] : [];
    for (const next of curve.segments) all = all.concat(!isEdge && isSame(all.at(-1), next[0]) ? next.slice(1) : next);
    if (isEdge && end) all.push(end);
    // S-100 lets a closed curve do without points.
    const isRing = curve.parts.length === 0 && curve.kind === "curve" && isSame(all[0], all.at(-1));
    if (!isRing && !(isSame(start, all[0]) && isSame(end, all.at(-1))))
      this.report("end-missing", `uses ${curve.name}, which does not end at its nodes`, all[0]);
    return all;
  }

  private readonly report = (kind: Fault["kind"], message: string, at?: Vertex): void => {
    this.tracing.faults.push({ kind, message, location: at && [at[0], at[1]] });
  };

  private find({ target }: Pointer): ChartRecord | undefined {
    const record = this.cell.records.get(target);
    this.tracing.names.push(target);
    this.charge(1);
    if (!record) this.report("record-missing", `uses ${target}, which the cell does not have`);
    return record;
  }

  /** Adds a primitive to the shape. An edge of S-57 is returned instead, since only all edges together make lines or rings. */
  private add(shape: Shape, pointer: Pointer): Stretch[] {
    const record = this.find(pointer);
    if (!record) return [];
    if (record.kind === "edge") return this.unfold(record, pointer);
    if (record.kind.endsWith("curve")) shape.lines.push(...chainLines(this.unfold(record, pointer), this.report));
    else if (record.kind === "surface") this.addSurface(shape, this.ringsOf(record, pointer));
    else if (/node|point/.test(record.kind)) this.addPoints(shape, record, pointer);
    else this.report("record-missing", `uses ${record.name}, which is no point, curve or surface`);
    return [];
  }

  private addPoints(shape: Shape, record: ChartRecord, pointer: Pointer): void {
    const vertices = record.segments.flat();
    this.charge(vertices.length);
    this.tracing.uses.push({ record, pointer, vertices });
    if (vertices.length === 0) this.report("record-missing", `uses ${record.name}, which has no position`);
    for (const [x, y, depth] of vertices)
      shape.points.push(depth === undefined ? [x, y] : Object.assign<Path, object>([x, y], { z: [depth] }));
    const isSoundings = record.kind === "isolated node" && vertices[0]?.length === 3;
    if (isSoundings || record.kind === "multipoint") shape.type = "MultiPoint";
  }

  private ringsOf(surface: ChartRecord, pointer: Pointer): Ring[] {
    this.tracing.uses.push({ record: surface, pointer, vertices: [] });
    return surface.parts.flatMap((part) => {
      const curve = this.find(part);
      const stretches = curve ? this.unfold(curve, part) : [];
      return stretches.length > 0 ? ringOf(stretches, !!part.isHole, this.report) : [];
    });
  }

  private addSurface(shape: Shape, rings: Ring[]): void {
    this.tracing.surfaces.push(rings);
    for (const polygon of polygonsOf(rings)) shape.polygons.push(polygon);
  }

  private unfold(record: ChartRecord, pointer: Pointer, level = 0): Stretch[] {
    if (level > MOST_LEVELS) throw this.tooLarge(`nests composite curves more than ${MOST_LEVELS} deep`);
    const isComposite = record.kind === "composite curve";
    const forward = isComposite ? [] : this.verticesOf(record);
    const vertices = pointer.isReversed ? forward.toReversed() : forward;
    this.charge(vertices.length);
    this.tracing.uses.push({ record, pointer, vertices });
    if (!isComposite) return vertices.length > 1 ? [{ vertices, isHole: !!pointer.isHole }] : [];
    return (pointer.isReversed ? record.parts.toReversed() : record.parts).flatMap((part) => {
      const [inner, isReversed] = [this.find(part), !!part.isReversed !== !!pointer.isReversed];
      return inner ? this.unfold(inner, { ...part, isReversed, isHole: pointer.isHole }, level + 1) : [];
    });
  }

  private charge(amount: number): void {
    this.work += amount;
    if (this.work > Math.min(MOST_VERTICES, 1000 * this.cell.records.size + 1e6))
      throw this.tooLarge("unfolds to far more vertices than it holds");
  }

  private tooLarge(what: string): TopostoreError {
    const hint = "No sound cell does that. Get it from its producer again.";
    return new TopostoreError("limit-exceeded", `${this.cell.file.source.path} ${what}`, { hint });
  }
}

const blank = (): Tracing => ({ shape: null, uses: [], surfaces: [], faults: [], names: [] });

function typed(shape: Shape): Shape | null {
  const counts = { Point: shape.points.length, LineString: shape.lines.length, Polygon: shape.polygons.length };
  const [type, other] = (["Point", "LineString", "Polygon"] as const).filter((one) => counts[one] > 0);
  if (!type) return null;
  const isMulti = counts[type] > 1 || shape.type === "MultiPoint";
  shape.type = other ? "GeometryCollection" : isMulti ? `Multi${type}` : type;
  return shape;
}
