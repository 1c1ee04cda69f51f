/**
 * Finds each feature's true geometry. It is stored twice, as its own and as its primitives, and its seal tells which is intact.
 * Its heights and curves are stored once, so nothing brings them back.
 */
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { ownDrawing } from "../../geometry/curves/record.js";
import { sealedType, sealOf } from "../../geometry/seal.js";
import { emptyShape, type Path, partCount, type Shape, ShapeError } from "../../geometry/shape.js";
import { drape } from "../../kernel/heights/drape.js";
import { changePolygons, type Terms } from "../../kernel/patch/boundary-change.js";
import { withFittingType } from "../../kernel/patch/redraw.js";
import { reversed } from "../../kernel/patch/rows.js";
import { byColumn, type Holder, type StoredItem, type StoredRows, TABLES, type Table } from "./stored-rows.js";

/** A holder's own geometry, if that is the true one. */
export function sealedShape({ seal, shape }: Holder): Shape | null | undefined {
  if (seal === 0) return null;
  return shape && sealOf(shape) === seal ? shape : undefined;
}

export class GeometryRecovery {
  private readonly byId: Record<Table, Map<number, StoredItem[]>>;
  private readonly sidesOfFace: Map<number, StoredItem[]>;

  private constructor(
    rows: Record<Table, StoredItem[]>,
    private readonly book: CurveBook,
  ) {
    this.byId = Object.fromEntries(
      TABLES.map((table) => [table, byColumn(rows[table], 0)]),
    ) as GeometryRecovery["byId"];
    this.sidesOfFace = byColumn(rows.directed_edge, 2);
  }

  /** It knows only the primitives of these holders, and of the features with some other ids. */
  static async of(stored: StoredRows, holders: Holder[], others: number[], book: CurveBook): Promise<GeometryRecovery> {
    const ids = [...holders.map(({ id }) => id), ...others];
    const last = (rows: StoredItem[]): number[] => rows.map(({ values }) => values[values.length - 1]);
    const feature_node = await stored.some("feature_node", ids);
    const feature_edge = await stored.some("feature_edge", ids);
    const feature_face = await stored.some("feature_face", ids);
    const directed_edge = await stored.some("directed_edge", last(feature_face), "face");
    const edges = [
      ...last(feature_edge),
      ...directed_edge.map(({ values }) => values[0]),
      ...holders.flatMap((holder) => holder.edges),
    ];
    const node = await stored.some("node", [...last(feature_node), ...holders.map((holder) => holder.node)]);
    const edge = await stored.some("edge", edges.map(Math.abs));
    const face = await stored.some("face", last(feature_face));
    return new GeometryRecovery({ face, node, edge, directed_edge, feature_node, feature_edge, feature_face }, book);
  }

  /** Of a holder that has no `sealedShape`. Undefined if nothing that is stored has its seal. */
  truthOf(holder: Holder): Shape | null | undefined {
    // Damage may have left the heights where they were, and then the seal says so.
    const linked = this.fromPrimitives(holder);
    return [...linked, ...linked.map((shape) => this.draped(shape, holder))].find(
      (shape) => sealOf(shape) === holder.seal,
    );
  }

  /** It keeps what is left of the heights, and those of the curves that its line still follows. */
  guess(holder: Holder): Shape | null {
    const [linked] = this.fromPrimitives(holder);
    const shape = partCount(linked) > 0 ? this.draped(withFittingType(linked), holder) : (holder.shape ?? null);
    try {
      return ownDrawing(shape, this.book).shape;
    } catch (error) {
      if (!(error instanceof ShapeError || error instanceof TypeError)) throw error;
      return shape && { ...shape, sections: undefined };
    }
  }

  /** The geometry of all that an id is linked to. */
  placesOf(id: number, placement?: Holder): Shape[] {
    const { nodes, lines, faces } = this.linksOf(id, placement);
    const edges = [...lines.flat(), ...faces.flatMap((face) => this.sidesOf(face))];
    const ids = { node: nodes, edge: edges.map(Math.abs), face: faces };
    return (["node", "edge", "face"] as const).flatMap((table) =>
      ids[table].flatMap((primitive) => this.shapeOf(table, primitive) ?? []),
    );
  }

  private linksOf(id: number, placement?: Holder): { nodes: number[]; lines: number[][]; faces: number[] } {
    if (placement?.table === "placement")
      return {
        nodes: Number.isNaN(placement.node) ? [] : [placement.node],
        lines: placement.edges.length > 0 ? [placement.edges] : [],
        faces: [],
      };
    const linked = (table: Table): StoredItem[] => this.byId[table].get(id) ?? [];
    return {
      nodes: linked("feature_node").map(({ values }) => values[1]),
      lines: [...byColumn(linked("feature_edge"), 1).values()].map((part) => part.map(({ values }) => values[3])),
      faces: linked("feature_face").map(({ values }) => values[1]),
    };
  }

  private shapeOf(table: Table, id: number): Shape | null | undefined {
    return this.byId[table].get(id)?.[0].shape;
  }

  private draped(shape: Shape, { shape: own }: Holder): Shape {
    return drape(shape, own ? [own] : [], this.book.reach);
  }

  private sidesOf(face: number): number[] {
    return this.sidesOfFace.get(face)?.map(({ values }) => values[0]) ?? [];
  }

  /** An area is drawn once from the edges of its faces, and once from their stored polygons. */
  private fromPrimitives(holder: Holder): Shape[] {
    const { nodes, lines, faces } = this.linksOf(holder.id, holder);
    const pathOf = (edge: number): Path => {
      const xy = this.shapeOf("edge", Math.abs(edge))?.lines[0] ?? [];
      return edge < 0 ? reversed(xy) : xy;
    };
    const shape: Shape = {
      ...emptyShape(sealedType(holder.seal) ?? "GeometryCollection"),
      sections: holder.sections,
      points: nodes.flatMap((node) => this.shapeOf("node", node)?.points ?? []),
      lines: lines
        .map((edges) => edges.flatMap((edge, i) => pathOf(edge).slice(i > 0 ? 2 : 0)))
        .filter((xy) => xy.length > 2),
    };
    const outlines = [
      faces.flatMap((face) => this.sidesOf(face).map(pathOf)),
      faces.flatMap((face) => this.shapeOf("face", face)?.polygons.flat() ?? []),
    ];
    const drawn = outlines.flatMap((paths) => this.enclosedBy(paths).map((polygons) => ({ ...shape, polygons })));
    return drawn.length > 0 ? drawn : [shape];
  }

  /** Nothing, unless the paths close up. */
  private enclosedBy(paths: Path[]): Path[][][] {
    const balance = new Map<string, number>();
    for (const xy of paths)
      for (const [end, step] of [
        [xy.slice(0, 2), 1],
        [xy.slice(-2), -1],
      ] as const)
        balance.set(String(end), (balance.get(String(end)) ?? 0) + step);
    if (paths.length === 0 || [...balance.values()].some((count) => count !== 0)) return [];
    const terms: Terms = paths.map((xy) => [xy.map((value) => Math.round(this.book.grid.toCells(value))), 1]);
    return [
      changePolygons([], terms).map((rings) => rings.map((xy) => xy.map((cells) => this.book.grid.fromCells(cells)))),
    ];
  }
}
