/** GML by S-100 Part 10b, edition 5.0. Below level 3 an area is written as its loops. */
import { basename } from "node:path";
import type { Chunks } from "../../../files/output-file.js";
import { ringSense } from "../../../geometry/orientation.js";
import { mapPaths, type Path, partCount, type Shape, type ShapeType } from "../../../geometry/shape.js";
import { escapeMarkup } from "../../../values/markup.js";
import type { Output, Primitives } from "../../target.js";
import { toLoops } from "../annotations.js";
import { SPACES } from "../names.js";
import { choiceType, type Dialect, writeDocument } from "./document.js";
import { oddType, type Written } from "./features.js";
import { each, element, GeometryWriter, link } from "./geometry.js";
import { backwards, type Links, S100Records, SharedRecords } from "./s100-records.js";

const SCHEMAS = "https://schemas.s100dev.net/schemas/S100/5.0.0/S100GML/20220620";

const SCHEMA: Dialect["schema"] = {
  head: `  <xsd:import namespace="${SPACES.gml}" schemaLocation="${SCHEMAS}/S100_gmlProfile.xsd"/>
  <xsd:import namespace="${SPACES.S100}" schemaLocation="${SCHEMAS}/s100gmlbase.xsd"/>
${choiceType("SpatialProperty", ["S100:pointProperty", "S100:multiPointProperty", "S100:curveProperty", "S100:surfaceProperty"])}`,
  datasetBase: "S100:DatasetType",
  datasetElements: "",
  featureBase: "S100:AbstractFeatureType",
  annotations: ["loops"],
  geometryType: () => "app:SpatialProperty",
};

export async function* writeS100(output: Output): Chunks {
  const { areasAsLoops } = output.dataset;
  const records = new S100Records(new GeometryWriter(output.crs.label, true));
  const all = output.dataset.level.number > 2 ? await output.primitives() : undefined;
  const shared = all && new SharedRecords(records, all, !areasAsLoops);
  function* head(): Generator<string> {
    yield identification(output);
    if (shared) yield* shared.all();
  }
  const geometry: Dialect["geometry"] = (property, { shape }, f) => {
    if (all && shared) return linked(property, all, f, shared.links[f], records, areasAsLoops);
    return shape ? inline(property, shape, records, output) : { properties: "" };
  };
  yield* writeDocument(output, { spaces: ["S100"], head: head(), withShapes: !all, geometry, schema: SCHEMA });
}

function identification({ dataset, path }: Output): string {
  const facts = {
    encodingSpecification: "S-100 Part 10b",
    encodingSpecificationEdition: "1.0",
    productIdentifier: "S-100",
    productEdition: "5.0.0",
    applicationProfile: "1",
    datasetFileIdentifier: basename(path ?? dataset.name),
    datasetTitle: dataset.name,
    datasetReferenceDate: new Date().toISOString().slice(0, 10),
    datasetLanguage: "eng",
    datasetTopicCategory: "location",
    datasetPurpose: "base",
    updateNumber: "0",
  };
  const members = each(Object.entries(facts), ([name, text]) => element(`S100:${name}`, escapeMarkup(text)));
  return element("S100:DatasetIdentificationInformation", members);
}

/** S-100's only aggregate is the multi-point, which it has for soundings. Of a repeated property, GDAL would read only the last. */
const isMultiPoint = (shape: { type: ShapeType } | null, pointCount: number): boolean =>
  shape?.type === "MultiPoint" && pointCount > 0;

function linked(
  property: string,
  all: Primitives,
  f: number,
  { lines, polygons }: Links,
  records: S100Records,
  asLoops: boolean,
): Written {
  const shape = all.arcShape(f);
  const points = (all.partsOf(f)?.nodes ?? []).map((node) => `p${node + 1}`);
  const parts = [
    ...polygons.flat().map((id) => link(asLoops ? "S100:curveProperty" : "S100:surfaceProperty", id)),
    ...lines.map((id) => link("S100:curveProperty", id)),
    ...(isMultiPoint(shape, points.length)
      ? [element("S100:multiPointProperty", records.multiPoint(points.map((id) => link("gml:pointMember", id))))]
      : points.map((id) => link("S100:pointProperty", id))),
  ];
  return {
    properties: each(parts, (part) => element(property, part)),
    type: shape ? oddType(shape, polygons.length + lines.length + points.length) : undefined,
    annotations: { loops: asLoops ? toLoops(polygons) : undefined },
  };
}

/** The features of a free dataset share nothing. */
function inline(property: string, given: Shape, records: S100Records, output: Output): Written {
  const { areasAsLoops } = output.dataset;
  const shells = new Set(given.polygons.map(([shell]) => shell));
  const orient = (path: Path, isRing: boolean): Path =>
    isRing && ringSense(path) > 0 === shells.has(path) ? backwards(path) : path;
  const { points, lines, polygons } = output.define(mapPaths(given, orient));
  const area = (rings: Path[]): string[] =>
    areasAsLoops
      ? rings.map((ring, i) => element("S100:curveProperty", i > 0 ? records.hole(ring) : records.curve(ring)))
      : [element("S100:surfaceProperty", records.surface(rings.map((ring) => records.writer.ring(ring))))];
  const member = (point: Path): string => element("gml:pointMember", records.writer.point(point));
  const parts = [
    ...polygons.flatMap(area),
    ...lines.map((line) => element("S100:curveProperty", records.curve(line))),
    ...(isMultiPoint(given, points.length)
      ? [element("S100:multiPointProperty", records.multiPoint(points.map(member)))]
      : points.map((point) => element("S100:pointProperty", records.point(point)))),
  ];
  return {
    properties: each(parts, (part) => element(property, part)),
    type: oddType(given, partCount(given)),
    annotations: { loops: areasAsLoops ? toLoops(polygons) : undefined },
  };
}
