import { isAscii, isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import type { Sink } from "../source.js";
import { encodingAssumed, encodingNamed } from "../text.js";

/** The code pages of the language drivers that byte 29 of a DBF names. 0x57 says only "the writer's own". */
const DRIVERS: Record<number, number[]> = {
  437: [0x01, 0x09, 0x0b, 0x0d, 0x0f, 0x11, 0x15, 0x18, 0x19, 0x1b],
  737: [0x6a, 0x86],
  850: [0x02, 0x0a, 0x0e, 0x10, 0x12, 0x14, 0x16, 0x1a, 0x1d, 0x25, 0x37],
  852: [0x1f, 0x22, 0x23, 0x40, 0x64, 0x87],
  857: [0x6b, 0x88],
  860: [0x24],
  861: [0x67],
  863: [0x1c, 0x6c],
  865: [0x08, 0x17, 0x66],
  866: [0x26, 0x65],
  874: [0x50, 0x7c],
  932: [0x13, 0x7b],
  936: [0x4d, 0x7a],
  949: [0x4e, 0x79],
  950: [0x4f, 0x78],
  1250: [0xc8],
  1251: [0xc9],
  1252: [0x03, 0x58, 0x59],
  1253: [0xcb],
  1254: [0xca],
  1255: [0x7d],
  1256: [0x7e],
  1257: [0xcc],
};

/** `isFull` says that the text fills its field, and so may have been cut. */
export type Decoder = (bytes: Buffer, isFull: boolean) => string;

export interface EncodingClues {
  path: string;
  /** The user's word, which beats the file's. */
  chosen?: string;
  cpg?: string;
  driver: number;
}

/** Returns the decoder for a DBF's text. */
export function chooseDecoder({ path, chosen, cpg, driver }: EncodingClues, sink: Sink): Decoder {
  const stated = chosen ?? (cpg || undefined);
  const named =
    stated === undefined
      ? undefined
      : encodingNamed(stated, chosen === undefined ? `the .cpg of ${path}` : "--encoding");
  if (named && named !== "utf8")
    return (bytes) => (isAscii(bytes) ? bytes.toString("latin1") : iconv.decode(bytes, named));
  const page = Object.keys(DRIVERS).find((key) => DRIVERS[Number(key)].includes(driver));
  // Text in a code page of one byte a letter is hardly ever valid UTF-8 by chance, but Asian text can be.
  const trustDriver = !named && page !== undefined && Number(page) >= 874 && Number(page) <= 950;
  let warned = page !== undefined && !named;
  return (bytes, isFull) => {
    if (trustDriver && !isAscii(bytes)) return iconv.decode(bytes, `cp${page}`);
    if (isUtf8(bytes)) return bytes.toString("utf8");
    const whole = withoutCutLetter(bytes);
    if (isFull && isUtf8(whole) && (named || !isAscii(whole))) return whole.toString("utf8");
    if (!warned) sink.warn(encodingAssumed(path));
    warned = true;
    return iconv.decode(bytes, `cp${page ?? 1252}`);
  };
}

/** Writers cut UTF-8 at the field's width, even in the middle of a letter. */
function withoutCutLetter(bytes: Buffer): Buffer {
  let lead = bytes.length - 1;
  while (lead > bytes.length - 3 && (bytes[lead] & 0xc0) === 0x80) lead--;
  return bytes[lead] >= 0xc2 ? bytes.subarray(0, lead) : bytes;
}
