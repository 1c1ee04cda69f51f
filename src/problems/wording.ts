/** Small helpers for the text of messages. */

export const plural = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** "a, b, c and 4 more" */
export function listSome(items: readonly string[], most = 8): string {
  const shown = items.slice(0, most).join(", ");
  return items.length > most ? `${shown} and ${items.length - most} more` : shown || "none";
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The `code` of a system or database error. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export type LengthUnit = "m" | "ft";

/** The unit that is so many metres long, if it has a name here. The international foot and the US survey foot are both "ft". */
export const unitOfLength = (metres = 0): LengthUnit | undefined =>
  metres === 1 ? "m" : Math.abs(metres - 0.3048) < 1e-5 ? "ft" : undefined;

/** The unit of `length_of` in a coordinate system. */
export const unitOfMeasures = (system?: { kind: string; unit?: number }): LengthUnit | undefined =>
  system?.kind === "geographic" ? "m" : unitOfLength(system?.unit);

/** A length, an area or a volume, to three digits or to whole units. */
export function measure(size: number, dimension: number, unit?: LengthUnit): string {
  const number = size >= 100 ? Math.round(size).toLocaleString("en-US") : String(Number(size.toPrecision(3)));
  const units = unit ? [unit, `${unit}²`, `${unit}³`] : ["units", "square units", "cubic units"];
  const name = units[dimension - 1] ?? units[0];
  return `${number} ${number === "1" ? name.replace("units", "unit") : name}`;
}
