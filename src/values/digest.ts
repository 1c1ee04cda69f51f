import { createHash } from "node:crypto";
import { stringifyJson } from "./json/stringify.js";

/** The order of an object's members makes no difference. */
export function digestOf(value: unknown): string {
  const sorted = (item: unknown): unknown => {
    if (Array.isArray(item)) return item.map(sorted);
    if (typeof item !== "object" || item === null || "toJSON" in item) return item;
    return Object.fromEntries(
      Object.entries(item)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, member]) => [name, sorted(member)]),
    );
  };
  return createHash("sha256")
    .update(stringifyJson(sorted(value)))
    .digest("hex");
}
