/** Reads query parameters as the values that their fields ask for. */
import { invalidArgument } from "../problems/problem.js";
import { fits, isRequired } from "../requests/check.js";
import type { Field, Fields } from "../requests/kinds.js";

/** Undefined if the text is not of the field's type. */
function parse({ type, items }: Field, given: string): unknown {
  if (items) return given === "" ? undefined : given.split(",").map((item) => parse(items, item));
  if (type === "boolean") return /^(true|false|)$/.test(given) ? given !== "false" : undefined;
  if (type === "integer") return /^\d{1,15}$/.test(given) ? Number(given) : undefined;
  if (type === "number") return /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(given) ? Number(given) : undefined;
  return given.includes("\0") ? undefined : given;
}

/** The parameters that are known, and the rest. `f=json`, which clients of OGC APIs add, is passed over. */
export function readQuery(
  known: Fields,
  search: URLSearchParams,
): { values: Record<string, unknown>; rest: [string, string][] } {
  const values: Record<string, unknown> = {};
  const rest: [string, string][] = [];
  for (const [name, given] of search) {
    if (!Object.hasOwn(known, name)) {
      if (name !== "f" || !/^(geo)?json$/i.test(given)) rest.push([name, given]);
      continue;
    }
    if (Object.hasOwn(values, name)) throw invalidArgument(`the parameter "${name}" is given twice`, "Give it once.");
    const { wanted, items } = known[name];
    values[name] = parse(known[name], given);
    if (!fits(known[name], values[name]))
      throw invalidArgument(
        `the parameter "${name}" cannot be "${given.slice(0, 60)}"`,
        `It must be ${wanted}.${items ? " Write a list with commas, and without brackets." : ""}`,
      );
  }
  for (const [name, field] of Object.entries(known))
    if (isRequired(field) && values[name] === undefined)
      throw invalidArgument(`the parameter "${name}" is missing`, field.description ?? `It must be ${field.wanted}.`);
  return { values, rest };
}
