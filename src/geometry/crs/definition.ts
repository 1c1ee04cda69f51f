/** What a coordinate reference system's text says of it. Only PROJ can tell whether two texts mean the same. */
import { createRequire } from "node:module";
import { childrenOf, type Element, factorOf, find, type Identifier, idOf, type Parts, partsOf } from "./text.js";

/** A datum by its EPSG code, and by its names as `nameKey` has them. */
export interface Datum {
  code?: number;
  names: string[];
}

/** Metres per unit on a third axis, and what that measures from. */
export interface Heights {
  unit: number;
  datum: Datum & { name: string };
}

export interface CrsDefinition {
  name: string;
  kind: "geographic" | "projected" | "other";
  /** The identifiers that the text gives itself and its horizontal part. */
  ids: Identifier[];
  /** Its names include that of the geographic system. */
  datum: Datum;
  /** Whether the text brings its own shift to WGS 84. */
  hasShift: boolean;
  semiMajorAxis: number;
  /** 0 for a sphere. */
  inverseFlattening: number;
  /** Radians or metres per unit. */
  unit: number;
  heights?: Heights;
  method: string;
  parameters: { name: string; value: number }[];
  /** What proj4 can read: PROJ's own text where there is one, else the well-known text. */
  projection: string;
}

export const WGS84 = `GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]`;

export const DEGREE = Math.PI / 180;

export const isProjText = (text: string): boolean => /^\s*\+\w+=/.test(text);

/** Reads well-known text of version 1 or 2, in OGC's or ESRI's wording. Where there is none, it reads PROJ's text. */
export function parseCrs(wkt: string, projText?: string | null): CrsDefinition | undefined {
  const projection = projText?.trim() || wkt;
  const parts = partsOf(wkt);
  if (!parts) return isProjText(projection) ? parseProjText(projection) : undefined;
  const { whole, horizontal, shift } = parts;
  const kind = kindOf(horizontal);
  const ellipsoid = find(horizontal, /^(SPHEROID|ELLIPSOID)$/);
  const conversion = childrenOf(horizontal, /^CONVERSION$/)[0] ?? horizontal;
  return {
    name: String(horizontal.values[0]),
    kind,
    ids: [...new Set([whole, horizontal])].flatMap((crs) => idOf(crs) ?? []),
    datum: datumOf(find(horizontal, /^(DATUM|ENSEMBLE|TRF|GEODETICDATUM)$/), find(horizontal, /^(BASE)?GEO[GD]/)),
    hasShift: shift !== undefined,
    semiMajorAxis: Number(ellipsoid?.values[1]) * factorOf(ellipsoid, 1),
    inverseFlattening: Number(ellipsoid?.values[2]),
    unit: factorOf(horizontal, kind === "geographic" ? DEGREE : 1),
    heights: heightsOf(parts),
    method: String(childrenOf(conversion, /^(PROJECTION|METHOD)$/)[0]?.values[0] ?? ""),
    parameters: childrenOf(conversion, /^PARAMETER$/).map(({ values }) => ({
      name: String(values[0]),
      value: Number(values[1]),
    })),
    projection,
  };
}

function kindOf(crs: Element): CrsDefinition["kind"] {
  if (/^PROJ/.test(crs.keyword)) return "projected";
  // The edition of 2015 has one keyword for geographic and geocentric systems.
  const isGeographic = /^GEOG/.test(crs.keyword) || (/^GEOD/.test(crs.keyword) && Math.abs(factorOf(crs, 1)) < 0.1);
  return isGeographic && !find(crs, /^DERIVINGCONVERSION$/) ? "geographic" : "other";
}

function epsgCodeOf(element: Element | undefined): number | undefined {
  const id = idOf(element);
  return id?.authority === "EPSG" ? id.code : undefined;
}

const keysOf = (names: string[]): string[] =>
  names.map(nameKey).filter((name) => !/^$|^(unknown|unnamed|undefined|notspecified|custom|user)/.test(name));

function datumOf(datum: Element | undefined, system?: Element): Datum {
  const names = [datum, system].flatMap((element) => (element ? String(element.values[0]) : []));
  return { code: epsgCodeOf(datum), names: keysOf(names) };
}

export const DEPTH = " (depth)";

/** Depths count as having a datum of their own, so that they never mix with heights. */
export function verticalDatum({ name, code }: { name: string; code?: number }, isDepth: boolean): Heights["datum"] {
  const own = isDepth ? name + DEPTH : name;
  return { name: own, code: isDepth ? undefined : code, names: keysOf([own]) };
}

export const ELLIPSOID = verticalDatum({ name: "ellipsoid" }, false);

function heightsOf({ horizontal, vertical }: Parts): CrsDefinition["heights"] {
  const third = childrenOf(horizontal, /^AXIS$/)[2];
  if (!vertical) return third && { unit: factorOf(third, 1), datum: ELLIPSOID };
  const datum = find(vertical, /^(VERT_DATUM|VDATUM|VRF|VERTICALDATUM|ENSEMBLE)$/);
  const unit = factorOf(vertical, 1);
  // In version 1, the type 2002 is that of heights above the ellipsoid.
  if (!datum || datum.values[1] === 2002) return { unit, datum: ELLIPSOID };
  // ESRI's wording has the direction as a parameter.
  const isDepth = vertical.children.some(({ values }) => /^(.*,down|direction,-1)$/i.test(values.join()));
  return { unit, datum: verticalDatum({ name: String(datum.values[0]), code: epsgCodeOf(datum) }, isDepth) };
}

function parseProjText(text: string): CrsDefinition | undefined {
  const method = /\+proj=(\w+)/.exec(text)?.[1];
  if (!method) return undefined;
  const kind = /^(longlat|latlong|lonlat|latlon)$/.test(method) ? "geographic" : "projected";
  // proj4 knows the names of ellipsoids and units, but not every projection.
  const known = text.match(/\+(a|b|rf|R|ellps|datum|units|to_meter)=\S+/g) ?? [];
  const { a, b, to_meter } = new (createRequire(import.meta.url)("proj4").Proj)(["+proj=longlat", ...known].join(" "));
  return {
    name: text.trim(),
    kind: method === "geocent" ? "other" : kind,
    ids: [],
    datum: { names: [nameKey(/\+datum=(\S+)/.exec(text)?.[1] ?? text)] },
    hasShift: /\+(towgs84|nadgrids)=/.test(text),
    semiMajorAxis: a,
    inverseFlattening: a === b ? 0 : a / (a - b),
    unit: kind === "geographic" ? DEGREE : (to_meter ?? 1),
    method,
    parameters: [],
    projection: text,
  };
}

export const isInDegrees = (crs: CrsDefinition): boolean => Math.abs(crs.unit - DEGREE) <= 1e-10;

/** A name, reduced to what the wordings share. */
export function nameKey(name: string): string {
  return name
    .toLowerCase()
    .replace(/^(d|gcs)_/, "")
    .replace(/[ _]v1\b|datum|ensemble|[^a-z0-9+]/g, "")
    .replace("northamerican", "nad")
    .replace(/^etrf2000(pl|poland)$/, "etrs89")
    .replace(/^(.*?[a-z])19(\d\d)/, "$1$2");
}
