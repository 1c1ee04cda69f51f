/** A remainder holds the area that one save has given up, until later ones take it. So no rule is ever broken in between. */

import { partCount } from "../../geometry/shape.js";
import { ownShape, signatureOf } from "../../kernel/patch/own-shape.js";
import { propertiesJson } from "../../values/json/values.js";
import { REMAINDER_PATTERN, referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Identity } from "../../write/buffer/loader.js";
import { replaceShapes } from "../../write/operations/replace.js";

export const isRemainder = (key: string): boolean => new RegExp(REMAINDER_PATTERN).test(key);

/** It has the number of its changeset. Requires: the buffer is computed under the lock. */
export async function remainderKey(buffer: EditBuffer, layer: string): Promise<string> {
  for (let n = 1; ; n++) {
    const key = `remainder-${buffer.start.dataset.changeset + 1}${n > 1 ? `-${n}` : ""}`;
    await buffer.lookUp([referenceTo({ layer, key })]);
    if (!buffer.find(referenceTo({ layer, key }))) return key;
  }
}

/** Lays a remainder under all of a feature, which then takes back what it keeps. */
export async function leaveRemainder(buffer: EditBuffer, { id, layer }: Identity): Promise<void> {
  const { loans } = await buffer.drawn(id);
  const shape = buffer.withHeightsAndCurves(id);
  if (!layer || !shape?.polygons.length) return;
  const { id: feature } = buffer.create(layer, await remainderKey(buffer, layer), [], "Polygon");
  const area = { ...shape, type: "Polygon" as const, points: [], lines: [] };
  await replaceShapes(buffer, [], [{ feature, shape: area, loans }], { isVerbatim: true, isRestored: true });
  await buffer.redraw();
}

const emptiedIn = (buffer: EditBuffer): Identity[] =>
  [...buffer.collapsed.keys()].flatMap((id) => {
    const shape = buffer.patch.shapes.find(id)?.shape;
    return shape && partCount(shape) === 0 ? (buffer.identities.find(id) ?? []) : [];
  });

export async function dropEmptyRemainders(buffer: EditBuffer): Promise<void> {
  for (const { id, key } of emptiedIn(buffer)) if (isRemainder(key)) buffer.remove(id);
  await buffer.redraw();
}

/** The feature of the same shape and properties that a new one has just taken everything from, if there is one. */
export function twinOf(buffer: EditBuffer, id: number): Identity | undefined {
  const { patch, identities } = buffer;
  const text = ({ properties }: Identity): string => propertiesJson(properties.filter(({ type }) => type !== "null"));
  const outline = (feature: number, when: "find" | "original"): string =>
    signatureOf(ownShape({ shape: patch.shapes[when](feature)?.shape ?? null, loans: [] }));
  return emptiedIn(buffer).find(
    (other) =>
      !isRemainder(other.key) &&
      text(other) === text(identities.get(id)) &&
      outline(other.id, "original") === outline(id, "find"),
  );
}
