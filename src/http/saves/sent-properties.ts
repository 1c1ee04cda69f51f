import type { Properties } from "../../requests/changeset.js";
import { isObject } from "../../requests/check.js";
import { Numeral } from "../../values/json/stringify.js";
import { cursorOn, toPlain } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";

export interface SentProperties {
  action: "create" | "replace" | "patch" | "delete";
  /** Of a patch, as in RFC 7396: null clears them all. */
  properties?: Properties | null;
}

/** The properties for an `update`, which lays them over the old ones, and takes null to clear one. */
export function changesTo(old: readonly Property[], { action, properties }: SentProperties): Properties | undefined {
  if (action === "create" || (action === "patch" && properties === undefined)) return properties ?? undefined;
  const stored = new Map(old.map((property) => [property.name, property]));
  const cleared = action === "replace" || properties === null ? old.map(({ name }) => [name, null]) : [];
  const given = Object.entries(properties ?? {}).flatMap(([name, value]) => {
    const was = stored.get(name);
    return [[name, action === "patch" ? mergePatch(was && toPlain(cursorOn(was.json), true), value) : value]];
  });
  const changes: Properties = Object.fromEntries([...cleared, ...given]);
  // A null that is sent back as it was read is no change.
  for (const { name, type } of old) if (type === "null" && properties?.[name] === null) delete changes[name];
  return changes;
}

function mergePatch(target: unknown, patch: unknown): unknown {
  const isPlain = (value: unknown): value is Properties => isObject(value) && !(value instanceof Numeral);
  if (!isPlain(patch)) return patch;
  const members = new Map(Object.entries(isPlain(target) ? target : {}));
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) members.delete(name);
    else members.set(name, mergePatch(members.get(name), value));
  }
  return Object.fromEntries(members);
}
