/** Gives a value another type, where nothing is lost by that. */
import type { FieldType } from "./fields.js";
import { jsonValue } from "./json/values.js";
import { booleanValue, numberValue, plainText, textValue, timeValue, type Value } from "./values.js";

/** As JSON writes it. So "007" is none, since its zeros would be lost. */
const NUMBER = /^(-?)(0|[1-9]\d{0,999})(?:\.(\d{1,1000}))?(?:e([-+]?\d{1,3}))?$/i;

export const isNumeric = (type: FieldType): boolean => ["integer", "number", "decimal"].includes(type);

function toDecimal(value: Value): Value | undefined {
  if (value.type === "boolean") return numberValue(value.json === "true" ? "1" : "0");
  if (isNumeric(value.type)) return value;
  return NUMBER.test(plainText(value)) ? numberValue(plainText(value)) : undefined;
}

function toInteger(value: Value): Value | undefined {
  const number = toDecimal(value);
  if (number?.type === "integer") return number;
  const [, sign, whole, fraction = "", exponent = "0"] = NUMBER.exec(number?.json ?? "") ?? [];
  if (whole === undefined) return undefined;
  const [digits, shift] = [BigInt(sign + whole + fraction), Number(exponent) - fraction.length];
  const power = 10n ** BigInt(Math.abs(shift));
  if (shift < 0 && digits % power !== 0n) return undefined;
  const integer = numberValue(String(shift < 0 ? digits / power : digits * power));
  return integer.type === "integer" ? integer : undefined;
}

function toNumber(value: Value): Value | undefined {
  const number = toDecimal(value);
  if (number?.type === "integer") return BigInt(Number(number.json)) === BigInt(number.json) ? number : undefined;
  return number?.type === "number" ? number : undefined;
}

function toBoolean(value: Value): Value | undefined {
  const word = toInteger(value)?.json ?? plainText(value).toLowerCase();
  return /^(true|1|false|0)$/.test(word) ? booleanValue(word === "true" || word === "1") : undefined;
}

const ofType = (value: Value, ...types: FieldType[]): Value | undefined =>
  types.includes(value.type) ? value : undefined;

const MIDNIGHT = /[T ]00:00(:00(\.0+)?)?(Z|\+00(:?00)?)?$/;

const CONVERSIONS: Record<FieldType, (value: Value) => Value | undefined> = {
  null: () => undefined,
  mixed: (value) => value,
  text: (value) => (value.json.startsWith('"') ? value : textValue(value.json)),
  boolean: toBoolean,
  integer: toInteger,
  number: toNumber,
  decimal: toDecimal,
  date: (value) => ofType(timeValue(plainText(value).replace(MIDNIGHT, "")), "date"),
  datetime: (value) => ofType(timeValue(plainText(value)), "date", "datetime"),
  json: (value) => ofType(value.type === "json" ? value : jsonValue(plainText(value)), "json"),
};

/** Undefined if the type cannot hold it. One that it holds as it is stays as it is. */
export const convert = (value: Value, type: FieldType): Value | undefined =>
  value.type === "null" ? value : CONVERSIONS[type](value);
