/** GML by S-100 Part 10b, edition 5.0. Outer rings run clockwise. */
import { basename } from "node:path";
import type { Chunks } from "../../../files/output-file.js";
import { ringSense } from "../../../geometry/orientation.js";
import { mapPaths, type Path, partCount, pathThrough, positions } from "../../../geometry/shape.js";
import { escapeMarkup } from "../../../values/markup.js";
import type { Output, Primitives } from "../../target.js";
import { SPACES } from "../names.js";
import { choiceType, type Dialect, writeDocument } from "./document.js";
import { oddType } from "./features.js";
import { boundaries, each, element, GeometryWriter, link } from "./geometry.js";

const SCHEMAS = "https://schemas.s100dev.net/schemas/S100/5.0.0/S100GML/20220620";

const SCHEMA: Dialect["schema"] = {
  head: `  <xsd:import namespace="${SPACES.gml}" schemaLocation="${SCHEMAS}/S100_gmlProfile.xsd"/>
  <xsd:import namespace="${SPACES.S100}" schemaLocation="${SCHEMAS}/s100gmlbase.xsd"/>
${choiceType("SpatialProperty", ["S100:pointProperty", "S100:multiPointProperty", "S100:curveProperty", "S100:surfaceProperty"])}`,
  datasetBase: "S100:DatasetType",
  datasetElements: "",
  featureBase: "S100:AbstractFeatureType",
  geometryType: () => "app:SpatialProperty",
};

export async function* writeS100(output: Output): Chunks {
  const writer = new S100Writer(output);
  const all = output.dataset.level.number > 2 ? await output.primitives() : undefined;
  function* head(): Generator<string> {
    yield identification(output);
    if (all) yield* writer.shared(all);
  }
  const geometry: Dialect["geometry"] = (property, feature, number) =>
    all ? writer.linked(property, all, number) : writer.inline(property, feature);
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

/** p, c and r are points, curves and their reverses; l and s are the composite curves and surfaces of features. */
class S100Writer {
  private readonly writer: GeometryWriter;

  constructor(private readonly output: Output) {
    this.writer = new GeometryWriter(output.crs.label, true);
  }

  *shared(all: Primitives): Generator<string> {
    for (let n = 0; n < all.nodeCount; n++) yield this.point(all.point(n), `p${n + 1}`);
    for (let e = 0; e < all.edgeCount; e++) yield this.curve(all.curve(e), `c${e + 1}`);
    const isWritten = new Uint8Array(all.edgeCount);
    const members = (halfEdges: number[]): string => each(halfEdges, (h) => link("gml:curveMember", idOf(h)));
    for (let f = 0; f < all.featureCount; f++) {
      const { lines = [], polygons = [] } = all.arcShape(f) ?? {};
      const turned = polygons.map((rings) => rings.map((ring) => ring.map((h) => h ^ 1).reverse()));
      for (const h of [...lines, ...turned.flat()].flat()) {
        if (!(h & 1) || isWritten[h >> 1]) continue;
        isWritten[h >> 1] = 1;
        yield this.writer.object(
          "S100:OrientableCurve",
          link("gml:baseCurve", idOf(h ^ 1)),
          ' orientation="-"',
          idOf(h),
        );
      }
      for (const [i, line] of lines.entries())
        if (line.length > 1) yield this.writer.object("S100:CompositeCurve", members(line), "", `l${f + 1}-${i + 1}`);
      for (const [i, rings] of turned.entries())
        yield this.surface(
          rings.map((ring) => element("gml:Ring", members(ring))),
          `s${f + 1}-${i + 1}`,
        );
    }
  }

  linked(property: string, all: Primitives, f: number): ReturnType<Dialect["geometry"]> {
    const shape = all.arcShape(f);
    const parts = [
      ...(shape?.polygons ?? []).map((_, i) => link("S100:surfaceProperty", `s${f + 1}-${i + 1}`)),
      ...(shape?.lines ?? []).map((line, i) =>
        link("S100:curveProperty", line.length > 1 ? `l${f + 1}-${i + 1}` : idOf(line[0])),
      ),
      ...(all.partsOf(f)?.nodes ?? []).map((node) => link("S100:pointProperty", `p${node + 1}`)),
    ];
    return {
      properties: each(parts, (part) => element(property, part)),
      type: shape ? oddType(shape, parts.length) : undefined,
    };
  }

  /** The features of a free dataset share nothing. */
  inline(property: string, { shape: given }: Parameters<Dialect["geometry"]>[1]): ReturnType<Dialect["geometry"]> {
    if (!given) return { properties: "" };
    const shells = new Set(given.polygons.map(([shell]) => shell));
    const orient = (path: Path, isRing: boolean): Path =>
      isRing && ringSense(path) > 0 === shells.has(path) ? pathThrough(positions(path).reverse()) : path;
    const { points, lines, polygons } = this.output.define(mapPaths(given, orient));
    const parts = [
      ...polygons.map((rings) =>
        element("S100:surfaceProperty", this.surface(rings.map((ring) => this.writer.ring(ring)))),
      ),
      ...lines.map((line) => element("S100:curveProperty", this.curve(line))),
      ...points.map((point) => element("S100:pointProperty", this.point(point))),
    ];
    return { properties: each(parts, (part) => element(property, part)), type: oddType(given, partCount(given)) };
  }

  private point(path: Path, id?: string): string {
    return this.writer.object("S100:Point", this.writer.positions(path, "gml:pos"), this.writer.system, id);
  }

  private curve(path: Path, id?: string): string {
    return this.writer.object("S100:Curve", this.writer.segments(path), this.writer.system, id);
  }

  private surface(rings: string[], id?: string): string {
    const patches = element("gml:patches", element("gml:PolygonPatch", boundaries(rings)));
    return this.writer.object("S100:Surface", patches, this.writer.system, id);
  }
}

const idOf = (h: number): string => `${h & 1 ? "r" : "c"}${(h >> 1) + 1}`;
