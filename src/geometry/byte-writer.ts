/** A growable buffer. Call `reserve` before writing through `view`. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Appends `count` bytes for the caller to fill, and returns where they start. */
  reserve(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.bytes.length) {
      const grown = Buffer.allocUnsafeSlow(this.length * 2);
      this.bytes.copy(grown, 0, 0, at);
      this.bytes = grown;
      this.view = new DataView(grown.buffer);
    }
    return at;
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.bytes[at] = value;
  }

  int32(value: number, littleEndian = false): void {
    const at = this.reserve(4);
    this.view.setInt32(at, value, littleEndian);
  }

  double(value: number, littleEndian = false): void {
    const at = this.reserve(8);
    this.view.setFloat64(at, value, littleEndian);
  }

  append(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length);
    this.bytes.set(bytes, at);
  }

  utf8(text: string): void {
    const at = this.reserve(3 * text.length);
    this.length = at + this.bytes.write(text, at);
  }

  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}

/** The same bytes, not a copy. */
export const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length);
