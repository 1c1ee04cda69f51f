/** The formats that are written. Each writer is loaded only when it is wanted. */

import { extensionOf } from "../files/input-file.js";
import type { Chunks } from "../files/output-file.js";
import type { Dialect } from "../geometry/curves/define.js";
import { INTERPOLATIONS } from "../geometry/curves/segment.js";
import { TopostoreError } from "../problems/problem.js";
import type { Output } from "./target.js";

export interface Format {
  /** As a message names it. */
  title: string;
  extensions: string[];
  holdsLayers: boolean;
  /** Set if it has circular arcs, if it has measures, and if it has no heights. */
  holdsArcs?: true;
  holdsMeasures?: true;
  lacksHeights?: true;
  /** Set if it cannot name a vertical system beside the horizontal one. */
  lacksVerticalDatum?: true;
  /** Set if it has solids and polyhedral surfaces, and if it is only for the datasets of the plane or of space. */
  holdsSolids?: true;
  space?: 2 | 3;
  /** Set if its writer defines curves itself. */
  curves?: Dialect;
  companions?: string[];
  load(): Promise<(output: Output) => Chunks>;
}

const FORMATS = {
  geojson: {
    title: "GeoJSON",
    extensions: [".geojson", ".json"],
    holdsLayers: true,
    load: async () => (await import("./geojson/write.js")).writeGeoJson,
  },
  geojsonl: {
    title: "a GeoJSON sequence",
    extensions: [".geojsonl", ".ndjson", ".jsonl"],
    holdsLayers: false,
    load: async () => (await import("./geojson/write.js")).sequenceWriter(""),
  },
  geojsons: {
    title: "a GeoJSON sequence",
    extensions: [".geojsons"],
    holdsLayers: false,
    load: async () => (await import("./geojson/write.js")).sequenceWriter("\x1e"),
  },
  topojson: {
    title: "TopoJSON",
    extensions: [".topojson"],
    lacksHeights: true,
    space: 2,
    holdsLayers: true,
    load: async () => (await import("./topojson/write.js")).writeTopoJson,
  },
  gpkg: {
    title: "a GeoPackage",
    extensions: [".gpkg"],
    holdsMeasures: true,
    holdsArcs: true,
    holdsLayers: true,
    companions: [".gpkg-wal", ".gpkg-shm", ".gpkg-journal"],
    load: async () => (await import("./geopackage/write.js")).writeGeoPackage,
  },
  fgb: {
    title: "FlatGeobuf",
    extensions: [".fgb"],
    holdsMeasures: true,
    holdsArcs: true,
    holdsLayers: false,
    load: async () => (await import("./flatgeobuf/write.js")).writeFlatGeobuf,
  },
  shp: {
    title: "a shapefile",
    extensions: [".shp"],
    holdsMeasures: true,
    holdsLayers: false,
    companions: [".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj"],
    load: async () => (await import("./shapefile/write.js")).writeShapefile,
  },
  zip: {
    title: "a zip of shapefiles",
    extensions: [".zip", ".shz"],
    holdsMeasures: true,
    holdsLayers: true,
    load: async () => (await import("./zip/write.js")).writeZippedShapefiles,
  },
  csv: {
    title: "CSV",
    extensions: [".csv"],
    holdsMeasures: true,
    holdsSolids: true,
    holdsArcs: true,
    holdsLayers: false,
    companions: [".csvt", ".prj"],
    load: async () => (await import("./csv/write.js")).writeCsv,
  },
  wkt: {
    title: "a file of WKT",
    extensions: [".wkt"],
    lacksVerticalDatum: true,
    holdsMeasures: true,
    holdsArcs: true,
    holdsSolids: true,
    holdsLayers: false,
    load: async () => (await import("./wkt/write.js")).writeWktFile,
  },
  cityjson: {
    title: "CityJSON",
    extensions: [".city.json", ".cityjson"],
    lacksVerticalDatum: true,
    holdsSolids: true,
    space: 3,
    holdsLayers: true,
    load: async () => (await import("./cityjson/write.js")).writeCityJson,
  },
  cityjsonl: {
    title: "a CityJSON sequence",
    extensions: [".city.jsonl"],
    lacksVerticalDatum: true,
    holdsSolids: true,
    space: 3,
    holdsLayers: true,
    load: async () => (await import("./cityjson/write.js")).writeCityJsonSequence,
  },
  gml: {
    title: "DGIWG GML",
    extensions: [".gml"],
    // GDAL ignores the order of axes under a name of two codes.
    lacksVerticalDatum: true,
    holdsSolids: true,
    curves: { keeps: ["geodesic"] },
    holdsLayers: true,
    companions: [".xsd", ".gfs"],
    load: async () => (await import("./gml/write/dgiwg.js")).writeDgiwg,
  },
  s100: {
    title: "S-100 GML",
    extensions: [],
    lacksVerticalDatum: true,
    space: 2,
    curves: { keeps: INTERPOLATIONS, isInTenths: true },
    holdsLayers: true,
    companions: [".xsd", ".gfs"],
    load: async () => (await import("./gml/write/s100.js")).writeS100,
  },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];

export const formatNamed = (name: FormatName): Format => FORMATS[name];

/** The one that is chosen, else the one of the path's extension. A stream gets GeoJSON. */
export function chooseFormat(path: string | undefined, chosen: FormatName | undefined): FormatName {
  const plain = path?.replace(/\.gz$/i, "").toLowerCase() ?? "stream.geojson";
  const extension = /\.city\.jsonl?$/.exec(plain)?.[0] ?? extensionOf(plain);
  const name = FORMAT_NAMES.find((known) =>
    chosen === undefined ? formatNamed(known).extensions.includes(extension) : known === chosen,
  );
  if (name) return name;
  const message =
    chosen === undefined ? `cannot tell from its name how to write ${path}` : `"${chosen}" is not a format`;
  throw new TopostoreError("unknown-format", message, {
    hint: `End the name with one of these, or pass it as --format: ${FORMAT_NAMES.join(", ")}.`,
  });
}
