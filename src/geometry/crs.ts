/** Reads the well-known text of a coordinate reference system: version 1, in its OGC and its ESRI dialect. */

interface Element {
  keyword: string;
  values: (string | number)[];
  children: Element[];
}

export interface CrsDefinition {
  name: string;
  kind: "geographic" | "projected" | "other";
  /** The identifier that the text gives itself. */
  id?: { authority: string; code: number };
  /** The names of the datum and of its geographic system, reduced to what the dialects share. */
  datumNames: string[];
  semiMajorAxis: number;
  /** 0 for a sphere. */
  inverseFlattening: number;
  primeMeridian: number;
  /** Radians or metres per unit. */
  unit: number;
  method: string;
  /** By a name that the dialects share. Those at their default value are left out. */
  parameters: Map<string, number[]>;
  /** What proj4 can read: PROJ's own text where there is one, else the well-known text. */
  projection: string;
}

export const WGS84 = `GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]`;

export function parseCrs(wkt: string, projText?: string | null): CrsDefinition | undefined {
  const root = parseElements(wkt);
  if (!root) return undefined;
  const horizontal = /^COMP/.test(root.keyword) ? (root.children[0] ?? root) : root;
  const geographic = find(horizontal, /^(BASE)?GEO[GD]C/);
  const datum = find(horizontal, /^(DATUM|ENSEMBLE)$/);
  const ellipsoid = find(horizontal, /^(SPHEROID|ELLIPSOID)$/)?.values ?? [];
  const id = horizontal.children.find((child) => /^(AUTHORITY|ID)$/.test(child.keyword))?.values;
  return {
    name: String(horizontal.values[0]),
    kind: /^PROJC/.test(horizontal.keyword) ? "projected" : /^GEOGC/.test(horizontal.keyword) ? "geographic" : "other",
    id:
      id && Number.isInteger(Number(id[1]))
        ? { authority: String(id[0]).toUpperCase(), code: Number(id[1]) }
        : undefined,
    datumNames: [datum, geographic].flatMap((element) => (element ? [nameKey(String(element.values[0]))] : [])),
    semiMajorAxis: Number(ellipsoid[1]),
    inverseFlattening: Number(ellipsoid[2]),
    primeMeridian: Number(find(horizontal, /^PRIMEM$/)?.values[1] ?? 0),
    unit: Number(
      (horizontal.children.find((child) => child.keyword === "UNIT") ?? find(horizontal, /^ANGLEUNIT$/))?.values[1],
    ),
    method: methodKey(String(find(horizontal, /^PROJECTION$/)?.values[0] ?? "")),
    parameters: readParameters(horizontal),
    projection: projText?.trim() || wkt,
  };
}

/** Definitions print their constants to different lengths. This is about names for numbers, not about geometry. */
const alike = (a: number, b: number, digits = 1e-10): boolean => Math.abs(a - b) <= digits * Math.max(1, Math.abs(a));

export const isInDegrees = (crs: CrsDefinition): boolean => alike(crs.unit, Math.PI / 180);

export function sameDatum(a: CrsDefinition, b: CrsDefinition): boolean {
  return (
    a.datumNames.some((name) => b.datumNames.includes(name)) &&
    alike(a.semiMajorAxis, b.semiMajorAxis, 1e-8) &&
    alike(a.inverseFlattening, b.inverseFlattening, 1e-7) &&
    alike(a.primeMeridian, b.primeMeridian, 1e-7)
  );
}

/** Whether two definitions give every place the same coordinates. */
export function sameCrs(a: CrsDefinition, b: CrsDefinition): boolean {
  if (a.kind !== b.kind || a.kind === "other" || !sameDatum(a, b) || !alike(a.unit, b.unit)) return false;
  if (familyOf(a) !== familyOf(b) || a.parameters.size !== b.parameters.size) return false;
  return [...a.parameters].every(([name, values]) => {
    const others = b.parameters.get(name) ?? [];
    return (
      others.length === values.length &&
      values.every((value, i) => alike(value, others[i], name === "azimuth" ? 1e-8 : undefined))
    );
  });
}

export function nameKey(name: string): string {
  return name
    .toLowerCase()
    .replace(/^(d|gcs)_/, "")
    .replace(/[ _]v1\b|datum|ensemble|[^a-z0-9+]/g, "")
    .replace("northamerican", "nad")
    .replace(/^etrf2000(pl|poland)$/, "etrs89")
    .replace(/^(.*?[a-z])19(\d\d)/, "$1$2");
}

const METHOD_ALIASES: Record<string, string> = {
  gausskruger: "transversemercator",
  doublestereographic: "obliquestereographic",
  albers: "albersconicequalarea",
  cassini: "cassinisoldner",
  stereographicnorthpole: "polarstereographic",
  stereographicsouthpole: "polarstereographic",
  hotineobliquemercatorazimuthnaturalorigin: "hotineobliquemercator",
  rectifiedskeworthomorphicnaturalorigin: "hotineobliquemercator",
  equidistantcylindrical: "equirectangular",
  platecarree: "equirectangular",
};

function methodKey(name: string): string {
  const key = name.toLowerCase().replace(/_[12]sp$|[^a-z]/g, "");
  return METHOD_ALIASES[key] ?? key;
}

/** The OGC text of Web Mercator is that of the true Mercator, but for its name. */
function familyOf({ method, name }: CrsDefinition): string {
  return /^mercator/.test(method) && /auxiliary|pseudo|web.mercator|popular|google/i.test(method + name)
    ? "web"
    : method;
}

const PARAMETER_ALIASES: Record<string, string> = {
  longitude_of_center: "central_meridian",
  longitude_of_origin: "central_meridian",
  latitude_of_center: "latitude_of_origin",
  standard_parallel_2: "standard_parallel_1",
};

function readParameters(crs: Element): Map<string, number[]> {
  const parameters = new Map<string, number[]>();
  for (const { keyword, values } of crs.children) {
    const given = String(values[0]).toLowerCase();
    const name = PARAMETER_ALIASES[given] ?? given;
    const value = Number(values[1]);
    if (keyword !== "PARAMETER" || value === (name === "scale_factor" ? 1 : 0)) continue;
    parameters.set(
      name,
      [...new Set([...(parameters.get(name) ?? []), value])].sort((a, b) => a - b),
    );
  }
  // ESRI turns Krovak to east and north by parameters, and the other dialect by its axes.
  const turning = ["x_scale", "y_scale", "xy_plane_rotation"];
  if (String(turning.map((name) => parameters.get(name))) === "-1,1,90")
    for (const name of turning) parameters.delete(name);
  // Where one latitude defines the projection, the dialects give it under either name, or under both.
  const parallels = parameters.get("standard_parallel_1") ?? [];
  const origin =
    parameters.get("latitude_of_origin") ??
    (/^polar/.test(methodKey(String(find(crs, /^PROJECTION$/)?.values[0]))) ? parallels : []);
  if (parallels.length === 1 && alike(parallels[0], origin[0])) {
    parameters.set("latitude_of_origin", origin).delete("standard_parallel_1");
  }
  if (alike(parameters.get("rectified_grid_angle")?.[0] ?? Number.NaN, parameters.get("azimuth")?.[0] ?? 0)) {
    parameters.delete("rectified_grid_angle");
  }
  return parameters;
}

function find(element: Element, keyword: RegExp): Element | undefined {
  if (keyword.test(element.keyword)) return element;
  for (const child of element.children) {
    const found = find(child, keyword);
    if (found) return found;
  }
  return undefined;
}

const MAX_DEPTH = 20;

/** Returns the first outermost element, so a vertical system that follows it is passed over. */
function parseElements(wkt: string): Element | undefined {
  const open: Element[] = [];
  for (const [token, keyword, text] of wkt.matchAll(/(\w{1,40})\s*[[(]|"([^"]*)"|[\])]|[^\s,"[\]()]+/g)) {
    const current = open.at(-1);
    if (keyword) {
      const element: Element = { keyword: keyword.toUpperCase(), values: [], children: [] };
      current?.children.push(element);
      if (open.push(element) > MAX_DEPTH) return undefined;
    } else if (!current) return undefined;
    else if (token !== "]" && token !== ")") current.values.push(text ?? Number(token));
    else if (open.pop() && open.length === 0) return current;
  }
  return undefined;
}
