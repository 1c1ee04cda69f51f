/** The compliance levels of DGIWG-113 clauses 8 and 9, and the elements that Annex B allows at each. */
import { invalidArgument } from "../../problems/problem.js";

export interface Level {
  name: string;
  number: number;
  space: number;
  profileSchema: string;
  elements: string[];
}

const SCHEMAS = "http://schemas.dgiwg.org/gml/3.2";
/** Clause 9 spells the address of one file in two ways. */
export const LEVELS_IMPORT = `${SCHEMAS}/profiles/spatial/1.0/gmldgiwgspLevels.xsd`;
export const LEVELS_SOURCE = `${SCHEMAS}/spatial/1.0/gmldgiwgspLevels.xsd`;

/** What each level adds to those before it. */
const ELEMENTS = [
  `Point MultiPoint LineString Curve MultiCurve Polygon Surface MultiSurface MultiGeometry LinearRing Ring PolygonPatch
   LineStringSegment ArcString Arc Circle GeodesicString Geodesic`,
  "",
  "OrientableCurve OrientableSurface",
  "CompositeCurve CompositeSurface GeometricComplex",
  "Node Edge Face TopoComplex TopoPoint TopoCurve TopoSurface",
  "",
];

/** The same in space. The lists of Annex B.4 leave out what the 2D levels add, and the surfaces of Table 8.5. */
const SOLID_ELEMENTS = [
  "Solid Shell MultiSolid PolyhedralSurface TriangulatedSurface Tin Triangle",
  "",
  "",
  "CompositeSolid",
  "TopoSolid",
  "",
];

export const levelAt = (number: number, space: number): Level => ({
  name: `L${number}_${space}D`,
  number,
  space,
  profileSchema: `${SCHEMAS}/spatial/1.0/gml${space}d${number < 4 ? "Geometry" : number < 5 ? "Complex" : "Topology"}.xsd`,
  elements: [...ELEMENTS.slice(0, number), ...SOLID_ELEMENTS.slice(0, space === 3 ? number : 0)].join(" ").split(/\s+/),
});

export const LEVELS: Level[] = [2, 3].flatMap((space) => ELEMENTS.map((_, i) => levelAt(i + 1, space)));

/** A name such as "L3" is that level in `space`. */
export function findLevel(name: string, space = 2): Level {
  const level = LEVELS.find((known) => [name, `${name}_${space}D`].some((one) => one.toUpperCase() === known.name));
  if (level) return level;
  throw invalidArgument(
    `"${name}" is not a compliance level that topostore supports`,
    `Choose one of: ${LEVELS.map((known) => known.name).join(", ")}.`,
  );
}
