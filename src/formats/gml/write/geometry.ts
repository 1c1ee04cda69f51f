/** Writes positions, curve segments and the geometry that stands inside a feature. */

import type { CrsLabel } from "../../../geometry/crs/system.js";
import { curvePath, segmentsOf } from "../../../geometry/curves/compound.js";
import type { Segment } from "../../../geometry/curves/segment.js";
import { type Path, pathThrough, type Shape } from "../../../geometry/shape.js";
import { withOpenArcs } from "../circles.js";
import { nameOfSystem, systemOf, UNKNOWN_SYSTEM } from "../systems.js";

export const element = (name: string, content: string, attributes = ""): string =>
  `<${name}${attributes}>${content}</${name}>`;

export const link = (name: string, id: string, attributes = ""): string =>
  `<${name}${attributes} xlink:href="#${id}"/>`;

export const each = <T>(list: ArrayLike<T>, write: (item: T, i: number) => string): string =>
  Array.from(list, write).join("");

export const boundaries = (rings: string[]): string =>
  each(rings, (ring, i) => element(i === 0 ? "gml:exterior" : "gml:interior", ring));

export class GeometryWriter {
  /** The attribute for an outermost geometry. */
  readonly system: string;
  private readonly isSwapped: boolean;
  private count = 0;

  /** S-100 has no `gml:ArcString`, and takes what names no system to be in WGS 84. */
  constructor(
    label: CrsLabel,
    private readonly isS100 = false,
  ) {
    const name = nameOfSystem(label) ?? (isS100 ? UNKNOWN_SYSTEM : undefined);
    this.system = name ? ` srsName="${name}"` : "";
    this.isSwapped = systemOf(label).isSwapped;
  }

  /** An object. Those that no link leads to are numbered. */
  object(name: string, content: string, attributes = "", id = `g${++this.count}`): string {
    return `<${name} gml:id="${id}"${attributes}>${content}</${name}>`;
  }

  /** With weights, the positions are homogeneous. */
  positions(path: Path, name = "gml:posList", weights?: number[]): string {
    const { z } = path;
    const x = Number(this.isSwapped);
    let text = "";
    for (let i = 0; i < path.length; i += 2) {
      const w = weights ? weights[i / 2] : 1;
      text += `${i > 0 ? " " : ""}${path[i + x] * w} ${path[i + 1 - x] * w}${z ? ` ${z[i / 2] * w}` : ""}${weights ? ` ${w}` : ""}`;
    }
    return element(name, text, z ? ' srsDimension="3"' : "");
  }

  segments(path: Path): string {
    if (!path.segments) return element("gml:segments", element("gml:LineStringSegment", this.positions(path)));
    return element(
      "gml:segments",
      each(segmentsOf(path), (segment) => this.segment(segment)),
    );
  }

  point(path: Path, attributes = "", id?: string): string {
    return this.object("gml:Point", this.positions(path, "gml:pos"), attributes, id);
  }

  curve(path: Path, attributes = "", id?: string): string {
    return path.segments
      ? this.object("gml:Curve", this.segments(path), attributes, id)
      : this.object("gml:LineString", this.positions(path), attributes, id);
  }

  /** DGIWG-100 6.4.6 allows one segment to a curve, so there each segment is a member. */
  ring(path: Path): string {
    if (!path.segments) return element("gml:LinearRing", this.positions(path));
    const curves = this.isS100 ? [path] : path.segments.map((segment) => curvePath([segment]));
    return element(
      "gml:Ring",
      each(curves, (curve) => element("gml:curveMember", this.curve(curve))),
    );
  }

  /** One geometry for each dimension. A LineString may have been cut into a sequence. */
  inline({ type, points, lines, polygons }: Shape): string[] {
    const gather = <T>(
      parts: T[],
      kind: string,
      write: (part: T, attributes?: string) => string,
      more = "",
    ): string[] => {
      if (parts.length < 2 && !(parts.length === 1 && type.startsWith("Multi")))
        return parts.map((part) => write(part, this.system));
      const members = each(parts, (part) => element(`gml:${kind.toLowerCase()}Member`, write(part)));
      return [this.object(`gml:Multi${kind}`, members, this.system + more)];
    };
    const polygon = (rings: Path[], attributes?: string): string =>
      this.object("gml:Polygon", boundaries(rings.map((ring) => this.ring(ring))), attributes);
    return [
      ...gather(polygons, "Surface", polygon),
      ...gather(lines, "Curve", this.curve.bind(this), type === "LineString" ? SEQUENCE : ""),
      ...gather(points, "Point", this.point.bind(this)),
    ];
  }

  private segment(segment: Segment): string {
    const { interpolation, coordinates, weights, degree, radius } = segment;
    const points = interpolation === "circularArc3Points" ? withOpenArcs(coordinates) : coordinates;
    const list = this.positions(pathThrough(points), radius === undefined ? "gml:posList" : "gml:pos", weights);
    const kind = ` interpolation="${interpolation}"`;
    switch (interpolation) {
      case "linear":
        return element("gml:LineStringSegment", list);
      case "geodesic":
        return element("gml:GeodesicString", list);
      case "circularArc3Points":
        return this.isS100 ? element("S100:S100_GM_Curve", list, kind) : element("gml:ArcString", list);
      case "circularArcCenterPointWithRadius": {
        const { startAngle = 0, angularDistance = 360 } = segment;
        const angles =
          element("S100:startAngle", startAngle.toFixed(1)) +
          element("S100:angularDistance", angularDistance.toFixed(1));
        const name = Math.abs(angularDistance) === 360 ? "Circle" : "Arc";
        return element(
          `S100:S100_${name}ByCenterPoint`,
          list + element("S100:radius", `${radius}`, ' uom="m"') + angles,
        );
      }
      case "bezierSpline":
      case "bSpline":
      case "polynomialSpline": {
        const order = degree ?? (interpolation === "bezierSpline" && points.length <= 11 ? points.length - 1 : 3);
        const common = `${list}${element("S100:degree", `${order}`)}${knotsOf(segment)}${element("S100:isRational", `${!!weights}`)}`;
        if (interpolation !== "polynomialSpline") return element("S100:S100_GM_SplineCurve", common, kind);
        const ends =
          this.vectors("S100:derivativeAtStart", points[0], segment.derivativeAtStart) +
          this.vectors("S100:derivativeAtEnd", points[points.length - 1], segment.derivativeAtEnd);
        const interior = element("S100:numDerivativeInterior", `${segment.numDerivativeInterior ?? order - 1}`);
        return element("S100:S100_GM_PolynomialSpline", common + ends + interior, kind);
      }
      default:
        return element("S100:S100_GM_Curve", list, kind);
    }
  }

  private vectors(name: string, origin: number[], vectors: number[][] = []): string {
    return each(vectors, ([x, y, ...z]) => {
      const offset = [...(this.isSwapped ? [y, x] : [x, y]), ...z];
      const at = element("S100:origin", this.positions(pathThrough([origin]), "gml:pos"));
      return element(
        name,
        at + element("S100:dimension", `${offset.length}`) + element("S100:offset", offset.join(" ")),
      );
    });
  }
}

export const SEQUENCE = ' aggregationType="sequence"';

function knotsOf({ knots, knotSpec }: Segment): string {
  if (!knots) return knotSpec ? element("S100:knotSpec", knotSpec) : "";
  return each([...new Set(knots)], (value) => {
    const multiplicity = element("S100:multiplicity", `${knots.lastIndexOf(value) - knots.indexOf(value) + 1}`);
    return element("S100:knot", element("S100:Knot", element("S100:value", `${value}`) + multiplicity));
  });
}
