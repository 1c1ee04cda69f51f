/** The names that agencies have for coordinate systems, with their EPSG codes. */

export interface Alias {
  code: number;
  vertical: number | undefined;
  isNorthFirst: boolean;
}

/** The number that a pattern captures, such as a zone, is added to the code. */
const ALIASES: [pattern: RegExp, code: number, order: "xy" | "yx"][] = [
  [/CRS:?84h?$/i, 4326, "xy"],
  [/CRS:?83$/i, 4269, "xy"],
  [/CRS:?27$/i, 4267, "xy"],
  [/^osgb:BNG$/i, 27700, "xy"],
  [/\bIGNF:+(?:LAMB93|RGF93LAMB93)$/i, 2154, "xy"],
  // Germany's AdV. A suffix such as _NW177 names a state's realization of the datum.
  [/\bETRS89_UTM(3[1-3])(?!\d)/i, 25800, "xy"],
  [/\bWGS84_UTM(3[1-3])(?!\d)/i, 32600, "xy"],
  [/\bDE_DHDN_3?GK([2-5])(?!\d)/i, 31464, "xy"],
  [/\bDE_PD-?83_3GK([34])(?!\d)/i, 3393, "xy"],
  [/\bDE_RD-?83_3GK([45])(?!\d)/i, 3394, "xy"],
  [/\bDE_42-?83_3GK([3-5])(?!\d)/i, 2394, "xy"],
  [/\bDE_42-?83_6GK([23])(?!\d)/i, 3832, "xy"],
  [/\bDE_Soldner-Berlin/i, 3068, "xy"],
  [/\bETRS89_Lat-Lon-h\b/i, 4937, "yx"],
  [/\bETRS89_Lat-Lon/i, 4258, "yx"],
  [/\bWGS84_Lat-Lon/i, 4326, "yx"],
  [/\bDE_DHDN_Lat-Lon/i, 4314, "yx"],
  [/\bDE_PD-?83_Lat-Lon/i, 4746, "yx"],
  [/\bDE_RD-?83_Lat-Lon/i, 4745, "yx"],
  [/\bDE_42-?83_Lat-Lon/i, 4178, "yx"],
  // Japan. JGD2024 has new heights, and the latitudes and longitudes of JGD2011.
  [/^(?:fguuid:)?JGD20(?:11|24)(?:\.bl| ?\/ ?\(B, ?L\))$/i, 6668, "yx"],
  [/^(?:fguuid:)?JGD2000(?:\.bl| ?\/ ?\(B, ?L\))$/i, 4612, "yx"],
  [/^TD ?\/ ?\(B, ?L\)$/i, 4301, "yx"],
  [/^JGD20(?:11|24) ?\/ ?(1\d|[1-9]) ?\(X, ?Y\)$/i, 6668, "yx"],
  [/^JGD2000 ?\/ ?(1\d|[1-9]) ?\(X, ?Y\)$/i, 2442, "yx"],
];

/** The AdV's systems of heights, which follow an asterisk. DHN92 is a misspelling that 3DCityDB's manual has spread. */
const HEIGHTS: [pattern: RegExp, code: number][] = [
  [/\*DE_DHHN2016_NH/i, 7837],
  [/\*DE_DHH?N92_NH/i, 5783],
  [/\*DE_DHHN85_NOH/i, 5784],
  [/\*DE_DHHN12_NOH/i, 7699],
];

export function aliasOf(name: string): Alias | undefined {
  const vertical = HEIGHTS.find(([pattern]) => pattern.test(name))?.[1];
  for (const [pattern, code, order] of ALIASES) {
    const match = pattern.exec(name);
    if (match) return { code: code + Number(match[1] ?? 0), vertical, isNorthFirst: order === "yx" };
  }
  return undefined;
}

/** Runs of codes whose eastings begin with the number of their zone, and the number of the first. */
const ZONED: [first: number, last: number, zone: number][] = [
  [2176, 2179, 5],
  [2397, 2399, 3],
  [3396, 3397, 3],
  [3398, 3399, 4],
  [3834, 3835, 2],
  [31466, 31469, 2],
];

export function zoneOf(code: number): number | undefined {
  const run = ZONED.find(([first, last]) => first <= code && code <= last);
  return run && run[2] + code - run[0];
}
