import { expect, test } from "vitest";
import { memoryFile } from "../../src/files/input-file.js";
import { readGml } from "../../src/formats/gml/read/features.js";
import { checkForm, curveKey } from "../../src/geometry/curves/segment.js";
import { splineCourse } from "../../src/geometry/curves/splines.js";
import { collection, withGeometry } from "../support/gml.js";

const ZIGZAG = [0, 1, 2, 3, 4].map((x) => [x, x % 2]);
const PASSING = { interpolation: "polynomialSpline", coordinates: ZIGZAG.slice(0, 3) };
const BASIS = { interpolation: "bSpline", coordinates: ZIGZAG, degree: 2 };

function segmentIn(name, interpolation, coordinates, more) {
  const segment = `<a:${name} interpolation="${interpolation}"><gml:posList>${coordinates.flat().join(" ")}</gml:posList>${more}</a:${name}>`;
  const text = collection(withGeometry(`<gml:Curve><gml:segments>${segment}</gml:segments></gml:Curve>`));
  const features = [];
  const sink = { openLayer: () => (one) => features.push(one), warn() {}, advance() {} };
  readGml(memoryFile("in.gml", Buffer.from(text)), sink, {});
  return features[0].shape.lines[0].segments[0];
}

// The parameter counts pieces. A quadratic B-spline passes a simple knot halfway between two control points.
test.each([
  ["quasiUniform", [0, 0], [1.5, 0.5]],
  ["uniform", [0.5, 0.5], [1.5, 0.5]],
  ["piecewiseBezier", [0, 0], [2, 0]],
])("a B-spline obeys the knotSpec %s, in JSON and in GML", (knotSpec, start, joint) => {
  const read = segmentIn(
    "S100_GM_SplineCurve",
    "bSpline",
    ZIGZAG,
    `<a:degree>2</a:degree><a:knotSpec>${knotSpec}</a:knotSpec>`,
  );
  expect(read).toEqual({ ...BASIS, knotSpec });
  expect([0, 1].map((t) => splineCourse(read).at(t).slice(0, 2))).toEqual([start, joint]);
});

// The natural cubic through (0, 0), (1, 1) and (2, 0) is y = 1.5x − 0.5x³ on its first span.
test.each([
  [0, 0.5],
  [1, 0.6875],
  [2, 0.6875],
])("a polynomial spline with %i continuous derivatives", (count, y) => {
  const more = `<a:numDerivativeInterior>${count}</a:numDerivativeInterior>`;
  const read = segmentIn("S100_GM_PolynomialSpline", "polynomialSpline", PASSING.coordinates, more);
  for (const segment of [read, { ...PASSING, numDerivativeInterior: count }])
    expect(splineCourse(segment).at(0.5)[1]).toBeCloseTo(y, 12);
});

test.each([
  [{ ...BASIS, knotSpec: "even" }, "one of uniform"],
  [{ ...BASIS, knotSpec: "nonUniform" }, "lists no knots"],
  [{ ...BASIS, degree: 3, knotSpec: "piecewiseBezier" }, "needs 4, 7, 10"],
  [{ ...PASSING, numDerivativeInterior: 3 }, "from 0 to 2"],
])("%j is refused", (segment, words) => {
  expect(() => [checkForm(segment), splineCourse(segment)]).toThrow(words);
});

test("a spline without those members has the key that release 0.1.0 sealed it with", () => {
  expect(curveKey(BASIS)).toBe(`["bSpline",${JSON.stringify(ZIGZAG)},2,null,null]`);
  expect(curveKey(PASSING)).toBe('["polynomialSpline",[[0,0],[1,1],[2,0]],null,null,null,null]');
});
