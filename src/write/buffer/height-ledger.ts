/** Keeps the features' heights and measures through an edit. After each operation, each new shape is draped on those that it came from. */
import {
  hasHeights,
  hasOrdinates,
  ORDINATES,
  type Ordinate,
  ordinatesOf,
  type Position,
  partCount,
  type Shape,
  withOnly,
} from "../../geometry/shape.js";
import { withMeasuresOf } from "../../geometry/space/measures.js";
import { drape, flatten, withVerticesMoved } from "../../kernel/heights/drape.js";
import { ownShape } from "../../kernel/patch/own-shape.js";
import type { EditBuffer } from "./edit-buffer.js";

export class HeightLedger {
  /** For the vertices that have no height or measure otherwise, in features that have some. */
  private spare: Shape[] = [];
  private drapedLineage: number;

  constructor(private readonly buffer: EditBuffer) {
    this.drapedLineage = buffer.lineage.length;
  }

  offer(shape: Shape | null): void {
    if (shape && hasOrdinates(shape)) this.spare.push(shape);
  }

  /** Those of some features that have heights or measures. */
  async raisedAmong(ids: readonly number[]): Promise<{ id: number; shape: Shape }[]> {
    const { buffer } = this;
    if (!buffer.frame.hasHeights) return [];
    await buffer.loader.loadShapes(ids);
    return [...new Set(ids)].flatMap((id) => {
      const shape = buffer.patch.heights.find(id)?.shape;
      return shape ? { id, shape } : [];
    });
  }

  /** Those of some features that have heights or measures take them along as they change. */
  async move(ids: readonly number[], change: (shape: Shape) => Shape, bringsHeight: boolean): Promise<void> {
    const raised = await this.raisedAmong(ids);
    if (bringsHeight && !raised.some(({ shape }) => hasHeights(shape))) this.buffer.frame.dropped.add("z");
    for (const { id, shape } of raised) this.buffer.given.set(id, change(shape));
  }

  /** Puts the vertices of what the operation was given where snapping and rounding have taken them. */
  follow(moved: (x: number, y: number) => Position): void {
    const { given } = this.buffer;
    for (const [id, shape] of given) if (hasOrdinates(shape)) given.set(id, withVerticesMoved(shape, moved));
    this.spare = this.spare.map((shape) => withVerticesMoved(shape, moved));
  }

  /** Keeps of what was offered only the heights along a part of it. */
  confine(part: Shape): void {
    this.spare = [drape(part, this.spare, this.buffer.frame.minSlack, 0)].filter(hasOrdinates);
  }

  /** `ids` are the features that the operation has redrawn. */
  update(ids: readonly number[]): void {
    const { buffer } = this;
    const { patch, frame } = buffer;
    if (!frame.hasHeights) return;
    const lineage = buffer.lineage.slice(this.drapedLineage);
    const earlier = (id: number): Shape | null | undefined => patch.heights.earlier(id)?.shape;
    for (const id of ids) {
      const [shape, given] = [patch.shapes.find(id)?.shape, buffer.given.get(id)];
      const forebears = buffer.restored.has(id)
        ? []
        : [id, ...lineage.flatMap(({ parent, child }) => (child.id === id ? parent.id : []))];
      const sources = [given, ...forebears.map(earlier)].flatMap((source) =>
        source && hasOrdinates(source) ? source : [],
      );
      const due = ORDINATES.filter((ordinate) => sources.some((source) => ordinatesOf(source).includes(ordinate)));
      const draped = shape && sources.length > 0 ? this.draped(id, shape, sources, due) : null;
      if (draped && hasOrdinates(draped)) patch.heights.put({ id, shape: draped });
      else if (patch.heights.find(id)) patch.heights.remove(id);
      const kept = draped && partCount(draped) > 0 ? ordinatesOf(draped) : due;
      for (const ordinate of due) if (!kept.includes(ordinate)) frame.dropped.add(ordinate);
    }
    this.spare = [];
    this.drapedLineage = buffer.lineage.length;
    patch.heights.journal.clear();
  }

  /** `due` are the ordinates that the sources have between them. */
  private draped(id: number, shape: Shape, sources: Shape[], due: Ordinate[]): Shape {
    const { patch, frame, given, reshaped } = this.buffer;
    const on = (flat: Shape, others: Shape[]): Shape => drape(flat, others, frame.minSlack, 0);
    const all = [...sources, ...this.spare.map((spare) => withOnly(spare, due))];
    const brought = ordinatesOf(given.get(id)).length;
    if (brought === due.length) return frame.keepsGeometry ? sources[0] : on(shape, all);
    if (frame.is3d) return withMeasuresOf(shape, sources[sources.length - 1]);
    const flat = hasOrdinates(shape) ? flatten(shape) : shape;
    // The corners of a new shape get their values first, so that an induced vertex has no say in them.
    const own =
      given.has(id) || reshaped.has(id) ? ownShape({ shape: flat, loans: patch.featureLinks.get(id).loans }) : flat;
    return own && own !== flat ? on(flat, [...sources.slice(0, Math.sign(brought)), on(own, all)]) : on(flat, all);
  }
}
