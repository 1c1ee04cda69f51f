import { type Packet, toPacket } from "../files/packet.js";
import { Records, type Ticket } from "../files/records.js";
import { Lot, type PackedLot } from "../kernel/tiles/lot.js";
import { VertexSample } from "../kernel/tiles/tiling.js";

/** All the features of a bulk load, in the order of their ids. Beyond the first few they wait on disk. */
export class Lots {
  readonly sample = new VertexSample();
  hasCurves = false;
  private readonly records = new Records();
  private readonly kept: { ticket: Ticket<PackedLot>; lastId: number }[] = [];

  get length(): number {
    return this.kept.length;
  }

  add(lot: Lot): void {
    if (lot.length === 0) return;
    this.sample.add(lot.shapes.xy.view());
    this.hasCurves ||= lot.lines.sections.size > 0;
    this.kept.push({ ticket: this.records.put(toPacket(lot.pack())), lastId: lot.ids.data[lot.length - 1] });
  }

  places(): number[] {
    return [...this.kept.keys()];
  }

  /** Whether a feature would be in lot i. */
  holds(i: number, id: number): boolean {
    return id <= this.kept[i].lastId && id > (this.kept[i - 1]?.lastId ?? -Infinity);
  }

  packet(i: number): Packet<PackedLot> {
    return this.records.get(this.kept[i].ticket);
  }

  *[Symbol.iterator](): Generator<Lot> {
    for (const { ticket } of this.kept) yield Lot.unpack(this.records.read(ticket));
  }

  /** Requires: the ids rise. */
  pick(ids: readonly number[]): Lot {
    const picked = new Lot();
    for (const { ticket, lastId } of this.kept) {
      if (!(ids[picked.length] <= lastId)) continue;
      const lot = Lot.unpack(this.records.read(ticket));
      for (let f = 0; f < lot.length; f++) if (lot.ids.data[f] === ids[picked.length]) picked.copy(lot, f);
    }
    return picked;
  }

  close(): void {
    this.records.close();
  }
}
