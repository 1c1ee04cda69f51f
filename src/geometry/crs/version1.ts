/** Restates a coordinate system in version 1 of well-known text, which is all that a `.prj` or a GeoPackage may have. */
import { type CrsDefinition, DEGREE, isProjText } from "./definition.js";
import { childrenOf, type Element, factorOf, find, type Identifier, idOf, partsOf, unitOf } from "./text.js";
import type { VerticalSystem } from "./vertical.js";

/** Version 1 has its own names for the usual methods. PROJ reads the others under the names that EPSG gives them. */
const METHODS: Record<string, string> = {
  "Transverse Mercator": "Transverse_Mercator",
  "Lambert Conic Conformal (1SP)": "Lambert_Conformal_Conic_1SP",
  "Lambert Conic Conformal (2SP)": "Lambert_Conformal_Conic_2SP",
  "Albers Equal Area": "Albers_Conic_Equal_Area",
  "Lambert Azimuthal Equal Area": "Lambert_Azimuthal_Equal_Area",
  "Oblique Stereographic": "Oblique_Stereographic",
  "Polar Stereographic (variant A)": "Polar_Stereographic",
  "Mercator (variant A)": "Mercator_1SP",
  "Cassini-Soldner": "Cassini_Soldner",
  "American Polyconic": "Polyconic",
};

const PARAMETERS: [RegExp, string][] = [
  [/^latitude of (natural|false) origin/i, "latitude_of_origin"],
  [/^longitude of (natural|false) origin/i, "central_meridian"],
  [/^scale factor/i, "scale_factor"],
  [/1st standard/i, "standard_parallel_1"],
  [/2nd standard/i, "standard_parallel_2"],
  [/easting/i, "false_easting"],
  [/northing/i, "false_northing"],
];

const node = (keyword: string, name: unknown, ...rest: (string | number | undefined)[]): string =>
  `${keyword}[${[`"${String(name).replaceAll('"', "'")}"`, ...rest.filter((part) => part !== undefined)]}]`;

const authority = (id: Identifier | undefined): string | undefined =>
  id && node("AUTHORITY", id.authority, `"${id.code}"`);

const unit = (crs: Element | undefined): string => node("UNIT", unitOf(crs)?.values[0] ?? "metre", factorOf(crs, 1));

/** Text that is in version 1 already comes back as it is. */
export function toVersion1(text: string, definition: CrsDefinition, id?: Identifier): string {
  if (isProjText(text)) return aroundProjText(text, definition, id);
  const parts = partsOf(text);
  if (!parts || !/CRS$/.test(parts.horizontal.keyword) || definition.kind === "other") return text;
  const { whole, horizontal, vertical, shift } = parts;
  const base = geographic(horizontal, definition, shift);
  const flat = definition.kind === "projected" ? projected(horizontal, definition, base) : base;
  if (!vertical) return flat;
  const datum = node("VERT_DATUM", find(vertical, /DATUM$|^VRF$|^ENSEMBLE$/)?.values[0] ?? "unknown", 2005);
  const raised = node("VERT_CS", vertical.values[0], datum, unit(vertical), authority(idOf(vertical)));
  return node("COMPD_CS", whole.values[0], flat, raised, authority(idOf(whole)));
}

/** Joins a horizontal system's text with a vertical system of EPSG's. */
export function compound(name: string, flat: string, vertical: VerticalSystem): string {
  const epsg = (code: number): string | undefined => authority({ authority: "EPSG", code });
  const raised = node(
    "VERT_CS",
    vertical.name,
    node("VERT_DATUM", vertical.surface.name, 2005, epsg(vertical.surface.code)),
    node("UNIT", vertical.unit === 1 ? "metre" : "foot", vertical.unit),
    vertical.isDepth ? node("AXIS", "Depth", "DOWN") : node("AXIS", "Up", "UP"),
    epsg(vertical.code),
  );
  return node("COMPD_CS", `${name} + ${vertical.name}`, flat, raised);
}

function geographic(crs: Element, definition: CrsDefinition, shift: Element | undefined): string {
  const base = find(crs, /^(BASE)?GEO[GD]/);
  const datum = find(crs, /^(DATUM|ENSEMBLE|TRF|GEODETICDATUM)$/);
  const meridian = find(crs, /^PRIMEM/);
  const name = find(crs, /^(ELLIPSOID|SPHEROID)$/)?.values[0];
  const ellipsoid = node("SPHEROID", name, definition.semiMajorAxis, definition.inverseFlattening);
  return node(
    "GEOGCS",
    base?.values[0],
    node(
      "DATUM",
      String(datum?.values[0]).replace(/ ensemble$/, ""),
      ellipsoid,
      toWgs84(shift),
      authority(idOf(datum)),
    ),
    node("PRIMEM", meridian?.values[0] ?? "Greenwich", meridian ? valueIn(meridian, DEGREE) : 0),
    base === crs ? unit(crs) : node("UNIT", "degree", 0.0174532925199433),
    authority(idOf(base)),
  );
}

const valueIn = (measure: Element, factor: number): number =>
  Number((Number(measure.values[1]) * Number((factorOf(measure, factor) / factor).toPrecision(14))).toPrecision(15));

function toWgs84(shift: Element | undefined): string | undefined {
  const values = childrenOf(shift, /^PARAMETER$/).map((parameter) => Number(parameter.values[1]));
  const grid = childrenOf(shift, /^PARAMETERFILE$/)[0];
  if (grid) return node("EXTENSION", "PROJ4_GRIDS", `"${grid.values[1]}"`);
  if (values.length === 0) return undefined;
  const [x, y, z, rx = 0, ry = 0, rz = 0, scale = 1] = values;
  // TOWGS84 turns the position, and not the frame. Its scale is in parts per million.
  const sign = /coordinate frame/i.test(String(find(shift, /^METHOD$/)?.values[0])) ? -1 : 1;
  return `TOWGS84[${[x, y, z, sign * rx, sign * ry, sign * rz, Number(((scale - 1) * 1e6).toFixed(8))]}]`;
}

function projected(crs: Element, { method, unit: metres }: CrsDefinition, base: string): string {
  const isUsual = Object.hasOwn(METHODS, method);
  const parameters = childrenOf(childrenOf(crs, /^CONVERSION$/)[0], /^PARAMETER$/).map((parameter) => {
    const name = String(parameter.values[0]);
    const factor = /scal/i.test(name) ? 1 : /easting|northing|height/i.test(name) ? metres : DEGREE;
    const usual = PARAMETERS.find(([pattern]) => isUsual && pattern.test(name))?.[1];
    return node("PARAMETER", usual ?? name, valueIn(parameter, factor));
  });
  const axes = childrenOf(crs, /^AXIS$/)
    .slice(0, 2)
    .map(({ values }) => values.map(String));
  // Without axes, version 1 means east and north. The axes of a polar map are those too, though both point south or north.
  const isTurned = axes[0]?.[1] !== axes[1]?.[1] && axes.some(([, way]) => /^(west|south)$/i.test(way));
  const turned = isTurned ? axes.map(([name, way]) => node("AXIS", name, way.toUpperCase())) : [];
  const projection = node("PROJECTION", isUsual ? METHODS[method] : method);
  return node("PROJCS", crs.values[0], base, projection, ...parameters, unit(crs), ...turned, authority(idOf(crs)));
}

/** GDAL's way to carry a system that has no well-known text. */
function aroundProjText(text: string, definition: CrsDefinition, id: Identifier | undefined): string {
  const { kind, semiMajorAxis, inverseFlattening, unit: factor } = definition;
  const datum = node("DATUM", "unknown", node("SPHEROID", "unknown", semiMajorAxis, inverseFlattening));
  const base = [datum, node("PRIMEM", "Greenwich", 0), node("UNIT", "degree", 0.0174532925199433)];
  const end = [node("EXTENSION", "PROJ4", `"${text.trim()}"`), authority(id)];
  if (kind === "geographic") return node("GEOGCS", "unknown", ...base, ...end);
  const projection = [node("PROJECTION", "custom_proj4"), node("UNIT", factor === 1 ? "metre" : "unknown", factor)];
  return node("PROJCS", "unknown", node("GEOGCS", "unknown", ...base), ...projection, ...end);
}
