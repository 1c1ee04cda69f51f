/** Bearings, lengths and areas as plats and deeds write them. Each reader gives undefined for what it cannot read. */

const [FOOT, SURVEY_FOOT] = [0.3048, 1200 / 3937];

/** In metres. */
export const LENGTH_UNITS = {
  m: 1,
  km: 1000,
  ft: FOOT,
  usft: SURVEY_FOOT,
  yd: 3 * FOOT,
  rod: 16.5 * FOOT,
  chain: 66 * FOOT,
  link: 0.66 * FOOT,
};
export type DistanceUnit = keyof typeof LENGTH_UNITS;

/** In square metres. */
export const AREA_UNITS = {
  m2: 1,
  ha: 1e4,
  km2: 1e6,
  ft2: FOOT ** 2,
  usft2: SURVEY_FOOT ** 2,
  ac: 43_560 * FOOT ** 2,
};

const LONGEST = 100;
const NUMBER = String.raw`(\d+(?:[.,]\d+)?)`;
const GONS = new RegExp(`^${NUMBER} ?(?:g|gons?|grads?)$`);
const [DEGREES, MINUTES, SECONDS] = ["°|d|deg(?:rees?)?", "'|m|min(?:utes?)?", `"|''|s|sec(?:onds?)?`];
const partAfter = (sign: string, rest: string): string => `(?: ?(?:${sign})|(?: ?(?:${sign}|[-:]) ?| )${rest})?`;
const SEXAGESIMAL = new RegExp(
  `^${NUMBER}${partAfter(DEGREES, NUMBER + partAfter(MINUTES, `${NUMBER}(?: ?(?:${SECONDS}))?`))}$`,
);
const QUADRANT = /^(n|s)(?:orth|outh)?\.? ?(.+?) ?(e|w)(?:ast|est)?\.?$/;
const CARDINAL = /^(?:due )?(n|north|e|east|s|south|w|west)$/;
/** A comma before just three digits could as well group thousands. */
const QUANTITY = /^(\d+(?:\.\d*|,(?!\d{3}(?!\d))\d+)?|\.\d+) ?([a-z]+2?)?$/;

const toNumber = (digits: string): number => Number(digits.replace(",", "."));

/** Word processors put their own signs in place of those that were typed. */
const plain = (text: string): string =>
  (text.length > LONGEST ? "" : text)
    .toLowerCase()
    .replace(/[º˚]/g, "°")
    .replace(/[′’‘´]/g, "'")
    .replace(/[″”“]/g, '"')
    .replace("²", "2")
    .replace(/\s+/g, " ")
    .trim();

function readAngle(text: string): number | undefined {
  const gons = GONS.exec(text)?.[1];
  if (gons) return (toNumber(gons) * 9) / 10;
  const parts = SEXAGESIMAL.exec(text)?.slice(1).filter(Boolean).map(toNumber);
  if (!parts?.slice(0, -1).every(Number.isInteger) || parts.slice(1).some((part) => part >= 60)) return undefined;
  return parts.reduce((sum, part, i) => sum + part / 60 ** i, 0);
}

const upTo = (most: number, angle: number | undefined): number | undefined =>
  angle !== undefined && angle >= 0 && angle <= most ? angle : undefined;

/** In degrees, clockwise from north. */
export function readBearing(given: number | string): number | undefined {
  if (typeof given === "number") return upTo(360, given);
  const text = plain(given);
  if (CARDINAL.test(text)) return 90 * "nesw".indexOf(text.replace("due ", "")[0]);
  const [, from, angle, towards] = QUADRANT.exec(text) ?? [];
  if (!from) return upTo(360, readAngle(text));
  const degrees = upTo(90, readAngle(angle));
  if (degrees === undefined) return undefined;
  const eastward = from === "n" ? degrees : 180 - degrees;
  return towards === "e" ? eastward : 360 - eastward;
}

/** A size above 0, in the unit that `units` are stated in. One that names no unit is a multiple of `usual`. */
export function readSize(given: number | string, units: Record<string, number>, usual: number): number | undefined {
  const [, digits = "", unit] = typeof given === "string" ? (QUANTITY.exec(plain(given)) ?? []) : [];
  const factor = unit === undefined ? usual : Object.hasOwn(units, unit) ? units[unit] : 0;
  const size = (typeof given === "number" ? given : toNumber(digits)) * factor;
  return size > 0 && Number.isFinite(size) ? size : undefined;
}
