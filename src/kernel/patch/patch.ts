import { shapeBox } from "../../geometry/box.js";
import { partCount } from "../../geometry/shape.js";
import { ChangeIndex } from "./change-index.js";
import type { EdgeRow, FaceRow, FeatureLinks, NodeRow, SectionRow, ShapeRow } from "./rows.js";
import { Table } from "./table.js";

/** The highest id so far of each kind. */
export interface Counters {
  node: number;
  edge: number;
  face: number;
  feature: number;
}

/** For each key, the ids of the rows that name it. */
class Index {
  private readonly sets = new Map<number, Set<number>>();

  has(key: number): boolean {
    return this.sets.has(key);
  }

  of(key: number): number[] {
    return [...(this.sets.get(key) ?? [])];
  }

  /** Adds the ids of each of some keys to a set. */
  gather(keys: Iterable<number>, into: Set<number>): Set<number> {
    for (const key of keys) for (const id of this.sets.get(key) ?? []) into.add(id);
    return into;
  }

  move<Row extends { id: number }>(
    before: Row | undefined,
    after: Row | undefined,
    keysOf: (row: Row) => Iterable<number>,
  ): void {
    if (before) for (const key of keysOf(before)) this.sets.get(key)?.delete(before.id);
    if (after)
      for (const key of keysOf(after)) this.sets.set(key, (this.sets.get(key) ?? new Set<number>()).add(after.id));
  }
}

/**
 * The part of a complex that an edit has loaded, as the edit has left it so far.
 *
 * With each edge come its nodes, its faces and the lines along it, and with each node the points on it.
 * The indexes hold only what is loaded.
 */
export class Patch {
  readonly edgesAtNode = new Index();
  readonly edgesOfFace = new Index();
  readonly nodesInFace = new Index();
  readonly facesOfFeature = new Index();
  readonly featuresOnEdge = new Index();
  readonly featuresOnNode = new Index();
  /** By x, the features that have borrowed a vertex there from a lender that is known. */
  readonly borrowersAt = new Index();

  readonly nodes = new Table<NodeRow>((before, after) =>
    this.nodesInFace.move(before, after, ({ face }) => (face ? [face] : [])),
  );
  readonly edges = new Table<EdgeRow>((before, after) => {
    this.edgesAtNode.move(before, after, (edge) => edge.origin);
    this.edgesOfFace.move(before, after, (edge) => edge.face);
  });
  readonly faces = new Table<FaceRow>((before, after) =>
    this.facesOfFeature.move(before, after, (face) => face.features),
  );
  readonly featureLinks = new Table<FeatureLinks>((before, after) => {
    this.featuresOnNode.move(before, after, (links) => links.nodes);
    this.borrowersAt.move(before, after, ({ loans }) => loans.flatMap(({ x, lender }) => (lender === 0 ? [] : x)));
    this.featuresOnEdge.move(before, after, (links) => links.lines.flat().map(Math.abs));
  });
  /** Flat, as the complex is. */
  readonly shapes = new Table<ShapeRow>();
  /** The same shapes with their heights, and the curves that they follow, for the features that have any. */
  readonly heights = new Table<ShapeRow>();
  readonly sections = new Table<SectionRow>();

  /** The edges that the edit has drawn, and the lone nodes and the faces that it has written. */
  readonly drawnEdges = new ChangeIndex(this.edges, ({ id, xy }) =>
    xy === this.edges.original(id)?.xy ? undefined : xy,
  );
  readonly loneNodes = new ChangeIndex(this.nodes, ({ x, y, face }) => (face === null ? undefined : [x, y]));
  readonly drawnFaces = new ChangeIndex(this.faces, ({ polygon }) => polygon?.[0]);

  /** The shapes that it has written, for a dataset without primitives. */
  readonly drawnShapes = new ChangeIndex(this.shapes, ({ shape }) =>
    shape && partCount(shape) > 0 ? shapeBox(shape) : undefined,
  );

  constructor(public counters: Counters) {
    this.faces.load({ id: 0, features: [] });
  }

  /** The area features that cover the left of an edge's side but not its right. */
  boundedBy(edge: EdgeRow, side: number): number[] {
    const right = this.faces.get(edge.face[1 - side]).features;
    return this.faces.get(edge.face[side]).features.filter((feature) => !right.includes(feature));
  }

  /** Every feature that runs along an edge, or that it bounds. */
  usersOf(edge: EdgeRow): number[] {
    return [...this.featuresOnEdge.of(edge.id), ...this.boundedBy(edge, 0), ...this.boundedBy(edge, 1)];
  }

  /** Adds a face to a feature, or takes it away. */
  cover(face: number, feature: number, isCovered: boolean): void {
    const row = this.faces.get(face);
    if (row.features.includes(feature) === isCovered) return;
    const features = isCovered
      ? [...row.features, feature].sort((a, b) => a - b)
      : row.features.filter((id) => id !== feature);
    this.faces.put({ ...row, features });
  }

  /** Requires: all of the feature's faces are loaded. */
  unlink(feature: number): void {
    for (const face of this.facesOfFeature.of(feature)) this.cover(face, feature, false);
    this.featureLinks.put({ id: feature, nodes: [], lines: [], loans: [] });
  }
}
