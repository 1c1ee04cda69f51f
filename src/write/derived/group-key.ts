import { createHash } from "node:crypto";
import { keyFault } from "../../values/names.js";
import { storableText } from "../../values/storable-text.js";
import type { Property } from "../../values/values.js";

/** A member's values of the fields that it is grouped by. */
export const groupValues = (properties: readonly Property[], fields: readonly string[]): Property[] =>
  fields.flatMap((field) => properties.find(({ name }) => storableText(name) === field) ?? []);

/** The key of the derived feature that a member belongs to, if any. It must agree with `_group_faces` in SQL. */
export function groupKey(properties: readonly Property[], fields: readonly string[]): string | undefined {
  const parts = groupValues(properties, fields).flatMap((value) => keyOf(value) ?? []);
  if (parts.length < fields.length) return undefined;
  return parts.length > 1 ? jointKey(parts) : (parts[0] ?? "1");
}

/** A key that is too long gives way to its hash. That has no colon, and so is never the key of other values. */
function jointKey(parts: string[]): string {
  const key = parts.map((part) => part.replace(/[\\:]/g, "\\$&")).join(":");
  return keyFault(key) ? createHash("sha256").update(key).digest("hex") : key;
}

function keyOf({ json }: Property): string | undefined {
  if (/^[n[{]/.test(json)) return undefined;
  const key = json.startsWith('"') ? storableText(JSON.parse(json)) : plainNumber(json);
  return keyFault(key) ? undefined : key;
}

/** 1.50 and 15e-1 both give 1.5. What is no number stays as it is. */
function plainNumber(json: string): string {
  const [, sign, whole, fraction = "", exponent = "0"] = /^(-?)(\d+)(?:\.(\d+))?(?:e([-+]?\d+))?$/i.exec(json) ?? [];
  if (whole === undefined) return json;
  const padding = "0".repeat(Math.min(Math.abs(Number(exponent)), 2000));
  const digits = padding + whole + fraction + padding;
  const point = padding.length + whole.length + Math.sign(Number(exponent)) * padding.length;
  const [left, right] = [digits.slice(0, point).replace(/^0+/, ""), digits.slice(point).replace(/0+$/, "")];
  return left + right === "" ? "0" : `${sign}${left || "0"}${right && `.${right}`}`;
}
