/** Tells the format of a file by its content, and reads it. */
import { TopostoreError } from "../problems/problem.js";
import { readFlatGeobuf } from "./flatgeobuf/read.js";
import { readGeoJson } from "./geojson/read.js";
import { isGzip, unpackGzip } from "./gzip.js";
import { extensionOf, type InputFile, readBytes, stemOf } from "./input-file.js";
import { END, JsonCursor, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "./json/cursor.js";
import { readShapefile } from "./shapefile/read.js";
import { SHP_MAGIC } from "./shapefile/shp.js";
import type { ReadOptions, Sink } from "./source.js";
import { asUtf8 } from "./text.js";
import { readTopoJson } from "./topojson/read.js";
import { looksLikeWkt, readWktFile } from "./wkt/read.js";

export const SIDECARS = [
  ".dbf",
  ".shx",
  ".prj",
  ".cpg",
  ".qix",
  ".sbn",
  ".sbx",
  ".qpj",
  ".qmd",
  ".csvt",
  ".xsd",
  ".gfs",
];

const isCsv = (file: InputFile): boolean => /\.[ct]sv$/i.test(file.path);

/** Readers that need a library are loaded only when they are wanted. */
export async function readFile(file: InputFile, sink: Sink, options: ReadOptions = {}): Promise<void> {
  const plain = isGzip(readBytes(file, 0, 2)) ? await unpackGzip(file) : file;
  try {
    if (readBytes(plain, 0, 2).toString("latin1") !== "PK" || readBytes(plain, 2, 1)[0] > 8)
      return await readUnpacked(plain, sink, options);
    const { filesInZip } = await import("./zip/read.js");
    for await (const member of filesInZip(plain, sink, (other) => isDescription(other, options)))
      await readUnpacked(member, sink, options);
  } finally {
    if (plain !== file) plain.close();
  }
}

export function readUnpacked(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> | void {
  const start = readBytes(file, 0, 16);
  const extension = extensionOf(file.path);
  if (SIDECARS.includes(extension)) {
    const [what, main] =
      extension === ".csvt"
        ? ["CSV file", "csv"]
        : /xsd|gfs/.test(extension)
          ? ["GML file", "gml"]
          : ["shapefile", "shp"];
    throw new TopostoreError("unknown-format", `${file.path} is only a part of a ${what}`, {
      hint: `Import ${stemOf(file.path)}.${main}, and its other parts are read with it.`,
    });
  }
  if (extension === ".shp" || (start.length >= 4 && start.readInt32BE(0) === SHP_MAGIC))
    return readShapefile(file, sink, options);
  if (start.toString("latin1", 0, 7) === "fgb\x03fgb") return readFlatGeobuf(file, sink, options);
  if (start.toString("latin1") === "SQLite format 3\0")
    return import("./geopackage/read.js").then(({ readGeoPackage }) => readGeoPackage(file, sink, options));
  if (start.toString("latin1") === '{"format":"topos')
    throw new TopostoreError("unknown-format", `${file.path} is a dump of a dataset`, {
      hint: 'Load it with "topostore restore".',
    });
  const text = asUtf8(file);
  if (/^\s*<[?!\w]/.test(readBytes(text, 0, 4096).toString())) return readXml(text, sink, options);
  if (extension === ".wkt" || looksLikeWkt(text)) return readWktFile(text, sink);
  const cursor = new JsonCursor(text);
  const first = cursor.peek();
  if (first === END) throw new TopostoreError("file-malformed", `${file.path} is empty`, { hint: "Export it again." });
  if (first === OPEN_OBJECT) {
    const dialect = dialectOf(cursor);
    if (dialect === "city")
      return import("./cityjson/read.js").then(({ readCityJson }) => readCityJson(text, sink, options));
    return dialect === "topology" ? readTopoJson(text, sink) : readGeoJson(text, sink);
  }
  if (first === OPEN_ARRAY && !isCsv(file)) return readGeoJson(text, sink);
  return readTable(file, text, sink, options);
}

/** Whatever is in no other format may be a table. */
async function readTable(file: InputFile, text: InputFile, sink: Sink, options: ReadOptions): Promise<void> {
  if (isCsv(file) || options.geometry !== undefined || (await import("./csv/table.js")).hasGeometry(file, options))
    return (await import("./csv/read.js")).readCsv(file, sink, options);
  const found = JSON.stringify(readBytes(text, 0, 15).toString("latin1"));
  throw new TopostoreError("unknown-format", `${file.path} is in no format that is read: it starts with ${found}`, {
    hint: "If it is a table, name its geometry with --geometry. Else convert it first: ogr2ogr OUT.gpkg FILE",
  });
}

async function readXml(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> {
  if (!(await sink.takesGml?.(file))) (await import("./gml/read/features.js")).readGml(file, sink, options);
}

/** Reads the outermost members until one gives the format away. */
function dialectOf(cursor: JsonCursor): "topology" | "city" | "plain" {
  for (let name = cursor.firstMember(); name !== undefined; name = cursor.nextMember()) {
    if (name === "arcs" || name === "objects") return "topology";
    if (name === "CityObjects" || name === "vertices") return "city";
    if (name === "features" || name === "geometry" || name === "coordinates") return "plain";
    if (name !== "type" || cursor.peek() !== QUOTE) cursor.skip();
    else if (cursor.string().startsWith("CityJSON")) return "city";
  }
  return "plain";
}

/** A .json, an .xml or a .csv beside the data often only describes it. */
async function isDescription(file: InputFile, options: ReadOptions): Promise<boolean> {
  if (isCsv(file)) return !(await import("./csv/table.js")).hasGeometry(file, options);
  const start = readBytes(file, 0, 2 ** 16)
    .toString("latin1")
    .replaceAll("\0", "");
  if (extensionOf(file.path) === ".xml") return !start.includes("opengis.net/gml") || /MD_Metadata|Catalog/.test(start);
  return (
    extensionOf(file.path) === ".json" &&
    !/"(features|arcs|coordinates|geometry|Feature\w*|Topology|City\w+)"/.test(start)
  );
}
