/**
 * Plain data as bytes, which can go to disk or to another thread without being looked at.
 *
 * V8's own format would copy each typed array several times. So those are put after it, where they can be used as they lie.
 */
import { DefaultDeserializer, DefaultSerializer } from "node:v8";

export type Packet<Value> = Uint8Array & { readonly of?: Value };

const KINDS = [Uint8Array, Int8Array, Int32Array, Float64Array];
type Numbers = InstanceType<(typeof KINDS)[number]>;

/** A packet begins with the length of V8's part. */
const HEAD = 8;
const aligned = (bytes: number): number => 8 * Math.ceil(bytes / 8);

class Packer extends DefaultSerializer {
  readonly arrays: Numbers[] = [];

  _writeHostObject(array: Numbers): void {
    this.writeUint32(KINDS.findIndex((kind) => array instanceof kind));
    this.writeUint32(array.length);
    this.arrays.push(array);
  }
}

class Unpacker extends DefaultDeserializer {
  /** `at` is where the next array starts in the packet's buffer. */
  constructor(
    bytes: Uint8Array,
    private readonly arrays: ArrayBuffer,
    private at: number,
  ) {
    super(bytes);
  }

  _readHostObject(): Numbers {
    const array = new KINDS[this.readUint32()](this.arrays, this.at, this.readUint32());
    this.at += aligned(array.byteLength);
    return array;
  }
}

/** It has a buffer to itself. */
export function toPacket<Value>(value: Value): Packet<Value> {
  const packer = new Packer();
  packer.writeHeader();
  packer.writeValue(value);
  const parts = [packer.releaseBuffer(), ...packer.arrays];
  const packet = new Uint8Array(parts.reduce((sum, part) => sum + aligned(part.byteLength), HEAD));
  new DataView(packet.buffer).setFloat64(0, parts[0].length);
  let at = HEAD;
  for (const { buffer, byteOffset, byteLength } of parts) {
    packet.set(new Uint8Array(buffer, byteOffset, byteLength), at);
    at += aligned(byteLength);
  }
  return packet;
}

/** Its typed arrays share the packet's memory. */
export function fromPacket<Value>(packet: Packet<Value>): Value {
  const length = new DataView(packet.buffer).getFloat64(0);
  const unpacker = new Unpacker(
    packet.subarray(HEAD, HEAD + length),
    packet.buffer as ArrayBuffer,
    HEAD + aligned(length),
  );
  unpacker.readHeader();
  return unpacker.readValue();
}
