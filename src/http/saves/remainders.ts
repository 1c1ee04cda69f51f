/** A remainder holds the area that one save has given up, until later ones take it. So no rule is ever broken in between. */

import { partCount } from "../../geometry/shape.js";
import { ownShape, signatureOf } from "../../kernel/patch/own-shape.js";
import { propertiesJson } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import type { Draft } from "../../write/buffer/draft.js";
import type { Identity } from "../../write/buffer/loader.js";
import { replaceShapes } from "../../write/operations/replace.js";

export const REMAINDER_PATTERN = "^remainder-[0-9]+(-[0-9]+)?$";

export const isRemainder = (key: string): boolean => new RegExp(REMAINDER_PATTERN).test(key);

/** It has the number of its changeset. Requires: the draft is computed under the lock. */
export async function remainderKey(draft: Draft, layer: string): Promise<string> {
  for (let n = 1; ; n++) {
    const key = `remainder-${draft.start.dataset.changeset + 1}${n > 1 ? `-${n}` : ""}`;
    await draft.lookUp([referenceTo({ layer, key })]);
    if (!draft.find(referenceTo({ layer, key }))) return key;
  }
}

/** Lays a remainder under all of a feature, which then takes back what it keeps. */
export async function leaveRemainder(draft: Draft, { id, layer }: Identity): Promise<void> {
  const { loans } = await draft.drawn(id);
  const shape = draft.dressed(id);
  if (!layer || !shape?.polygons.length) return;
  const { id: feature } = draft.create(layer, await remainderKey(draft, layer), [], "Polygon");
  const area = { ...shape, type: "Polygon" as const, points: [], lines: [] };
  await replaceShapes(draft, [], [{ feature, shape: area, loans }], { isVerbatim: true, isRestored: true });
  await draft.settle();
}

const emptiedIn = (draft: Draft): Identity[] =>
  [...draft.collapsed.keys()].flatMap((id) => {
    const shape = draft.patch.shapes.find(id)?.shape;
    return shape && partCount(shape) === 0 ? (draft.identities.find(id) ?? []) : [];
  });

export async function dropEmptyRemainders(draft: Draft): Promise<void> {
  for (const { id, key } of emptiedIn(draft)) if (isRemainder(key)) draft.remove(id);
  await draft.settle();
}

/** The feature of the same shape and properties that a new one has just taken everything from, if there is one. */
export function twinOf(draft: Draft, id: number): Identity | undefined {
  const { patch, identities } = draft;
  const text = ({ properties }: Identity): string => propertiesJson(properties.filter(({ type }) => type !== "null"));
  const outline = (feature: number, when: "find" | "original"): string =>
    signatureOf(ownShape({ shape: patch.shapes[when](feature)?.shape ?? null, loans: [] }));
  return emptiedIn(draft).find(
    (other) =>
      !isRemainder(other.key) &&
      text(other) === text(identities.get(id)) &&
      outline(other.id, "original") === outline(id, "find"),
  );
}
