/** The compliance levels of DGIWG-113 clauses 8 and 9, and the elements that Annex B allows at each. */
import { invalidArgument } from "../../problems/problem.js";

export const LEVEL_NAMES = ["L1_2D", "L2_2D", "L3_2D", "L4_2D", "L5_2D", "L6_2D"] as const;
export type LevelName = (typeof LEVEL_NAMES)[number];

export interface Level {
  name: LevelName;
  number: number;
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

export const LEVELS: Level[] = LEVEL_NAMES.map((name, i) => ({
  name,
  number: i + 1,
  profileSchema: `${SCHEMAS}/spatial/1.0/gml2d${i < 3 ? "Geometry" : i < 4 ? "Complex" : "Topology"}.xsd`,
  elements: ELEMENTS.slice(0, i + 1)
    .join(" ")
    .split(/\s+/),
}));

export function findLevel(name: string): Level {
  const level = LEVELS.find((known) => [known.name, `L${known.number}`].includes(name.toUpperCase()));
  if (level) return level;
  throw invalidArgument(
    `"${name}" is not a compliance level that topostore supports`,
    `Choose one of: ${LEVEL_NAMES.join(", ")}.`,
  );
}
