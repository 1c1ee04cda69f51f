/** Reads the curve segments of GML and of S-100. */
import { arcCourse, planeCircle } from "../../../geometry/curves/arc.js";
import {
  INTERPOLATIONS,
  type Interpolation,
  KNOT_SPECS,
  type KnotSpec,
  type Segment,
  samePlace,
} from "../../../geometry/curves/segment.js";
import { side } from "../../../geometry/orientation.js";
import { positions } from "../../../geometry/shape.js";
import { withClosedArc } from "../circles.js";
import { numbersIn, readPositions, type Surroundings } from "./coordinates.js";
import { markComputed } from "./joining.js";
import { childNamed, childrenNamed, type Element, placeOf } from "./xml.js";

/** Those that have only their control points. */
const PLAIN: Record<string, Interpolation | undefined> = {
  LineStringSegment: "linear",
  Arc: "circularArc3Points",
  ArcString: "circularArc3Points",
  Geodesic: "geodesic",
  GeodesicString: "geodesic",
};

const METRES: [RegExp, number][] = [
  [/^(m|met(er|re)s?|.*\b9001)$/i, 1],
  [/^(km|.*\b9036)$/i, 1000],
  [/^(nm|nmi|\[nmi_i\]|.*\b9030)$/i, 1852],
  [/^(ft|\[ft_i\]|.*\b9002)$/i, 0.3048],
  [/^(mi|\[mi_i\]|.*\b9093)$/i, 1609.344],
];
const DEGREES: [RegExp, number][] = [
  [/^(deg(rees?)?|.*\b(9102|9122))$/i, 1],
  [/^(rad(ians?)?|.*\b9101)$/i, 180 / Math.PI],
];

export function readSegment(element: Element, around: Surroundings): Segment {
  const { name, attributes } = element;
  if (/ByCenterPoint$/.test(name)) return centred(element, around);
  if (/Spline|^Bezier$/.test(name)) return spline(element, around);
  const coordinates = positions(readPositions(element, around));
  if (name === "Circle") return circleThrough(coordinates);
  const stated = INTERPOLATIONS.find((known) => known === (attributes.interpolation ?? "linear"));
  const interpolation = name === "S100_GM_Curve" ? stated : Object.hasOwn(PLAIN, name) && PLAIN[name];
  if (interpolation === "circularArc3Points") return { interpolation, coordinates: withClosedArc(coordinates) };
  if (interpolation) return { interpolation, coordinates };
  const what = name === "S100_GM_Curve" ? `the interpolation "${attributes.interpolation}"` : `the segment ${name}`;
  throw around.xml.fault(placeOf(element), `${what} is not read`, "Give it as a line or as arcs.", "unknown-format");
}

function circleThrough(points: number[][]): Segment {
  const interpolation = "circularArc3Points";
  const [a, b, c] = points;
  if (points.length !== 3 || samePlace(a, c) || side(a[0], a[1], b[0], b[1], c[0], c[1]) === 0)
    return { interpolation, coordinates: points };
  const { at, turn } = arcCourse(points);
  const closing = at(0.5 + Math.PI / Math.abs(turn));
  return { interpolation, coordinates: [a, b, c, [...closing, ...a.slice(2).map((z) => (z + c[2]) / 2)], a] };
}

function measureIn(owner: Element, name: string, units: typeof METRES, { xml }: Surroundings): number | undefined {
  const element = childNamed(owner, name);
  if (!element) return undefined;
  const unit = element.attributes.uom?.trim();
  const factor = unit ? units.find(([pattern]) => pattern.test(unit))?.[1] : 1;
  if (factor === undefined)
    throw xml.fault(
      placeOf(element),
      `the unit "${unit}" of ${name} is not known`,
      "Give it in m, or an angle in deg.",
    );
  return numbersIn(element, xml)[0] * factor;
}

/** GML's angles run from the first axis to the second, and so are bearings where latitude comes first. */
function centred(element: Element, around: Surroundings): Segment {
  const coordinates = positions(readPositions(element, around));
  const radius = measureIn(element, "radius", METRES, around);
  const [first, last, span] = ["startAngle", "endAngle", "angularDistance"].map((name) =>
    measureIn(element, name, DEGREES, around),
  );
  const circle = { interpolation: "circularArcCenterPointWithRadius", coordinates, radius } as const;
  const { isSwapped, isGeographic } = around.systemAt(element);
  if (!element.isGml) {
    const isPlain = (first ?? 0) === 0 && (span ?? 360) === 360;
    return isPlain ? circle : { ...circle, startAngle: first ?? 0, angularDistance: span ?? 360 };
  }
  const isWhole = element.name.startsWith("Circle") || first === undefined || last === undefined || first === last;
  const bearing = first === undefined ? 0 : isSwapped ? first : 90 - first;
  const startAngle = ((bearing % 360) + 360) % 360;
  const angularDistance = isWhole ? 360 : isSwapped ? last - first : first - last;
  if (isGeographic || coordinates.length !== 1 || !(Number(radius) > 0) || !(Math.abs(angularDistance) <= 360))
    return first === undefined ? circle : { ...circle, startAngle, angularDistance };
  // On a map, GML means the circle of the plane, not that of the ellipsoid.
  const [centre] = coordinates;
  const shares = Math.abs(angularDistance) > 180 ? [0, 0.25, 0.5, 0.75, 1] : [0, 0.5, 1];
  const points = shares.map((share) => [
    ...planeCircle(centre, Number(radius), startAngle + ((share * angularDistance) % 360)),
    ...centre.slice(2),
  ]);
  for (const point of points) markComputed(point, Number(radius));
  return { interpolation: "circularArc3Points", coordinates: points };
}

/** S-100 has it as an element, and GML as the attribute `knotType`. */
function knotSpecOf(element: Element, { xml }: Surroundings): KnotSpec | undefined {
  const text = childNamed(element, "knotSpec")?.text.trim() ?? element.attributes.knotType;
  const spec = KNOT_SPECS.find((known) => known === text);
  if (spec || text === undefined) return spec;
  const message = `the knotSpec "${text.slice(0, 40)}" is not known`;
  throw xml.fault(placeOf(element), message, `Give one of ${KNOT_SPECS.join(", ")}.`, "invalid-curve");
}

function spline(element: Element, around: Surroundings): Segment {
  const { name, attributes } = element;
  const numberIn = (owner: Element, child: string): number | undefined => {
    const found = childNamed(owner, child);
    return found && numbersIn(found, around.xml)[0];
  };
  const homogeneous = /^\s*(true|1)\s*$/.test(childNamed(element, "isRational")?.text ?? "") ? [] : undefined;
  const coordinates = positions(readPositions(element, around, homogeneous));
  const stated = childrenNamed(element, "knot").flatMap(({ children }) => children);
  const knots = stated.flatMap((knot) =>
    Array(Math.max(0, Math.min(20, Math.trunc(numberIn(knot, "multiplicity") ?? 1) || 0))).fill(
      numberIn(knot, "value"),
    ),
  );
  const degree = numberIn(element, "degree");
  const common = { coordinates, ...(degree !== undefined && { degree }) };
  const vectors = (child: string): number[][] =>
    childrenNamed(element, child).map((vector) => {
      const [a, b, ...z] = numbersIn(childNamed(vector, "offset") ?? vector, around.xml);
      return around.systemAt(element).isSwapped ? [b, a, ...z] : [a, b, ...z];
    });
  if (name === "CubicSpline") {
    // Its tangents have the length 1, so its parameter is the length along the chords.
    const lengths = [0];
    for (const [i, [x, y]] of coordinates.slice(1).entries())
      lengths.push(lengths[i] + Math.hypot(x - coordinates[i][0], y - coordinates[i][1]));
    const [derivativeAtStart, derivativeAtEnd] = ["vectorAtStart", "vectorAtEnd"].map(vectors);
    return { interpolation: "polynomialSpline", ...common, knots: lengths, derivativeAtStart, derivativeAtEnd };
  }
  if (name === "Bezier" || (attributes.interpolation === "bezierSpline" && !homogeneous))
    return { interpolation: "bezierSpline", ...common };
  if (attributes.interpolation === "blendedParabolic") return { interpolation: "blendedParabolic", coordinates };
  const isBezier = attributes.interpolation === "bezierSpline";
  const knotSpec = isBezier ? "piecewiseBezier" : knotSpecOf(element, around);
  const withKnots = { ...common, ...(knots.length > 0 ? { knots } : knotSpec && { knotSpec }) };
  const passesThrough = !element.isGml && /^(polynomial|cubic)Spline$/.test(attributes.interpolation ?? "");
  if (name === "S100_GM_PolynomialSpline" || passesThrough) {
    const ends = ["derivativeAtStart", "derivativeAtEnd"].map((end) => [end, vectors(end)] as const);
    const derivatives = Object.fromEntries(ends.filter(([, list]) => list.length > 0));
    const continuity = numberIn(element, "numDerivativeInterior") ?? numberIn(element, "numDerivativesInterior");
    const isDefault = continuity === undefined || continuity === (degree ?? 3) - 1;
    const interior = isDefault ? {} : { numDerivativeInterior: continuity };
    return { interpolation: "polynomialSpline", ...withKnots, ...derivatives, ...interior };
  }
  const weights = homogeneous ?? stated.flatMap((knot) => numberIn(knot, "weight") ?? []);
  return { interpolation: "bSpline", ...withKnots, ...(weights.some((weight) => weight !== 1) && { weights }) };
}
