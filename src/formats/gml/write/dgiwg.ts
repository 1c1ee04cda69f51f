/** GML 3.2 at a compliance level of DGIWG-113. */

import type { Chunks } from "../../../files/output-file.js";
import { type Path, partCount, pathThrough, positions, type Shape } from "../../../geometry/shape.js";
import { problem, TopostoreError } from "../../../problems/problem.js";
import type { Output, Primitives } from "../../target.js";
import { LEVELS_IMPORT, LEVELS_SOURCE, type Level, levelAt } from "../levels.js";
import { SPACES } from "../names.js";
import { choiceType, type Dialect, writeDocument } from "./document.js";
import { oddType, type Written } from "./features.js";
import { each, element, GeometryWriter, link, SEQUENCE } from "./geometry.js";
import { directedEdge, directedFace, directedNode, PrimitiveWriter } from "./primitives.js";
import { inlineBody, SpaceWriter } from "./space.js";

type Encoding = Pick<Dialect, "head" | "withShapes" | "geometry">;

const PROPERTY_TYPES: Record<string, string> = {
  "gml:Point": "Point",
  "gml:LineString": "Curve",
  "gml:Curve": "Curve",
  "gml:Polygon": "Surface",
  "gml:MultiPoint": "MultiPoint",
  "gml:MultiCurve": "MultiCurve",
  "gml:MultiSurface": "MultiSurface",
  "gml:Solid": "Solid",
  "#b": "Solid",
  "#v": "DirectedTopoSolid",
  "gml:TopoPoint": "TopoPoint",
  "gml:TopoCurve": "TopoCurve",
  "gml:TopoSurface": "TopoSurface",
};

export async function* writeDgiwg(output: Output): Chunks {
  const writer = new GeometryWriter(output.crs.label);
  const wanted = output.level ?? output.dataset.level;
  const { level, ...encoding } = await (wanted.space === 3 ? inSpace : inPlane)(output, writer, wanted);
  yield* writeDocument(output, { ...encoding, spaces: [], schema: schemaAt(level) });
}

async function inPlane(output: Output, writer: GeometryWriter, wanted: Level): Promise<Encoding & { level: Level }> {
  if (wanted.number < 3) return { ...inline(output, writer, wanted.number), level: wanted };
  const primitives = await output.primitives();
  const level = levelMet(output, primitives.covered().includes(0, 1), wanted);
  return { ...shared(primitives, writer, level.number), level };
}

async function inSpace(output: Output, writer: GeometryWriter, wanted: Level): Promise<Encoding & { level: Level }> {
  const encoding = (write: (property: string, shape: Shape, number: number) => Written): Omit<Encoding, "head"> => ({
    withShapes: true,
    geometry: (property, { shape }, number) => (shape ? write(property, shape, number) : { properties: "" }),
  });
  if (wanted.number < 3) {
    return {
      ...encoding((property, shape) => inlineBody(writer, property, shape, output)),
      head: [],
      level: wanted,
    };
  }
  const { complex, hasGap } = await output.space();
  const level = levelMet(output, hasGap, wanted);
  const primitives = new SpaceWriter(complex, writer, level.number);
  const head = headOf(primitives, complex.nodes.length, level.number);
  return { ...encoding((property, shape, n) => primitives.feature(property, n, withArcs(output, shape))), head, level };
}

/** The edges in space are straight. A feature can still carry its arcs as WKT, if that has a type for it. */
function withArcs(output: Output, shape: Shape): Shape {
  if (!shape.sections) return shape;
  const hint = "Level L2_3D has the curves themselves.";
  output.warn(problem("curves-flattened", "from L3_3D on, the edges along a curve are straight", { hint }));
  const areArcs = shape.sections.every(({ curve }) => curve.interpolation === "circularArc3Points");
  return areArcs && !shape.polyhedra?.length ? output.define(shape) : shape;
}

/** A part of a partition may have holes. */
function levelMet({ level: asked, warn }: Output, hasGap: boolean, wanted: Level): Level {
  if (wanted.number < 6 || !hasGap) return wanted;
  const lower = levelAt(5, wanted.space);
  const message = `the features that are exported leave a gap, and so do not meet ${wanted.name}`;
  if (asked) throw new TopostoreError("gap", message, { hint: `Export them all, or pass --level ${lower.name}.` });
  warn(problem("format-limit", `${message}: the file declares ${lower.name}`));
  return lower;
}

function inline(output: Output, writer: GeometryWriter, level: number): Encoding {
  const mayMeetItself = level === 2 && output.dataset.level.number > 2;
  return {
    head: [],
    withShapes: true,
    geometry(property, { shape }) {
      if (!shape) return { properties: "" };
      const defined = output.define(mayMeetItself ? { ...shape, lines: shape.lines.flatMap(simpleParts) } : shape);
      const properties = each(writer.inline(defined), (geometry) => element(property, geometry));
      return {
        properties,
        type: shape.type === "GeometryCollection" || partCount(shape) === 0 ? shape.type : undefined,
      };
    },
  };
}

/** Requires: the line has a vertex wherever it meets itself. */
function simpleParts(line: Path): Path[] {
  const vertices = positions(line);
  const keys = vertices.map(([x, y]) => `${x} ${y}`);
  const parts: number[][][] = [];
  let [first, seen] = [0, new Set([keys[0]])];
  for (let i = 1; i < keys.length; i++) {
    const closes = i === keys.length - 1 && keys[i] === keys[first] && seen.size > 2;
    if (keys[i] !== keys[i - 1] && seen.has(keys[i]) && !closes) {
      parts.push(vertices.slice(first, i));
      [first, seen] = [i - 1, new Set([keys[i - 1]])];
    }
    seen.add(keys[i]);
  }
  return first === 0 ? [line] : [...parts, vertices.slice(first)].map(pathThrough);
}

function* headOf(primitives: PrimitiveWriter | SpaceWriter, nodeCount: number, level: number): Generator<string> {
  if (level === 3) return yield* primitives.geometry((kind, geometry) => element(`app:${kind}`, geometry));
  if (nodeCount === 0) return;
  if (level === 4) {
    yield '<app:complex><gml:GeometricComplex gml:id="complex">';
    yield* primitives.geometry((_, geometry) => element("gml:element", geometry));
    return yield "</gml:GeometricComplex></app:complex>";
  }
  yield `<app:complex><gml:TopoComplex gml:id="complex" isMaximal="true">${link("gml:maximalComplex", "complex")}`;
  yield* primitives.topology();
  yield "</gml:TopoComplex></app:complex>";
}

function shared(all: Primitives, writer: GeometryWriter, level: number): Encoding {
  const primitives = new PrimitiveWriter(all, writer, level);
  const geometry: Encoding["geometry"] = (property, _, feature) => {
    const parts = all.partsOf(feature);
    if (!parts) return { properties: "" };
    const { nodes, lines, faces } = parts;
    const wrap = (name: string, content: string, attributes = ""): string =>
      element(property, writer.object(name, content, level > 4 ? "" : writer.system + attributes));
    const area = (): string =>
      level > 4
        ? wrap(
            "gml:TopoSurface",
            each(faces, (face) => directedFace(face)),
          )
        : faces.length === 1
          ? link(property, `s${faces[0]}`)
          : wrap(
              "gml:MultiSurface",
              each(faces, (face) => link("gml:surfaceMember", `s${face}`)),
            );
    const line = (halfEdges: number[]): string =>
      level > 4
        ? wrap("gml:TopoCurve", each(halfEdges, directedEdge))
        : wrap(
            level > 3 ? "gml:CompositeCurve" : "gml:MultiCurve",
            each(halfEdges, (h) => primitives.curveMember(h)),
            level > 3 ? "" : SEQUENCE,
          );
    const point = (node: number): string =>
      level > 4 ? wrap("gml:TopoPoint", directedNode(node)) : link(property, `p${node + 1}`);
    // A MultiSurface of faces may be one polygon, and a TopoSurface several.
    const type = faces.length > 1 ? parts.type : oddType(parts, nodes.length + lines.length + faces.length);
    const properties = (faces.length > 0 ? area() : "") + each(lines, line) + each(nodes, point);
    return { properties, type, annotations: { pointHeights: primitives.heightsLeftOut(nodes) } };
  };
  return { head: headOf(primitives, all.nodeCount, level), withShapes: false, geometry };
}

function schemaAt({ name, number, space, profileSchema }: Level): Dialect["schema"] {
  const declare = (property: string, type: string, most = ""): string =>
    `\n          <xsd:element name="${property}" type="gml:${type}PropertyType" minOccurs="0"${most}/>`;
  const anyTopology = choiceType(
    "TopologyProperty",
    ["gml:TopoPoint", "gml:TopoCurve", "gml:TopoSurface"],
    space === 3,
  );
  return {
    head: `  <xsd:annotation>
    <xsd:appinfo source="${LEVELS_SOURCE}" xmlns:gmlsp="${SPACES.gmlsp}">
      <gmlsp:ComplianceLevel>${name}</gmlsp:ComplianceLevel>
      <gmlsp:GMLProfileSchema>${profileSchema}</gmlsp:GMLProfileSchema>
    </xsd:appinfo>
    <xsd:appinfo><gml:gmlProfileSchema>${profileSchema}</gml:gmlProfileSchema></xsd:appinfo>
  </xsd:annotation>
  <xsd:import namespace="${SPACES.gml}" schemaLocation="http://schemas.opengis.net/gml/3.2.1/gml.xsd"/>
  <xsd:import namespace="${SPACES.gmlsp}" schemaLocation="${LEVELS_IMPORT}"/>${number > 4 ? `\n${anyTopology}` : ""}`,
    datasetBase: "gml:AbstractFeatureType",
    datasetElements:
      number === 3
        ? each(["Point", "Curve", "Surface", "Solid"].slice(0, space + 1), (kind) =>
            declare(kind.toLowerCase(), kind, ' maxOccurs="unbounded"'),
          )
        : number > 3
          ? declare("complex", number > 4 ? "TopoComplex" : "GeometricComplex")
          : "",
    featureBase: "gml:AbstractFeatureType",
    annotations: space === 3 ? (number > 2 ? ["given"] : []) : number > 4 ? ["pointHeights"] : [],
    geometryType(held) {
      const [only, other] = new Set([...held].map((kind) => PROPERTY_TYPES[kind] ?? "Geometry"));
      if (only && !other) return `gml:${only}PropertyType`;
      return number > 4 ? "app:TopologyProperty" : "gml:GeometryPropertyType";
    },
  };
}
