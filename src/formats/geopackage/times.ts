/** A GeoPackage has one spelling of a time: in UTC, with milliseconds. */

const PARTS = /^(.{10})(?:.(\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?(Z|[+-]\d\d)?:?(\d\d)?)?$/;
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

/**
 * Spells a date or a time that `timeValue` accepts, and says what that loses. One without a zone is in UTC, as it is in a layer's view.
 */
export function spellTime(text: string): { time: string; losses: string[] } {
  const [, day, clock = "00:00", seconds = "00", fraction = "", zone, minutes = "00"] = PARTS.exec(text) ?? [];
  const offset = !zone || zone === "Z" ? "Z" : `${zone}:${minutes}`;
  const moment = Date.parse(`${day}T${clock}:${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}${offset}`);
  const losses = [
    ...(zone ? [] : ["has times without a zone, which a GeoPackage states as UTC"]),
    ...(/[1-9]/.test(offset) ? ["has times with an offset, which a GeoPackage has as the same moments in UTC"] : []),
    ...(/[1-9]/.test(fraction.slice(3)) ? ["has times that are cut to the millisecond in a GeoPackage"] : []),
    ...(moment > LATEST ? ["has times past the year 9999 in UTC, which become its last moment in a GeoPackage"] : []),
  ];
  return { time: new Date(Math.min(moment, LATEST)).toISOString(), losses };
}
