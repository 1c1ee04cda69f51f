import { TopostoreError } from "../problems/problem.js";

const MAX_NAME = 50;

export function checkName(name: string, what: "dataset" | "layer"): string {
  if (typeof name === "string" && /^[a-z0-9_]+$/.test(name) && name.length <= MAX_NAME) return name;
  throw new TopostoreError("invalid-name", `${JSON.stringify(name)} cannot be the name of a ${what}`, {
    hint: `Use up to ${MAX_NAME} lower-case letters, digits and underscores, such as "${toName(String(name), what)}".`,
  });
}

/** The nearest allowed name: "Flurstücke 2024" gives "flurstucke_2024". */
export function toName(text: string, fallback: string): string {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss");
  const words = plain.split(/[^a-z0-9_]+/).filter(Boolean);
  return words.join("_").slice(0, MAX_NAME) || fallback;
}

/** `name`, or else the first of name_2, name_3, ... that is free, cut to fit `most` bytes. */
export function freeName(name: string, isTaken: (name: string) => boolean, most = MAX_NAME): string {
  for (let n = 1; ; n++) {
    const suffix = n === 1 ? "" : `_${n}`;
    const letters = Array.from(name.slice(0, 2 * most));
    while (Buffer.byteLength(letters.join("") + suffix) > most) letters.pop();
    if (!isTaken(letters.join("") + suffix)) return letters.join("") + suffix;
  }
}
