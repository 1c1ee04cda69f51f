/** Puts features of a batch into a buffer. */

import type { Losses } from "../../bulk/losses.js";
import { emptyShape, partCount } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { applyStates, type Transition } from "../../write/states.js";
import type { Prepared } from "./options.js";
import { type Batch, freeCollapse, freeShape } from "./screening.js";

export interface Inserted {
  /** By place in the batch, the id in the buffer. */
  ids: Map<number, number>;
  losses: Losses;
}

/** With `settledIds`, one for each feature, their keys are settled too. */
export async function insertFeatures(
  buffer: EditBuffer,
  prepared: Prepared,
  batch: Batch,
  settledIds?: number[],
): Promise<Inserted> {
  const { settings } = prepared;
  for (const layer of prepared.layers) {
    const { list } = buffer.layers.open(layer.name, layer.numericKeys, layer.geometryType);
    for (const { name, type } of layer.fields)
      if (list.positionOf(name) === undefined) buffer.layers.admit(layer.name, { name, type, json: "" });
  }
  const transitions = batch.features.map((_, f) => transitionOf(buffer, batch, f, settledIds?.[f]));
  const [taken] = await applyStates(buffer, transitions, { isStrict: true, isMutual: settings.tolerance > 0 });
  if (taken) throw keyExists(batch.features[taken.transition.f]);
  const ids = new Map(transitions.map(({ f, id = 0 }) => [f, id]));
  const losses: Losses = new Map();
  for (const [f, id] of ids) {
    const isEmpty = (): boolean => partCount(buffer.patch.shapes.get(id).shape ?? emptyShape("Point")) === 0;
    const loss = buffer.collapsed.has(id) ? (isEmpty() ? "whole" : "part") : freeCollapse(batch, f);
    if (loss) losses.set(f, loss);
  }
  return { ids, losses };
}

/** From nothing to feature f of the batch. */
function transitionOf(buffer: EditBuffer, batch: Batch, f: number, id?: number): Transition & { f: number } {
  const { layer, key, isCounted, propertiesText, properties: json } = batch.features[f];
  const properties = readProperties(cursorOn(propertiesText ?? json));
  for (const property of properties) buffer.layers.admit(layer, property);
  const given = freeShape(batch, f);
  const shape = given && buffer.frame.shapeToCells(given);
  const target = { properties, shape, loans: [], isInvalid: batch.invalid.has(f) };
  if (id !== undefined) return { f, layer, key, id, target };
  return { f, layer, key: isCounted ? undefined : key, target };
}

function keyExists(feature: Batch["features"][number]): TopostoreError {
  const name = referenceTo(feature);
  return new TopostoreError("key-exists", `${name} of ${feature.source.layer.file} is in the dataset already`, {
    subjects: [name],
    hint: "Import into another layer with --layer, take other keys with --id FIELD, or number the features on with --no-id.",
  });
}
