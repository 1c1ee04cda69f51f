/** Tells the format of a file by its content, and reads it. */
import { TopostoreError } from "../problems/problem.js";
import { readGeoJson } from "./geojson/read.js";
import { extensionOf, type InputFile, readBytes, stemOf } from "./input-file.js";
import { END, JsonCursor, OPEN_ARRAY, OPEN_OBJECT } from "./json/cursor.js";
import { asUtf8 } from "./json/document.js";
import { readShapefile } from "./shapefile/read.js";
import { SHP_MAGIC } from "./shapefile/shp.js";
import type { Sink } from "./source.js";
import { readTopoJson } from "./topojson/read.js";
import { looksLikeWkt, readWktFile } from "./wkt/read.js";
import { filesInZip } from "./zip/read.js";

export interface ReadOptions {
  /** The encoding of a shapefile's text. */
  encoding?: string;
}

export const SHAPEFILE_SIDECARS = [".dbf", ".shx", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj", ".qmd"];

export function readFile(file: InputFile, sink: Sink, options: ReadOptions = {}): void {
  if (readBytes(file, 0, 2).toString("latin1") !== "PK") readPlainFile(file, sink, options);
  else for (const member of filesInZip(file, sink)) readPlainFile(member, sink, options);
}

function readPlainFile(file: InputFile, sink: Sink, options: ReadOptions): void {
  const start = readBytes(file, 0, 4);
  const extension = extensionOf(file.path);
  if (SHAPEFILE_SIDECARS.includes(extension)) {
    throw new TopostoreError("unknown-format", `${file.path} is only a part of a shapefile`, {
      hint: `Import ${stemOf(file.path)}.shp, and its other parts are read with it.`,
    });
  }
  if (extension === ".shp" || (start.length === 4 && start.readInt32BE(0) === SHP_MAGIC)) {
    readShapefile(file, sink, options.encoding);
    return;
  }
  const text = asUtf8(file);
  if (extension === ".wkt" || looksLikeWkt(text)) readWktFile(text, sink);
  else if (isTopology(text)) readTopoJson(text, sink);
  else readGeoJson(text, sink);
}

/** Reads the outermost members until one gives the format away. */
function isTopology(file: InputFile): boolean {
  const cursor = new JsonCursor(file);
  const first = cursor.peek();
  if (first === OPEN_ARRAY) return false;
  if (first === END) throw new TopostoreError("file-malformed", `${file.path} is empty`, { hint: "Export it again." });
  if (first !== OPEN_OBJECT) {
    const start = JSON.stringify(readBytes(file, 0, 15).toString("latin1"));
    throw new TopostoreError(
      "unknown-format",
      `${file.path} is not GeoJSON, TopoJSON, WKT, a shapefile or a zip of those: it starts with ${start}`,
      {
        hint: "Convert it first, for example with: ogr2ogr -f GeoJSON OUT.geojson FILE",
      },
    );
  }
  for (let name = cursor.firstMember(); name !== undefined; name = cursor.nextMember()) {
    if (name === "arcs" || name === "objects") return true;
    if (name === "features" || name === "geometry" || name === "coordinates") return false;
    cursor.skip();
  }
  return false;
}
