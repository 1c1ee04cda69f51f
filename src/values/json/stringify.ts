/** A number with the digits that it was written with. */
export class Numeral {
  constructor(readonly digits: string) {}

  toJSON(): number {
    return Number(this.digits);
  }
}

/** As `JSON.stringify`, but a bigint or a numeral is written with all of its digits. */
export function stringifyJson(value: unknown): string {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Numeral) return value.digits;
  if (Array.isArray(value)) return `[${value.map(stringifyJson).join(",")}]`;
  if (value === null || typeof value !== "object" || "toJSON" in value) return JSON.stringify(value) ?? "null";
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${stringifyJson(member)}`).join(",")}}`;
}
