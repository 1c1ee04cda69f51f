/**
 * A table of FlatBuffers. The library's reader trusts its input, and answers with zeros past the end.
 * This one throws a RangeError for whatever lies outside the bytes.
 */
export class Table {
  private readonly slots: number;

  private constructor(
    readonly view: DataView,
    private readonly at: number,
  ) {
    this.slots = at - view.getInt32(at, true);
  }

  static root(view: DataView): Table {
    return new Table(view, view.getUint32(0, true));
  }

  /** An unsigned integer of so many bytes. */
  integer(slot: number, bytes: 1 | 2 | 4 | 8, fallback = 0): number {
    const at = this.find(slot);
    if (!at) return fallback;
    if (bytes === 8) return Number(this.view.getBigUint64(at, true));
    return bytes === 4
      ? this.view.getUint32(at, true)
      : bytes === 2
        ? this.view.getUint16(at, true)
        : this.view.getUint8(at);
  }

  /** Where the items of a vector start, and how many there are. */
  vector(slot: number, itemBytes: number): [at: number, length: number] {
    const at = this.follow(this.find(slot));
    if (!at) return [0, 0];
    const length = this.view.getUint32(at, true);
    if (at + 4 + length * itemBytes > this.view.byteLength) throw new RangeError("a vector is too long");
    return [at + 4, length];
  }

  bytes(slot: number): Buffer {
    const [at, length] = this.vector(slot, 1);
    return Buffer.from(this.view.buffer, this.view.byteOffset + at, length);
  }

  text(slot: number, most = 2 ** 16): string {
    return this.bytes(slot).toString("utf8", 0, most);
  }

  table(slot: number): Table | undefined {
    const at = this.follow(this.find(slot));
    return at ? new Table(this.view, at) : undefined;
  }

  *tables(slot: number): Generator<Table> {
    const [at, length] = this.vector(slot, 4);
    for (let i = 0; i < length; i++) yield new Table(this.view, this.follow(at + 4 * i));
  }

  private find(slot: number): number {
    const entry = 4 + 2 * slot;
    const offset = entry < this.view.getUint16(this.slots, true) ? this.view.getUint16(this.slots + entry, true) : 0;
    return offset && this.at + offset;
  }

  private follow(at: number): number {
    return at && at + this.view.getUint32(at, true);
  }
}
