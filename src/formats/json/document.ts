import type { InputFile } from "../../files/input-file.js";
import { problem } from "../../problems/problem.js";
import { END, JsonCursor, OPEN_ARRAY } from "../../values/json/cursor.js";
import { readProperties, toPlain } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";
import type { Sink } from "../source.js";

/** What GeoJSON and TopoJSON have in common: a cursor, and properties. */
export class JsonDocument {
  readonly cursor: JsonCursor;
  private hasWarned = false;

  constructor(
    file: InputFile,
    private readonly sink: Pick<Sink, "advance" | "warn">,
  ) {
    this.cursor = new JsonCursor(file, (bytes) => sink.advance(bytes));
  }

  readProperties(): Property[] {
    if (this.cursor.skipNull()) return [];
    if (this.cursor.peek() !== OPEN_ARRAY) return readProperties(this.cursor, this.onDropped);
    // PHP writes an empty object as [].
    if (this.cursor.openArray()) throw this.cursor.error('"properties" must be an object or null');
    return [];
  }

  private readonly onDropped = (): void => {
    if (this.hasWarned) return;
    this.hasWarned = true;
    const { file, line } = this.cursor;
    const message = `${file.path} has properties that are NaN or infinite, which became null (first on line ${line})`;
    this.sink.warn(problem("value-dropped", message));
  };
}

/** A changeset in UTF-8, as plain values. The numbers in its properties and metadata keep their digits. */
export function readChangesetFile(file: InputFile): unknown {
  const cursor = new JsonCursor(file);
  const value = toPlain(cursor, (member) => member === "properties" || member === "metadata");
  if (cursor.peek() !== END) throw cursor.expected("the end of the file");
  return value;
}
