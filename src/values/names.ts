import { TopostoreError } from "../problems/problem.js";
import { freeName } from "./free-name.js";
import { storableText } from "./storable-text.js";

const MAX_NAME = 50;
/** Well within what a B-tree can index. */
const MAX_KEY_BYTES = 1000;

export const referenceTo = ({ layer, key }: { layer: string | null; key: string }): string => `${layer}/${key}`;

/** Why a text cannot be a key, to follow "the key". */
export function keyFault(key: string): string | undefined {
  if (key === "") return "is empty";
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) return `is longer than ${MAX_KEY_BYTES} bytes`;
  return storableText(key) === key ? undefined : "has a NUL or a broken character in it";
}

/** The number of a key that a counter could have given, else 0. */
export const keyNumber = (key: string): number =>
  /^[1-9]\d{0,15}$/.test(key) && Number.isSafeInteger(Number(key)) ? Number(key) : 0;

/** The next key of a layer's counter. */
export function keyAfter(last: number, layer: string): string {
  if (last < Number.MAX_SAFE_INTEGER) return String(last + 1);
  throw new TopostoreError("invalid-key", `layer "${layer}" has had the key ${last}, and its counter goes no higher`, {
    hint: "Give each new feature a key.",
  });
}

export function checkName(name: string, what: "dataset" | "layer" | "network" | "topology" | "server"): string {
  if (typeof name === "string" && /^[a-z0-9_]+$/.test(name) && name.length <= MAX_NAME) return name;
  throw new TopostoreError("invalid-name", `${JSON.stringify(name)} cannot be the name of a ${what}`, {
    hint: `Use up to ${MAX_NAME} lower-case letters, digits and underscores, such as "${toName(String(name), what)}".`,
  });
}

/** As `checkName`, but a draft's may have hyphens too. */
export function checkDraftName(name: string): string {
  if (typeof name === "string" && /^\w[\w-]*$/.test(name) && !/[A-Z]/.test(name) && name.length <= MAX_NAME)
    return name;
  throw new TopostoreError("invalid-name", `${JSON.stringify(name)} cannot be the name of a draft`, {
    hint: `Use up to ${MAX_NAME} lower-case letters, digits, underscores and hyphens, such as "${toName(String(name), "draft")}".`,
  });
}

/** The nearest allowed name: "Flurstücke 2024" gives "flurstucke_2024". */
export function toName(text: string, fallback: string): string {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");
  const words = plain.split(/[^a-z0-9_]+/).filter(Boolean);
  return words.join("_").slice(0, MAX_NAME) || fallback;
}

/** A layer's name for each spelling. Different spellings get different names. */
export function layerNames(spellings: readonly string[]): string[] {
  const [names, taken] = [new Map<string, string>(), new Set<string>()];
  return spellings.map((spelling) => {
    const name = names.get(spelling) ?? freeName(toName(spelling, "layer"), (other) => taken.has(other), MAX_NAME);
    names.set(spelling, name);
    taken.add(name);
    return name;
  });
}

export function parseReference(reference: string): { layer: string; key: string } {
  const slash = reference.indexOf("/");
  if (slash > 0 && !reference.includes("\0"))
    return { layer: reference.slice(0, slash), key: reference.slice(slash + 1) };
  throw new TopostoreError("invalid-argument", `${JSON.stringify(reference)} does not name a feature`, {
    hint: "Write LAYER/KEY, such as parcels/7.",
  });
}

/** The column in which a file of changes says what has become of each feature. */
export const CHANGE_MARK = "topo_change";

/** The keys of the remainders, which hold the ground that a save has given up until another takes it. */
export const REMAINDER_PATTERN = "^remainder-[0-9]+(-[0-9]+)?$";
