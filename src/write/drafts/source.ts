/**
 * Answers the loader of an edit in a draft of a planar dataset, from a complex that it builds in memory.
 *
 * Wherever the edit has asked, that complex has every feature that is there, and so is the one that the dataset would store.
 * If the edit asks for a place with other features, the complex is built again, larger, and the edit starts anew.
 */
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import type { Crs } from "../../geometry/crs/system.js";
import { boxesOver, grow, withSegmentsMet, Zones } from "../../kernel/patch/zones.js";
import { CoordinateFrame } from "../buffer/coordinate-frame.js";
import type { Start } from "../buffer/edit-buffer.js";
import { type FeatureRecord, type Reply, type Request, type Source, tablesOf } from "../buffer/loader.js";
import { MemoryComplex } from "./memory-complex.js";

/** By how much of its size a box is widened, for the first complex and at most. Most edits then need no second. */
const [FIRST_MARGIN, WIDEST_MARGIN] = [0.25, 4];

/** Ends the work on a buffer whose complex is too small. */
class Outgrown extends Error {}

export class DraftSource implements Source {
  complex: MemoryComplex | undefined;
  private readonly frame: CoordinateFrame;
  private readonly tables: Source;
  private readonly records = new Map<number, FeatureRecord>();
  /** The features that the complex has or is about to get, and the boxes in which there are no others. */
  private readonly members = new Set<number>();
  private known = new Zones([]);
  private builds = 0;
  private foreseen: Box[] | undefined;
  /** Whether the present buffer has been given the complex. */
  private isHandedOver = false;

  constructor(
    private readonly session: Session,
    private readonly start: Start,
    private readonly crs: Crs,
    private readonly named: { places?(): Box[] } = {},
  ) {
    this.frame = new CoordinateFrame(crs, start.dataset);
    this.tables = tablesOf(session);
    this.note(start.loaded);
  }

  /** Runs `fill` until it has all that it needs. It gets what came with the start of the edit. */
  async serve<T>(fill: (loaded: Reply | null) => Promise<T>): Promise<T> {
    for (const { loaded } = this.start; ; this.builds++) {
      this.isHandedOver = false;
      try {
        return await fill(loaded && this.withComplex(loaded));
      } catch (error) {
        if (!(error instanceof Outgrown)) throw error;
      }
      const members = this.recordsOf([...this.members].sort((a, b) => a - b));
      this.complex = await MemoryComplex.of(members, this.session, this.start, this.crs);
    }
  }

  async ask({ boxes = [], whole = [], keys = [], shapes = [] }: Request): Promise<Reply> {
    const unknown = boxes.filter((box) => !this.known.covers(box));
    const wanted = {
      boxes: unknown.length > 0 ? await this.widen(unknown) : [],
      keys,
      shapes: [...shapes, ...whole].filter((id) => this.isUnread(id)),
    };
    const reply = Object.values(wanted).some(({ length }) => length > 0)
      ? await this.tables.ask(wanted, this.frame)
      : undefined;
    this.note(reply);
    if (unknown.length > 0) this.known = new Zones([...this.known.boxes, ...wanted.boxes]);
    const size = this.members.size;
    for (const id of [...(reply?.near ?? []), ...whole]) if (this.records.has(id)) this.members.add(id);
    if (this.members.size > size) throw new Outgrown();
    const features = [...(reply?.features ?? []), ...this.recordsOf(shapes)];
    const found = this.complex?.search(boxes) ?? { near: [], lone: [], holders: [] };
    return this.withComplex({ ...found, named: reply?.named ?? null, features, primitives: null, placements: null });
  }

  /** The ids that an edit gives its new features may be those of others by now. */
  private isUnread(id: number): boolean {
    return !this.records.has(id) && id <= this.start.dataset.last_feature;
  }

  private recordsOf(ids: readonly number[]): FeatureRecord[] {
    return ids.map((id) => this.records.get(id)).filter((record) => record !== undefined);
  }

  private note(reply: Reply | null | undefined): void {
    for (const record of reply?.features ?? []) this.records.set(record[0], record);
  }

  private withComplex(reply: Reply): Reply {
    if (!this.complex || this.isHandedOver) return reply;
    this.isHandedOver = true;
    const { features, ...rest } = this.complex.rows;
    return { ...reply, ...rest, features: [...features, ...(reply.features ?? [])] };
  }

  /** An edit that keeps outgrowing its complex has many operations, so the places of all are taken at once. */
  private async widen(boxes: Box[]): Promise<Box[]> {
    const margin = Math.min(FIRST_MARGIN * 2 ** this.builds, WIDEST_MARGIN);
    if (this.builds >= 2) this.foreseen ??= await this.foresee();
    const all = [...boxes, ...(this.foreseen ?? [])];
    const wide = all.map((box) =>
      grow(box, 2 * this.frame.slack + 8 + margin * Math.max(box[2] - box[0], box[3] - box[1])),
    );
    return wide.filter((box) => !this.known.covers(grow(box, -2)));
  }

  /** An operation bends the sides that it meets, and so goes on to ask for all along them. */
  private async foresee(): Promise<Box[]> {
    const { frame, start, named } = this;
    const brought = (named.places?.() ?? []).map((box) => box.map((value) => frame.grid.toCells(value)) as Box);
    const shapesIn = (reply: Reply | null) => (reply?.features ?? []).map((record) => frame.stored(record[9] ?? ""));
    const boxes = [...brought, ...shapesIn(start.loaded).flatMap(boxesOver)].map((box) => grow(box, frame.slack + 2));
    const met = shapesIn(await this.tables.ask({ boxes }, frame));
    return withSegmentsMet(
      boxes,
      met.flatMap((shape) => (shape ? [...shape.lines, ...shape.polygons.flat()] : [])),
    );
  }
}
