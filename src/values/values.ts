/** Makes values from what files and databases hold. */
import { asBuffer } from "../geometry/byte-writer.js";

export const NULL: Value = { type: "null", json: "null" };

export function numberValue(json: string): Value {
  if (!/[.eE]/.test(json)) {
    const fits = json.length < 19 || (json.length < 21 && BigInt.asIntN(64, BigInt(json)) === BigInt(json));
    return { type: fits ? "integer" : "decimal", json };
  }
  const digits = /[1-9](?:\d*[1-9])?/.exec(json.replace(/[eE].*|[-.]/g, ""))?.[0].length ?? 0;
  const size = Math.abs(Number(json));
  return { type: digits === 0 || (digits <= 17 && size > 1e-307 && size < Infinity) ? "number" : "decimal", json };
}

/** Undefined for NaN and the infinities. */
export function doubleValue(value: number): Value | undefined {
  if (!Number.isFinite(value)) return undefined;
  const json = String(value);
  return { type: "number", json: /[.e]/.test(json) ? json : `${json}.0` };
}

/** A number of single precision, with no more digits than it needs. */
export function floatValue(value: number): Value | undefined {
  const shortened = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return doubleValue(shortened.find((short) => Math.fround(short) === value) ?? value);
}

export const textValue = (text: string): Value => ({ type: "text", json: JSON.stringify(text) });

export const booleanValue = (value: boolean): Value => ({ type: "boolean", json: String(value) });

export const bytesValue = (bytes: Uint8Array): Value => textValue(asBuffer(bytes).toString("hex"));

const TIME =
  /^((?!0000)\d{4}-\d\d-\d\d)([T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,9})?)?(Z|[+-](0\d|1[0-5])(:?[0-5]\d)?)?)?$/;

/** A date, or a date with a time, as ISO 8601 writes it. Anything else is text. */
export function timeValue(text: string): Value {
  const [, date, time] = TIME.exec(text) ?? [];
  if (!date || !new Date(date).toJSON()?.startsWith(date)) return textValue(text);
  return { type: time ? "datetime" : "date", json: `"${text}"` };
}

/** A value without the quotes of JSON. */
export const plainText = ({ json }: Value): string =>
  json[0] !== '"' ? json : json.includes("\\") ? JSON.parse(json) : json.slice(1, -1);

/** `integer` fits 64 bits and `number` a double. `decimal` is any other number. */
export type ValueType = "null" | "boolean" | "integer" | "number" | "decimal" | "text" | "date" | "datetime" | "json";

/** A field is `null` until it has had a value, and `mixed` once it has had values of different kinds. */
export type FieldType = ValueType | "mixed";

/** A value as JSON text, so that no digit and no order is lost on the way. */
export interface Value {
  type: ValueType;
  json: string;
}

export interface Property extends Value {
  name: string;
}
