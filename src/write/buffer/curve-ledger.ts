/**
 * Keeps the features' curves through an edit. After each operation, each new shape is traced for the curves that it
 * follows. A feature that is drawn anew takes on any that it runs along. One that only gains a vertex keeps its own.
 */
import { type Box, boxOf, emptyBox, growBox, shapeBox } from "../../geometry/box.js";
import { type Drawing, drawingOf, sectionsKey, sectionsOf, traceShape } from "../../geometry/curves/record.js";
import type { Section } from "../../geometry/curves/segment.js";
import { SpaceTracer } from "../../geometry/curves/space-tracer.js";
import type { Curves } from "../../geometry/curves/tracer.js";
import { type Run, Tracer } from "../../geometry/curves/tracer.js";
import { lineShape, type Path, type Position, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { shareCurves } from "../../kernel/curves/share.js";
import type { SectionRow } from "../../kernel/patch/rows.js";
import type { Arrival } from "../../kernel/patch/scene.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import { curvesFor } from "../../profiles/curve-constraints.js";
import { findProfile } from "../../profiles/profiles.js";
import type { EditBuffer } from "./edit-buffer.js";

export class CurveLedger {
  /** The edges whose curves have changed, though their lines have not. */
  readonly recurved = new Set<number>();
  /** Those of the current operation that belong to no feature yet. */
  private offered: readonly Section[] = [];

  constructor(private readonly buffer: EditBuffer) {}

  offer(sections: readonly Section[] = []): void {
    this.offered = this.offered.concat(sections);
  }

  /** What the kernel must know of the curves in some boxes, which are in cells. */
  guide(boxes: () => Box[]): Curves | undefined {
    const { frame, start } = this.buffer;
    const pool = [...this.pool("find"), ...this.offered];
    return pool.length > 0
      ? curvesFor(findProfile(start.dataset.profile), frame.book, this.within(pool, boxOf(boxes().flat())))
      : undefined;
  }

  /** The stretch at the start of a line, which is in cells, that follows one curve. */
  firstRunOf(cells: Path): Run | undefined {
    const [run] = this.guide(() => [boxOf(cells)])?.tracer.runsOf(this.buffer.frame.toWorld(cells)) ?? [];
    return run?.first === 0 ? run : undefined;
  }

  /** Whether a position, in cells, is on a true curve. */
  isOnCurve(at: Position): boolean {
    return !!this.guide(() => [boxOf(at)])?.tracer.hitsOf(...this.buffer.frame.position(...at)).length;
  }

  /** Notes the curves of features that leave and arrive. Unless `isVerbatim`, those that are stored already get the stored line. */
  admit(leaving: readonly number[], arrivals: readonly Arrival[], isVerbatim = false): readonly Arrival[] {
    const { patch, frame, restored } = this.buffer;
    const curved = new Map(
      arrivals.flatMap(({ shape }, i) => (shape.sections ? [[i, frame.shapeToWorld(shape)] as const] : [])),
    );
    const box = [...curved.keys()].reduce((all, i) => growBox(all, shapeBox(arrivals[i].shape)), emptyBox());
    const shared =
      isVerbatim || curved.size === 0
        ? undefined
        : shareCurves(curved, this.within(this.pool("find"), box), frame.book);
    const admitted = arrivals.map((arrival, i): Arrival => {
      const shape = shared?.get(i);
      if (!shape) return arrival;
      const isInvalid = arrival.isInvalid || !!findInvalidity(new ShapeList([shape]), 0);
      return { ...arrival, isInvalid, shape: frame.shapeToCells(shape) };
    });
    const kept = admitted.map(({ feature, shape }) => {
      const old = restored.has(feature) ? undefined : patch.sections.find(feature)?.sections;
      return {
        feature,
        sections: old ? this.traceAmong(shape, [...old, ...(shape.sections ?? [])]) : shape.sections,
      };
    });
    for (const id of leaving) this.put(id, []);
    for (const { feature, sections = [] } of kept) this.put(feature, sections);
    return admitted;
  }

  /** `ids` are the features that the operation has redrawn. */
  update(ids: readonly number[]): void {
    const { patch, frame, given, restored, reshaped } = this.buffer;
    const pool =
      ids.length > 0 ? [...new Set([...this.pool("earlier", true), ...this.pool("find", true), ...this.offered])] : [];
    if (pool.length > 0) {
      const box = ids.reduce((all, id) => growBox(all, shapeBox(patch.shapes.find(id)?.shape ?? null)), emptyBox());
      const tracer = new Tracer(frame.book, this.within(pool, box));
      const offered = this.within(this.offered, box);
      for (const id of ids) {
        const shape = patch.shapes.find(id)?.shape;
        const mayInherit = !restored.has(id) && (given.has(id) || reshaped.has(id) || !patch.shapes.earlier(id));
        const own = patch.sections.find(id)?.sections;
        const sections = mayInherit ? offered.concat(own ?? []) : own;
        this.put(id, shape && sections ? this.trace({ ...shape, sections }, tracer, mayInherit) : []);
      }
    }
    this.offered = [];
    patch.sections.journal.clear();
  }

  /** Ends the edit. An edge whose curves are others now counts as redrawn. */
  conclude(): void {
    const { patch, frame } = this.buffer;
    const keysIn = (row: SectionRow | undefined): string => sectionsKey(row?.sections);
    if ([...patch.sections.stored].every(([id, before]) => keysIn(before) === keysIn(patch.sections.find(id)))) return;
    const tracers = [this.pool("original"), this.pool("find")].map((pool) => new Tracer(frame.book, pool));
    for (const edge of [...patch.edges.ids()].flatMap((id) => patch.edges.find(id) ?? [])) {
      const [was, is] = tracers.map((tracer) => sectionsKey(this.trace(lineShape(edge.xy), tracer, true)));
      if (was === is) continue;
      patch.edges.put({ ...edge, xy: edge.xy.slice() });
      this.recurved.add(edge.id);
    }
  }

  /** Gives the function that draws an edge's line, with the curves that the features have now. */
  edgeDrawer(): (xy: Path) => Drawing {
    const { frame } = this.buffer;
    const pool = this.pool("find");
    const tracer = pool.length > 0 ? new Tracer(frame.book, pool) : undefined;
    return (xy) => drawingOf(lineShape(frame.toWorld(xy)), tracer);
  }

  private traceAmong(shape: Shape, sections: Section[]): Section[] {
    const { book, is3d } = this.buffer.frame;
    return is3d
      ? new SpaceTracer(book, sections).sectionsOf(shape)
      : this.trace(shape, new Tracer(book, sections), true);
  }

  private trace(shape: Shape, tracer: Tracer, mayInherit: boolean): Section[] {
    return sectionsOf(traceShape(this.buffer.frame.shapeToWorld(shape), tracer, mayInherit), tracer);
  }

  private put(id: number, sections: readonly Section[]): void {
    const table = this.buffer.patch.sections;
    if (sections.length > 0) table.put({ id, sections });
    else if (table.find(id)) table.remove(id);
  }

  private within(sections: readonly Section[], cells: Box): Section[] {
    const { frame } = this.buffer;
    return frame.book.within(sections, frame.toWorld(cells) as Box);
  }

  /** A derived feature follows its members, and has no say in an edge's curves. */
  private pool(when: "find" | "earlier" | "original", withDerived = false): Section[] {
    const { patch, identities, layers, frame } = this.buffer;
    // In space a feature has only the curves that it came with.
    if (frame.is3d) return [];
    const isDerived = (id: number): boolean => {
      const layer = (identities.find(id) ?? identities.original(id))?.layer;
      return !!layer && !!layers.get(layer).derivation;
    };
    return [...patch.sections.ids()].flatMap((id) =>
      !withDerived && isDerived(id) ? [] : (patch.sections[when](id)?.sections ?? []),
    );
  }
}
