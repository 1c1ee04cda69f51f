/** What a buffer would change in the tables, under the ids and keys that it is finally given. */

import { ByteWriter } from "../../geometry/byte-writer.js";
import { droppedHeights, droppedMeasures } from "../../geometry/coordinates.js";
import { type Drawing, ownDrawing } from "../../geometry/curves/record.js";
import { sealOf } from "../../geometry/seal.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { writeWkb } from "../../geometry/wkb.js";
import type { Counters } from "../../kernel/patch/patch.js";
import { problem } from "../../problems/problem.js";
import { keyNumber, referenceTo } from "../../values/names.js";
import { countersOf, type EditBuffer, type Start } from "../buffer/edit-buffer.js";
import type { Identity } from "../buffer/loader.js";
import type { Payload, Rows, Sealed, Span, Written } from "../rows.js";
import { noResult } from "../tally.js";
import { areasOf } from "./areas.js";
import { diffCovers } from "./covers.js";
import { diffFeatures } from "./features.js";
import { diffPrimitives } from "./primitives.js";
import { fewBoxes, type WriteSet } from "./write-set.js";

/** The dataset's counters at the time of writing. */
export interface Numbering {
  counters: Counters;
  lastKeys: Map<string, number>;
  /** Whether an earlier buffer of the changeset has made or updated a feature. It gets only one version for all. */
  hasNewVersion?(id: number): boolean;
}

/** As they were when an edit began. */
export const numberingOf = ({ dataset, layers }: Start): Numbering => ({
  counters: countersOf(dataset),
  lastKeys: new Map(layers.map(({ name, lastKey }) => [name, lastKey])),
});

const LOST_MEASURES = problem("measures-dropped", "the changeset leaves M values out", {
  hint: "Only features have them, one at each vertex. One that moves away from all of its own needs new ones, in WKT.",
});

const LOST_HEIGHTS = problem("heights-dropped", "the changeset leaves heights out", {
  hint: "Only features have heights, not placed nodes and edges. One that moves away from all of its own needs new ones.",
});

export class Difference {
  /** The argument of `_edit_write`, and the geometry that its spans point into. */
  readonly rows: Payload = {};
  readonly sameShapes: Record<number, true> = {};
  /** By their ids in the buffer, the features and placements that go into history, and whether their own shape has changed. */
  readonly changed = new Map<number, boolean>();
  /** The features whose geometry is written. */
  readonly redrawn: number[] = [];
  readonly wkb = new ByteWriter(4096);
  readonly counters: Counters;
  readonly result = noResult();
  readonly writeSet: WriteSet = { nodes: [], edges: [], faces: [], features: [], keys: [], boxes: [] };
  private readonly first: Counters;
  private readonly polygons = new Map<Path[], Span>();
  private readonly countedKeys = new Map<number, string>();

  constructor(
    readonly buffer: EditBuffer,
    readonly numbering: Numbering,
  ) {
    this.first = countersOf(buffer.start.dataset);
    const last = (kind: keyof Counters): number =>
      numbering.counters[kind] + buffer.patch.counters[kind] - this.first[kind];
    this.counters = { node: last("node"), edge: last("edge"), face: last("face"), feature: last("feature") };
    this.numberKeys();
    diffPrimitives(this);
    diffCovers(this);
    diffFeatures(this);
    this.finish();
  }

  get isEmpty(): boolean {
    return Object.keys(this.rows).length === 0;
  }

  /** Those in which it does more than induce vertices. */
  get changedLayers(): (string | null)[] {
    return [...new Set(this.rows.history?.flatMap(({ layer, change }) => (change === "adjusted" ? [] : layer)))];
  }

  nameOf({ id, layer, key }: Identity): string {
    return referenceTo({ layer, key: this.keyOf(id) ?? key });
  }

  /** The key that the counter has finally given to a feature, if it has. */
  keyOf(id: number): string | undefined {
    return this.countedKeys.get(id);
  }

  /** What this edit has made comes after what others have made in the meantime. */
  id(kind: keyof Counters, id: number): number {
    return Math.abs(id) > this.first[kind]
      ? id + Math.sign(id) * (this.numbering.counters[kind] - this.first[kind])
      : id;
  }

  add<Name extends keyof Rows>(member: Name, row: Rows[Name]): void {
    const rows: { [N in Name]?: Rows[N][] } = this.rows;
    rows[member] ??= [];
    rows[member].push(row);
  }

  /** Adds the geometry of a node or a face to `wkb`. */
  primitive(shape: Shape): Span {
    const span = this.append(this.buffer.frame.shapeToWorld(shape));
    if (shape.type === "Polygon") this.polygons.set(shape.polygons[0], span);
    return span;
  }

  /** The same for a drawing, which is in the dataset's coordinates. */
  drawn({ shape, curves, curved }: Drawing, known?: Span): Written {
    return { span: shape && (known ?? this.append(shape)), curves, curved: curved && this.append(curved) };
  }

  /** The same for a feature or a placement. */
  sealed(id: number): Sealed {
    const { frame } = this.buffer;
    const shape = this.buffer.withHeightsAndCurves(id);
    const drawing = ownDrawing(shape && frame.shapeToWorld(shape), frame.book);
    // A feature that is one face has that face's own rings.
    const known = shape?.type === "Polygon" && !frame.hasHeights ? this.polygons.get(shape.polygons[0]) : undefined;
    return { ...this.drawn(drawing, known), seal: sealOf(drawing.shape) };
  }

  private append(shape: Shape): Span {
    const from = this.wkb.length;
    writeWkb(this.wkb, shape, this.buffer.start.dataset.srid);
    return [from, this.wkb.length - from];
  }

  private numberKeys(): void {
    const { identities, start } = this.buffer;
    const made = [...identities.stored].flatMap(([id, before]) => (before ? [] : (identities.find(id) ?? [])));
    for (const layer of new Set(made.flatMap((identity) => identity.layer ?? []))) {
      const now = this.numbering.lastKeys.get(layer) ?? 0;
      const isOvertaken = now !== (start.layers.find(({ name }) => name === layer)?.lastKey ?? 0);
      const inLayer = made.filter((identity) => identity.layer === layer);
      let value = inLayer.reduce(
        (most, { key, isCounted }) => (isOvertaken && isCounted ? most : Math.max(most, keyNumber(key))),
        now,
      );
      for (const { id, isCounted } of isOvertaken ? inLayer : [])
        if (isCounted) this.countedKeys.set(id, String(++value));
      if (value > now) this.add("lastKeys", { layer, value });
    }
  }

  private finish(): void {
    const { buffer, result, writeSet } = this;
    this.addLineage();
    result.warnings = [...buffer.notices, ...buffer.warnings((identity) => this.nameOf(identity))];
    if (buffer.misclosures.length > 0) result.misclosures = buffer.misclosures;
    if (buffer.measured.size > 0) result.areas = areasOf(this);
    const { dropped, hasHeights } = buffer.frame;
    if (dropped.has("z")) result.warnings.push(hasHeights ? LOST_HEIGHTS : droppedHeights("the changeset"));
    if (dropped.has("m")) result.warnings.push(hasHeights ? LOST_MEASURES : droppedMeasures("the changeset"));
    writeSet.boxes = fewBoxes(writeSet.boxes);
    writeSet.altersLayers = buffer.layers.altered.size > 0;
  }

  /** A feature that came and went within the changeset passes its parents on. */
  private addLineage(): void {
    const { identities, lineage } = this.buffer;
    const lasts = ({ id }: Identity): boolean =>
      identities.original(id) !== undefined || identities.find(id) !== undefined;
    const inherited = new Map<number, Identity[]>();
    for (const { parent, child } of lineage) {
      const parents = lasts(parent) ? [parent] : (inherited.get(parent.id) ?? []);
      if (!lasts(child)) inherited.set(child.id, [...new Set([...(inherited.get(child.id) ?? []), ...parents])]);
      for (const from of lasts(child) ? parents : []) {
        if (from.id !== child.id) this.add("descents", { parent: this.nameOf(from), child: this.nameOf(child) });
      }
    }
  }
}
