/** The types of city objects and semantic surfaces, by their names in CityJSON 2.0, and what its schema asks of each. */

const SURFACES = ["MultiSurface", "CompositeSurface"];
const BODIES = [...SURFACES, "Solid", "CompositeSolid"];
const ANY = [...BODIES, "MultiSolid", "MultiLineString", "MultiPoint"];

export interface CityType {
  name: string;
  /** The types of geometry that it may have. */
  geometries: readonly string[];
  /** Set on one that needs a parent: the type of what it is part of. */
  whole?: string;
}

const typesOf = (names: string, geometries: readonly string[], whole?: string): CityType[] =>
  names.split(" ").map((name) => ({ name: (whole ?? "") + name, geometries, whole }));

const construction = (whole: string, spaces: string): CityType[] => [
  ...typesOf(whole, BODIES),
  ...typesOf(`Part ${spaces}`, BODIES, whole),
  ...typesOf("Installation ConstructiveElement Furniture", ANY, whole),
];

export const GENERIC: CityType = { name: "GenericCityObject", geometries: ANY };

/** By the name that their layer gets. */
export const CITY_TYPES = new Map(
  [
    GENERIC,
    ...construction("Building", "Storey Room Unit"),
    ...construction("Bridge", "Room"),
    ...construction("Tunnel", "HollowSpace"),
    ...typesOf("CityFurniture CityObjectGroup OtherConstruction SolitaryVegetationObject", ANY),
    ...typesOf("Railway Road TransportSquare Waterway", [...SURFACES, "MultiLineString"]),
    ...typesOf("LandUse", SURFACES),
    ...typesOf("PlantCover", [...BODIES, "MultiSolid"]),
    ...typesOf("TINRelief", ["CompositeSurface"]),
    ...typesOf("WaterBody", [...BODIES, "MultiLineString"]),
  ].map((type) => [type.name.toLowerCase(), type]),
);

/** Any other is an extension's, and starts with a plus. */
export const SURFACE_TYPES = new Set([
  ..."Roof Ground Wall Closure OuterCeiling OuterFloor InteriorWall Ceiling Floor Water WaterGround WaterClosure"
    .split(" ")
    .map((name) => `${name}Surface`),
  ..."Window Door TrafficArea AuxiliaryTrafficArea TransportationHole TransportationMarking".split(" "),
]);
