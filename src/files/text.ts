/** Turns a text file into UTF-8, whole, so that no reader deals with encodings. */
import { isUtf8 } from "node:buffer";
import iconv from "iconv-lite";
import type { Problem } from "../problems/problem.js";
import { announceEncoding, chooseEncoding, type Encoding, reportUndecodable, UTF8 } from "./encoding.js";
import { type InputFile, readBytes, withSibling } from "./input-file.js";
import { Spool } from "./scratch.js";

const PIECE_BYTES = 2 ** 16;
const START_BYTES = 2 ** 18;

/** The byte order marks, and the "<?" by which XML declares UTF-16 without one. */
const SIGNATURES = [
  ["efbbbf", UTF8],
  ["fffe0000", "UTF-32LE"],
  ["0000feff", "UTF-32BE"],
  ["fffe", "UTF-16LE"],
  ["feff", "UTF-16BE"],
  ["3c003f00", "UTF-16LE"],
  ["003c003f", "UTF-16BE"],
];

/** .NET declares UTF-16 whatever it writes. A declaration that can be read byte by byte is not in that. */
const XML_DECLARATION = /^\s*<\?xml[^>]*\sencoding\s*=\s*["'](?!utf-?16)([^"']+)/i;

export class TextFile {
  private readonly encoding: Encoding;

  constructor(
    readonly file: InputFile,
    chosen?: string,
  ) {
    this.encoding = chooseEncoding({ path: file.path, chosen, declared: declaredBy(file), text: piecesOf(file) });
  }

  /** Enough to tell the format by. The file may turn out not to be text, so nothing is reported. */
  start(): string {
    return iconv.decode(readBytes(this.file, 0, START_BYTES), this.encoding.name);
  }

  /** The caller closes the result, which leaves the file itself open. It may start with a byte order mark. */
  toUtf8(warn: (problem: Problem) => void): InputFile {
    const { file, encoding } = this;
    announceEncoding(file.path, encoding, warn);
    if (encoding.name === UTF8 && isAllUtf8(file)) return { ...file, close: () => undefined };
    const spool = new Spool(file.path);
    try {
      for (const text of this.decoded(warn)) spool.add(text);
    } catch (error) {
      spool.discard();
      throw error;
    }
    return { ...spool.toFile(file.sibling), neighbour: file.neighbour };
  }

  private *decoded(warn: (problem: Problem) => void): Generator<string> {
    const { file, encoding } = this;
    // Unicode has U+FFFD as a letter, which an earlier program may have left there.
    const mayHoldMark = /^utf-?(16|32)/i.test(encoding.name);
    const decoder = iconv.getDecoder(encoding.name);
    let [line, hasReported] = [1, mayHoldMark];
    const checked = (text: string, isSound = false): string => {
      if (hasReported) return text;
      const at = isSound ? -1 : text.indexOf("\ufffd");
      line += (at < 0 ? text : text.slice(0, at)).split("\n").length - 1;
      hasReported = at >= 0;
      if (hasReported) reportUndecodable(`${file.path}, line ${line}`, encoding, warn);
      return text;
    };
    let half = "";
    for (const piece of piecesOf(file)) {
      const text = half + decoder.write(piece);
      // A piece of UTF-16 may end between the halves of a surrogate pair, and UTF-8 cannot hold one alone.
      half = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
      yield checked(text.slice(0, text.length - half.length), encoding.name === UTF8 && isUtf8(piece));
    }
    yield checked(half + (decoder.end() ?? ""));
  }
}

function declaredBy(file: InputFile): string | undefined {
  const start = readBytes(file, 0, 1024);
  const marked = SIGNATURES.find(([mark]) => start.toString("hex", 0, 4).startsWith(mark));
  return marked?.[1] ?? XML_DECLARATION.exec(start.toString("latin1"))?.[1];
}

/** No piece ends inside a letter of UTF-8. */
function* piecesOf(file: InputFile): Generator<Buffer> {
  for (let at = 0; at < file.size; ) {
    const bytes = readBytes(file, at, PIECE_BYTES + 3);
    let end = PIECE_BYTES;
    while ((bytes[end] & 0xc0) === 0x80) end++;
    yield bytes.subarray(0, end);
    at += end;
  }
}

function isAllUtf8(file: InputFile): boolean {
  for (const piece of piecesOf(file)) if (!isUtf8(piece)) return false;
  return true;
}

/** Lends a file as UTF-8. */
export function withUtf8<T>(file: InputFile, warn: (problem: Problem) => void, use: (text: InputFile) => T): T {
  const text = new TextFile(file).toUtf8(warn);
  try {
    return use(text);
  } finally {
    text.close();
  }
}

/** The text of a small file beside this one. */
export function sidecarText(file: InputFile, extension: string): string | undefined {
  return withSibling(
    file,
    extension,
    (sidecar) => sidecar && new TextFile(sidecar).start().replaceAll("\0", "").trim(),
  );
}
