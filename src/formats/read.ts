/** Tells the format of a file by its content, and reads it. */

import { isGzip, unpackGzip } from "../files/gzip.js";
import { extensionOf, type InputFile, readBytes, stemOf } from "../files/input-file.js";
import { TextFile } from "../files/text.js";
import { TopostoreError } from "../problems/problem.js";
import { JsonCursor, QUOTE } from "../values/json/cursor.js";
import { isChartFile } from "./chart/find.js";
import { NUMBERED } from "./chart/names.js";
import { readFlatGeobuf } from "./flatgeobuf/read.js";
import { readGeoJson } from "./geojson/read.js";
import { readShapefile } from "./shapefile/read.js";
import { SHP_MAGIC } from "./shapefile/shp.js";
import type { ReadOptions, Sink } from "./source.js";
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

const isZip = (file: InputFile): boolean => /^504b0[0-8]/.test(readBytes(file, 0, 3).toString("hex"));

/** Readers that need a library are loaded only when they are wanted. */
export async function readFile(file: InputFile, sink: Sink, options: ReadOptions = {}): Promise<void> {
  const plain = isGzip(readBytes(file, 0, 2)) ? await unpackGzip(file) : file;
  try {
    if (!isZip(plain)) return await readUnpacked(plain, sink, options);
    const { filesInZip } = await import("./zip/read.js");
    for await (const member of filesInZip(plain, sink, (other) => isDescription(other, sink, options)))
      await readUnpacked(member, sink, options);
  } finally {
    if (plain !== file) plain.close();
  }
}

export function readUnpacked(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> | void {
  if (sink.takeChart && isChartFile(file)) return sink.takeChart(file);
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
  return readText(new TextFile(file, options.encoding), sink, options);
}

type Reader = (file: InputFile, sink: Sink, options: ReadOptions) => Promise<void> | void;

function readText(text: TextFile, sink: Sink, options: ReadOptions): Promise<void> | void {
  const { file } = text;
  const start = text.start();
  // The record separator starts each item of a JSON text sequence.
  const first = start.replaceAll("\x1e", "").trimStart()[0];
  if (first === undefined)
    throw new TopostoreError("file-malformed", `${file.path} is empty`, { hint: "Export it again." });
  if (/^\s*<[?!\w]/.test(start)) return readDecoded(readXml, text, sink, options);
  if (extensionOf(file.path) === ".wkt" || looksLikeWkt(start)) return readDecoded(readWktFile, text, sink, options);
  if (first === "{") return readDecoded(readJsonObject, text, sink, options);
  if (first === "[" && !isCsv(file)) return readDecoded(readGeoJson, text, sink, options);
  return readTable(text, sink, options);
}

/** Gives the reader the file in UTF-8, for as long as it takes. */
function readDecoded(read: Reader, text: TextFile, sink: Sink, options: ReadOptions): Promise<void> | void {
  const file = text.toUtf8((warning) => sink.warn(warning));
  let pending: ReturnType<Reader> | undefined;
  try {
    pending = read(file, sink, options);
    return pending?.finally(file.close);
  } finally {
    if (!pending) file.close();
  }
}

function readJsonObject(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> | void {
  const dialect = dialectOf(new JsonCursor(file));
  if (dialect === "city")
    return import("./cityjson/read.js").then(({ readCityJson }) => readCityJson(file, sink, options));
  return dialect === "topology" ? readTopoJson(file, sink) : readGeoJson(file, sink);
}

/** Whatever is in no other format may be a table. */
async function readTable(text: TextFile, sink: Sink, options: ReadOptions): Promise<void> {
  const { file } = text;
  const start = text.start();
  // UTF-16 without a byte order mark has a NUL beside each letter, and no table starts so.
  const hasNul = start.slice(0, 2).includes("\0");
  if (
    !hasNul &&
    (isCsv(file) ||
      options.geometry !== undefined ||
      sink.wantsTable?.(stemOf(file.path)) ||
      (await hasGeometry(start, options)))
  )
    return readDecoded((await import("./csv/read.js")).readCsv, text, sink, options);
  const found = JSON.stringify(start.slice(0, 15));
  const advice = hasNul ? "is text in UTF-16, pass --encoding utf-16" : "is a table, name its geometry with --geometry";
  throw new TopostoreError("unknown-format", `${file.path} is in no format that is read: it starts with ${found}`, {
    hint: `If it ${advice}. Else convert it first: ogr2ogr OUT.gpkg FILE`,
  });
}

async function hasGeometry(start: string, options: ReadOptions): Promise<boolean> {
  return (await import("./csv/layout.js")).findLayout(start, options.geometry).geometries.length > 0;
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
async function isDescription(file: InputFile, sink: Sink, options: ReadOptions): Promise<boolean> {
  if (NUMBERED.test(file.path)) return !isChartFile(file);
  if (!isCsv(file) && !/\.(xml|json)$/i.test(file.path)) return false;
  const whole = new TextFile(file, options.encoding).start();
  if (isCsv(file))
    return !(
      options.geometry === "none" ||
      sink.wantsTable?.(stemOf(file.path)) ||
      (await hasGeometry(whole, options))
    );
  const start = whole.slice(0, 2 ** 16);
  if (extensionOf(file.path) === ".xml") return !start.includes("opengis.net/gml") || /MD_Metadata|Catalog/.test(start);
  return !/"(features|arcs|coordinates|geometry|Feature\w*|Topology|City\w+)"/.test(start);
}
