/** Reads well-known text, one geometry a line. A feature's id is the number of its line. */

import { chunksOf, type InputFile, stemOf } from "../../files/input-file.js";
import { type ParsedWkt, readWkt } from "../../geometry/wkt.js";
import { TopostoreError } from "../../problems/problem.js";
import { explainShape, noteSrid } from "../records.js";
import type { Sink, SourceLayer } from "../source.js";

const MAX_LINE_BYTES = 2 ** 28;

export const looksLikeWkt = (start: string): boolean =>
  /^\s*"?(SRID=\d+;|(MULTI)?(POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|POLYHEDRALSURFACE|TIN\b|TRIANGLE\b)[^\n]*[(Y]/i.test(
    start.slice(0, 200),
  );

export function readWktFile(file: InputFile, sink: Sink): void {
  const layer: SourceLayer = {
    file: file.path,
    name: stemOf(file.path),
    crs: { kind: "none" },
    fields: [],
  };
  const add = sink.openLayer(layer);
  let number = 0;
  let count = 0;
  for (const line of linesOf(file, sink)) {
    number++;
    // A spreadsheet quotes a cell, and a query's result has the column's name above it.
    const text = line
      .trim()
      .replace(/[,;\s]{1,99}$/, "")
      .replace(/^"(.*)"$/s, "$1");
    if (/^($|#|--)/.test(text) || (count === 0 && /^(\w*wkt\w*|\w*geom(etry)?|shape|st_as\w+)$/i.test(text))) continue;
    const { shape, srid } = parse(text, `${file.path}, line ${number}`);
    noteSrid(layer, srid, `line ${number}`);
    add({ id: { type: "integer", json: String(number) }, properties: [], shape });
    count++;
  }
}

function parse(text: string, place: string): ParsedWkt {
  try {
    return readWkt(text);
  } catch (error) {
    throw explainShape(error, place, "Write one whole geometry on each line, such as LINESTRING(0 0, 10 5).");
  }
}

function* linesOf(file: InputFile, sink: Sink): Generator<string> {
  const decoder = new TextDecoder();
  let rest = "";
  let wasReturn = false;
  for (const bytes of chunksOf(file)) {
    const text = decoder.decode(bytes, { stream: true });
    const lines = text.slice(Number(wasReturn && text.startsWith("\n"))).split(/\r\n?|\n/);
    wasReturn = text.endsWith("\r");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    if (rest.length > MAX_LINE_BYTES)
      throw new TopostoreError("limit-exceeded", `${file.path} has a line of more than 256 MiB`, {
        hint: "Write one geometry a line.",
      });
    sink.advance(bytes.length);
    yield* lines;
  }
  yield rest;
}
