/** The stages that cannot go by tiles, since what they do to a feature depends on those before it, at any distance. */
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import type { Lists } from "../../geometry/lists.js";
import { LINE, ShapeList } from "../../geometry/shape-list.js";
import { shareAll } from "../curves/share.js";
import { snapShapes } from "../planar/arrange.js";
import { findInvalidity } from "../planar/validity.js";
import type { SnappedLines } from "./lot.js";

/** All the shapes of a dataset, once their curves are shared and they are snapped. */
export class SnappedShapes {
  /** The features that were invalid, and those that have become so by giving up a curve. */
  readonly invalid: Set<number>;
  private readonly xy: Float64Array;
  private readonly paths: Lists;
  private readonly own: Lists;
  private readonly shared: Pick<ShapeList, "firstPath" | "role" | "types" | "sections">;

  constructor(given: ShapeList, invalid: Iterable<number>, tolerance: number, book: CurveBook, sharesCurves: boolean) {
    const { shapes, changed } = sharesCurves ? shareAll(given, book) : { shapes: given, changed: [] };
    const { firstPath, role, types, sections } = shapes;
    const tracer = sections.size > 0 ? new Tracer(book, [...sections.values()].flat()) : undefined;
    const curves = tracer && { tracer, needsJoints: false };
    const { vertices, paths, own } = snapShapes(shapes, { grid: book.grid, tolerance, curves });
    this.invalid = new Set([...invalid, ...changed.filter((f) => findInvalidity(shapes, f))]);
    [this.xy, this.paths, this.own] = [vertices.xy, paths, own];
    this.shared = { firstPath, role, types, sections };
  }

  /** Of the features from one up to another. */
  slice(from: number, to: number): SnappedLines {
    const { firstPath, role, types, sections } = this.shared;
    const [lines, own] = [new ShapeList(), new ShapeList()];
    for (let f = from; f < to; f++) {
      for (let p = firstPath.data[f]; p < firstPath.data[f + 1]; p++) this.addPath(lines, this.paths, p, role.data[p]);
      const curved = sections.get(f);
      if (curved) lines.sections.set(f - from, curved);
      lines.endShape(types[f]);
      this.addPath(own, this.own, f, LINE);
      own.endShape(null);
    }
    return { lines, own };
  }

  private addPath(list: ShapeList, { start, items }: Lists, i: number, role: number): void {
    for (let k = start[i]; k < start[i + 1]; k++) list.xy.pushRange(this.xy, 2 * items[k], 2 * items[k] + 2);
    list.endPath(role);
  }
}
