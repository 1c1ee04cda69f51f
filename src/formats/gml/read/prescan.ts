/** A quick pass over a file's bytes, for what must be known before it is parsed. */
import { type InputFile, readBytes } from "../../../files/input-file.js";

const CHUNK = 2 ** 20;
/** Chunks overlap by this much, which is more than any link that is told apart from the others. */
const OVERLAP = 512;
const HREF = /href\s*=\s*["']#?([!#-%(-~]{0,400})(["']?)/g;

/** The ids that links lead to, as a Bloom filter of one hash: it may hold others too. */
export class LinkTargets {
  isEmpty = true;
  /** Set by a link that is spelt with an entity or beyond ASCII. */
  hasAll = false;
  private readonly bits: Uint8Array;

  constructor(fileSize: number) {
    this.bits = new Uint8Array(2 ** Math.min(25, Math.max(10, Math.ceil(Math.log2(fileSize / 64 + 1)))));
  }

  add(id: string): void {
    const bit = this.bitOf(id);
    this.bits[bit >>> 3] |= 1 << (bit & 7);
    this.isEmpty = false;
  }

  has(id: string): boolean {
    if (this.isEmpty || this.hasAll) return this.hasAll;
    const bit = this.bitOf(id);
    return (this.bits[bit >>> 3] & (1 << (bit & 7))) !== 0;
  }

  private bitOf(id: string): number {
    let hash = 0x811c9dc5;
    for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193);
    return (hash ^ (hash >>> 15)) & (8 * this.bits.length - 1);
  }
}

export function prescan(file: InputFile): { hasSolids: boolean; hasAxisLabels: boolean; targets: LinkTargets } {
  const found = { hasSolids: false, hasAxisLabels: false, targets: new LinkTargets(file.size) };
  for (let at = 0; at < file.size; at += CHUNK) {
    const bytes = readBytes(file, at, CHUNK + OVERLAP);
    found.hasSolids ||= bytes.includes("Solid") && /<(\w{1,40}:)?(Topo)?Solid[\s>]/.test(bytes.toString("latin1"));
    found.hasAxisLabels ||= bytes.includes("xisLabels");
    if (!bytes.includes("href")) continue;
    for (const { 1: id, 2: quote, index } of bytes.toString("latin1").matchAll(HREF)) {
      if (index >= CHUNK) break;
      found.targets.add(id);
      found.targets.hasAll ||= quote === "";
    }
  }
  return found;
}

/** A parser takes all that follows one for the name of an entity, and so fails far from it. */
export function lineOfBareAmpersand(file: InputFile): number | undefined {
  let line = 1;
  for (let at = 0; at < file.size; at += CHUNK) {
    const text = readBytes(file, at, CHUNK + OVERLAP).toString("latin1");
    const marks = text.matchAll(/<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:]]>|$)|&(?![^\s<&;]{1,200}(?:;|$))/gs);
    const index = Array.from(marks).find(([mark]) => mark === "&")?.index ?? CHUNK;
    line += text.slice(0, Math.min(index, CHUNK)).split("\n").length - 1;
    if (index < CHUNK) return line;
  }
  return undefined;
}
