/** Puts features of a batch into a buffer. */

import type { Losses } from "../../bulk/losses.js";
import { emptyShape, partCount } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { applyStates, type State, type Transition } from "../../write/states.js";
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
  openLayers(buffer, prepared.layers);
  const transitions = batch.features.map((_, f) => transitionOf(buffer, batch, f, settledIds?.[f]));
  const [taken] = await applyStates(buffer, transitions, { isStrict: true, isMutual: prepared.settings.tolerance > 0 });
  if (taken) throw keyExists(batch.features[taken.transition.f]);
  const ids = new Map(transitions.map(({ f, id = 0 }) => [f, id]));
  const losses: Losses = new Map();
  for (const [f, id] of ids) {
    const loss = lossOf(buffer, batch, f, id);
    if (loss) losses.set(f, loss);
  }
  return { ids, losses };
}

/** Makes the layers and the fields that are new. */
export function openLayers(buffer: EditBuffer, layers: Prepared["layers"]): void {
  for (const layer of layers) {
    const { list } = buffer.layers.open(layer.name, layer.numericKeys, layer.geometryType);
    if (layer.keySource) buffer.layers.noteKeySource(layer.name, layer.keySource);
    for (const { name, type } of layer.fields)
      if (list.positionOf(name) === undefined) buffer.layers.admit(layer.name, { name, type, json: "" });
  }
}

/** How much of feature f of the batch has collapsed, now that it is in the buffer. */
export function lossOf(buffer: EditBuffer, batch: Batch, f: number, id: number): "whole" | "part" | undefined {
  if (!buffer.collapsed.has(id)) return freeCollapse(batch, f);
  return partCount(buffer.patch.shapes.get(id).shape ?? emptyShape("Point")) === 0 ? "whole" : "part";
}

export function stateAsGiven({ frame }: EditBuffer, batch: Batch, f: number): State {
  const { propertiesText, properties: json } = batch.features[f];
  const [properties, given] = [readProperties(cursorOn(propertiesText ?? json)), freeShape(batch, f)];
  return { properties, shape: given && frame.shapeToCells(given), loans: [], isInvalid: batch.invalid.has(f) };
}

/** From nothing to feature f of the batch. */
function transitionOf(buffer: EditBuffer, batch: Batch, f: number, id?: number): Transition & { f: number } {
  const { layer, key, isCounted } = batch.features[f];
  const target = stateAsGiven(buffer, batch, f);
  for (const property of target.properties) buffer.layers.admit(layer, property);
  if (id !== undefined) return { f, layer, key, id, target };
  return { f, layer, key: isCounted ? undefined : key, target };
}

function keyExists(feature: Batch["features"][number]): TopostoreError {
  const name = referenceTo(feature);
  return new TopostoreError("key-exists", `${name} of ${feature.source.layer.file} is in the dataset already`, {
    subjects: [name],
    hint: "If this is a new delivery of the same features, pass --sync. If they are other features, choose another --layer, or other keys with --id FIELD.",
  });
}
