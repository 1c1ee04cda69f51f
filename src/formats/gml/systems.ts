/** What a `srsName` says: the system, and the order of its axes. */
import { type CrsLabel, codeLabel, verticalCodeIn } from "../../geometry/crs/system.js";
import { GEOGRAPHIC, NORTH_FIRST, WITH_HEIGHTS } from "./epsg-axes.js";
import { aliasOf, zoneOf } from "./national-systems.js";

export interface System {
  label: CrsLabel;
  /** The same for the same label. */
  key: string;
  /** Whether latitude or northing comes first. */
  isSwapped: boolean;
  isGeographic: boolean;
  hasHeights: boolean;
  /** Whether it is a zone of UTM, whose eastings lie round 500,000. */
  isUtm: boolean;
  /** The number of its zone, if its eastings begin with that. */
  zone?: number | undefined;
  /** Set for the AdV's names, under which eastings stand both with and without the number of their zone. */
  isZoneOptional?: boolean;
}

/** OGC's name for a system that is not known. */
export const UNKNOWN_SYSTEM = "http://www.opengis.net/def/nil/OGC/0/unknown";

const UTM = "3038-3051 25828-25838 26901-26923 32601-32660 32701-32760";

const isAmong = (ranges: string, code: number): boolean =>
  ranges.split(/\s+/).some((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return range !== "" && first <= code && code <= last;
  });

export function systemOf(label: CrsLabel): System {
  const code = "code" in label && (label.kind === "presumed" || label.authority === "EPSG") ? label.code : 0;
  return {
    label,
    key: JSON.stringify(label),
    isSwapped: isAmong(NORTH_FIRST, code),
    isGeographic: isAmong(GEOGRAPHIC, code),
    hasHeights: isAmong(WITH_HEIGHTS, code),
    isUtm: isAmong(UTM, code),
    zone: zoneOf(code),
  };
}

/** "EPSG:4326" and ".../epsg.xml#4326" are older than the rule on axes, and mean east first, unless `isStrict`. */
export function systemNamed(given: string, isStrict: boolean): System {
  const name = given.trim();
  if (name === "" || name === UNKNOWN_SYSTEM) return systemOf({ kind: "none" });
  const alias = aliasOf(name);
  if (alias) {
    const system = systemOf(codeLabel("EPSG", alias.code, alias.vertical));
    const hasHeights = /\*|-h$|84h$/.test(name);
    return { ...system, isSwapped: alias.isNorthFirst, hasHeights, isZoneOptional: /_(UTM|\d?GK)\d/i.test(name) };
  }
  // A compound name has a second system, that of the heights.
  const [first, second] = name.matchAll(
    /(EPSG|ESRI)(?:\.xml#|[:/][\d.]{0,12}[:/]|:\w{0,12}CRS:|:)(\d{1,9})(?![\d.])/gi,
  );
  const [, authority = "EPSG", code = /^\d{4,6}$/.exec(name)?.[0]] = first ?? [];
  if (code === undefined) return systemOf({ kind: "unknown", text: name });
  const system = systemOf(codeLabel(authority, Number(code), verticalCodeIn(name)));
  const followsAuthority = isStrict || /^urn:|\/def\/crs/i.test(name);
  const hasHeights = system.hasHeights || !!second || /\d\+\d+$/.test(name);
  return { ...system, isSwapped: system.isSwapped && followsAuthority, hasHeights };
}

export const nameOfSystem = (label: CrsLabel): string | undefined =>
  label.kind === "code" && /^(EPSG|ESRI)$/.test(label.authority)
    ? `http://www.opengis.net/def/crs/${label.authority}/0/${label.code}`
    : undefined;
