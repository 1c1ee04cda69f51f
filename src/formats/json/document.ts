import iconv from "iconv-lite";
import { problem } from "../../problems/problem.js";
import type { InputFile } from "../input-file.js";
import type { Property, Sink } from "../source.js";
import { asUtf8 } from "../text.js";
import { END, JsonCursor, OPEN_ARRAY } from "./cursor.js";
import { readProperties, toPlain } from "./values.js";

/** What GeoJSON and TopoJSON have in common: a cursor, properties, and one warning of each kind. */
export class JsonDocument {
  readonly cursor: JsonCursor;
  private readonly warned = new Set<string>();

  constructor(
    file: InputFile,
    private readonly sink: Pick<Sink, "advance" | "warn">,
  ) {
    this.cursor = new JsonCursor(file, { advance: (bytes) => sink.advance(bytes), decodeLegacy: this.decodeLegacy });
  }

  readProperties(): Property[] {
    if (this.cursor.skipNull()) return [];
    if (this.cursor.peek() !== OPEN_ARRAY) return readProperties(this.cursor, this.onDropped);
    // PHP writes an empty object as [].
    if (this.cursor.openArray()) throw this.cursor.error('"properties" must be an object or null');
    return [];
  }

  private readonly onDropped = (): void =>
    this.warnOnce("value-dropped", "has properties that are NaN or infinite, which became null");

  private readonly decodeLegacy = (bytes: Buffer): string => {
    this.warnOnce("encoding-assumed", "has text that is not UTF-8, which was read as Windows-1252");
    return iconv.decode(bytes, "windows-1252");
  };

  private warnOnce(code: "value-dropped" | "encoding-assumed", what: string): void {
    if (this.warned.has(code)) return;
    this.warned.add(code);
    this.sink.warn(problem(code, `${this.cursor.file.path} ${what} (first on line ${this.cursor.line})`));
  }
}

/** A changeset's file as plain values. The numbers in its properties and metadata keep their digits. */
export function readChangesetFile(file: InputFile, warn: Sink["warn"]): unknown {
  const { cursor } = new JsonDocument(asUtf8(file), { advance: () => undefined, warn });
  const value = toPlain(cursor, (member) => member === "properties" || member === "metadata");
  if (cursor.peek() !== END) throw cursor.expected("the end of the file");
  return value;
}
