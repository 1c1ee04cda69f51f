/** Keeps the features' heights through an edit. After each operation, each new shape is draped on those that it came from. */
import { hasHeights, type Position, partCount, type Shape } from "../../geometry/shape.js";
import { drape, withVerticesMoved } from "../../kernel/drape.js";
import { ownShape } from "../../kernel/patch/own-shape.js";
import type { Draft } from "./draft.js";

export class Relief {
  /** For the vertices that have no height otherwise, in features that have some. */
  private spare: Shape[] = [];
  private settledDescents: number;

  constructor(private readonly draft: Draft) {
    this.settledDescents = draft.descents.length;
  }

  offer(shape: Shape | null): void {
    if (shape && hasHeights(shape)) this.spare.push(shape);
  }

  /** Those of some features that have heights. */
  async raisedAmong(ids: readonly number[]): Promise<{ id: number; shape: Shape }[]> {
    const { draft } = this;
    if (!draft.frame.hasHeights) return [];
    await draft.loader.loadShapes(ids);
    return [...new Set(ids)].flatMap((id) => {
      const shape = draft.patch.heights.find(id)?.shape;
      return shape ? { id, shape } : [];
    });
  }

  /** Those of some features that have heights take them along as they change. */
  async move(ids: readonly number[], change: (shape: Shape) => Shape, bringsHeight: boolean): Promise<void> {
    const raised = await this.raisedAmong(ids);
    if (bringsHeight && raised.length === 0) this.draft.frame.dropped.add("heights");
    for (const { id, shape } of raised) this.draft.given.set(id, change(shape));
  }

  /** Puts the vertices of what the operation was given where snapping and rounding have taken them. */
  follow(moved: (x: number, y: number) => Position): void {
    const { given } = this.draft;
    for (const [id, shape] of given) if (hasHeights(shape)) given.set(id, withVerticesMoved(shape, moved));
    this.spare = this.spare.map((shape) => withVerticesMoved(shape, moved));
  }

  /** Keeps of what was offered only the heights along a part of it. */
  confine(part: Shape): void {
    this.spare = [drape(part, this.spare, this.draft.frame.minSlack, 0)].filter(hasHeights);
  }

  /** `ids` are the features that the operation has redrawn. */
  settle(ids: readonly number[]): void {
    const { draft } = this;
    const { patch, frame } = draft;
    if (!frame.hasHeights) return;
    const descents = draft.descents.slice(this.settledDescents);
    const earlier = (id: number): Shape | null | undefined => patch.heights.earlier(id)?.shape;
    for (const id of ids) {
      const [shape, given] = [patch.shapes.find(id)?.shape, draft.given.get(id)];
      const forebears = draft.restored.has(id)
        ? []
        : [id, ...descents.flatMap(({ parent, child }) => (child.id === id ? parent.id : []))];
      const sources = [given, ...forebears.map(earlier)].flatMap((source) =>
        source && hasHeights(source) ? source : [],
      );
      const draped = shape && sources.length > 0 ? this.draped(id, shape, sources) : null;
      if (shape && draped && hasHeights(draped)) patch.heights.put({ id, shape: draped });
      else if (patch.heights.find(id)) patch.heights.remove(id);
      if (draped && partCount(draped) > 0 && !hasHeights(draped)) frame.dropped.add("heights");
    }
    this.spare = [];
    this.settledDescents = draft.descents.length;
    patch.heights.journal.clear();
  }

  private draped(id: number, shape: Shape, sources: Shape[]): Shape {
    const { patch, frame, given, reshaped } = this.draft;
    const on = (flat: Shape, others: Shape[]): Shape => drape(flat, others, frame.minSlack, 0);
    const all = [...sources, ...this.spare];
    if (hasHeights(given.get(id))) return frame.isFree ? sources[0] : on(shape, all);
    // The corners of a new shape get their heights first, so that an induced vertex has no say in them.
    const own = given.has(id) || reshaped.has(id) ? ownShape({ shape, loans: patch.makeUps.get(id).loans }) : shape;
    return own && own !== shape ? on(shape, [on(own, all)]) : on(shape, all);
  }
}
