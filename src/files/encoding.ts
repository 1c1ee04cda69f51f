/** Chooses the one encoding of a file: the user's, else the file's own word, else what chardet says. */
import { isAscii, isUtf8 } from "node:buffer";
import chardet from "chardet";
import iconv from "iconv-lite";
import { invalidArgument, type Problem, problem, TopostoreError } from "../problems/problem.js";

export const UTF8 = "UTF-8";

const SAMPLE_BYTES = 2 ** 14;
const HEADING = /^[\t-~]{0,100}/;
/** A cell or a string that goes beyond ASCII. No encoding has one of these separators inside a letter. */
const PASSAGE = /[\x80-\xff](?<=([^\t\n\r",;<>]{1,100}))([^\t\n\r",;<>]*)/g;
const HINT = "save the file as UTF-8, or import it with --encoding and a name such as windows-1251 or shift_jis.";

export interface Encoding {
  /** As iconv-lite knows it. */
  name: string;
  source: "chosen" | "declared" | "detected";
}

export interface Clues {
  path: string;
  chosen?: string;
  declared?: string;
  /** The file's text, in pieces that end between letters. It is read only if the encoding must be detected. */
  text?: Iterable<Buffer>;
}

export function chooseEncoding({ path, chosen, declared, text = [] }: Clues): Encoding {
  if (chosen !== undefined) return { name: encodingNamed(chosen, "--encoding"), source: "chosen" };
  if (declared !== undefined) return { name: encodingNamed(declared, path), source: "declared" };
  return { name: encodingNamed(chardet.detect(sampleOf(text)) ?? UTF8, path), source: "detected" };
}

/**
 * chardet takes half a second for a megabyte, so it gets the heading and the passages that tell encodings apart.
 * It gets them four times over, since it is sure of UTF-8 only from the fourth letter on.
 */
function sampleOf(text: Iterable<Buffer>): Buffer {
  const passages = new Set<string>();
  let heading: string | undefined;
  let size = 0;
  for (const piece of text) {
    heading ??= HEADING.exec(piece.toString("latin1", 0, 100))?.[0];
    for (const [, start, rest] of isAscii(piece) ? [] : piece.toString("latin1").matchAll(PASSAGE)) {
      if (!passages.has(start + rest)) size += start.length + rest.length;
      passages.add(start + rest);
    }
    if (size > SAMPLE_BYTES) break;
  }
  return Buffer.from(`${size > 0 ? heading : ""} ${[...passages].join(" ")} `.repeat(4), "latin1");
}

/** Takes the spellings of a `.cpg` too, such as "ANSI 1251" and "88592". */
function encodingNamed(given: string, source: string): string {
  const name = given
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "")
    .replace(/^(ansi|oem)(?=\d)/, "")
    .replace(/^(?=8859)/, "iso");
  if (/^(utf8|(cp)?65001|(us)?ascii)$/.test(name)) return UTF8;
  // Files that claim Latin-1 use the letters that Windows added to it.
  if (/^(iso88591|latin1)$/.test(name)) return "windows-1252";
  if (iconv.encodingExists(name) && !/^(hex|base64)$/.test(name)) return iconv.encodingExists(given) ? given : name;
  throw invalidArgument(
    `${source} names the unknown encoding "${given.slice(0, 40)}"`,
    "Pass --encoding with a name such as utf-8, windows-1251 or shift_jis.",
  );
}

export function announceEncoding(path: string, { name, source }: Encoding, warn: (problem: Problem) => void): void {
  if (source !== "detected" || name === UTF8) return;
  const message = `${path} does not state its encoding, and was read as ${name}`;
  warn(problem("encoding-assumed", message, { hint: `If letters look wrong, ${HINT}` }));
}

/** Bytes that are no letter stop the reading, unless the user has named the encoding and so vouches for it. */
export function reportUndecodable(place: string, { name, source }: Encoding, warn: (problem: Problem) => void): void {
  const message = `${place}: some bytes are not ${name}`;
  if (source === "chosen") {
    warn(problem("value-dropped", `${message}, and became "\ufffd"`, { hint: "Check the name in --encoding." }));
    return;
  }
  const why = source === "declared" ? "the file declares" : "the file seems to be in";
  throw new TopostoreError("file-malformed", `${message}, which ${why}`, {
    hint: `To read it, ${HINT} With --encoding ${name}, those bytes become "\ufffd".`,
  });
}

/** Decodes the texts of a binary file, which lie between other bytes and so cannot be decoded as one. */
export class CellDecoder {
  private hasReported = false;

  constructor(
    private readonly path: string,
    private readonly encoding: Encoding,
    private readonly warn: (problem: Problem) => void,
  ) {}

  /** A cell that may have been cut short loses its incomplete last letter. */
  decode(bytes: Buffer, place: string, mayBeCut = false): string {
    const { name } = this.encoding;
    if (name === UTF8 ? isUtf8(bytes) : !/^utf/i.test(name) && isAscii(bytes)) return bytes.toString();
    const decoder = iconv.getDecoder(name, { stripBOM: false });
    const text = decoder.write(bytes) + ((!mayBeCut && decoder.end()) || "");
    if (!this.hasReported && text.includes("\ufffd")) {
      reportUndecodable(`${this.path}, ${place}`, this.encoding, this.warn);
      this.hasReported = true;
    }
    return text;
  }
}
