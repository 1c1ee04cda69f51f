/** Puts features of a batch into a buffer. */

import { emptyShape, partCount } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Losses } from "../../write/bulk/repairs.js";
import { applyStates, type Transition } from "../../write/states.js";
import type { Prepared } from "./options.js";
import { type Batch, freeCollapse, freeShape } from "./screening.js";

export interface Insertion {
  /** Their places in the batch. */
  members: readonly number[];
  /** If given, ids and keys are settled already, and feature f of the batch has the id `lastId + f + 1`. */
  lastId?: number;
  /** In cells, in place of an edit's. */
  reach?: number;
}

export interface Inserted {
  /** By place in the batch, the id in the buffer. */
  ids: Map<number, number>;
  losses: Losses;
}

export async function insertFeatures(buffer: EditBuffer, prepared: Prepared, insertion: Insertion): Promise<Inserted> {
  const { batch, settings } = prepared;
  const { members, lastId, reach } = insertion;
  for (const layer of prepared.layers) {
    const { list } = buffer.layers.open(layer.name, layer.numericKeys);
    for (const { name, type } of layer.fields)
      if (list.positionOf(name) === undefined) buffer.layers.admit(layer.name, { name, type, json: "" });
  }
  const transitions = members.map((f) => transitionOf(buffer, batch, f, lastId));
  const [taken] = await applyStates(buffer, transitions, { isStrict: true, isMutual: settings.tolerance > 0, reach });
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
function transitionOf(buffer: EditBuffer, batch: Batch, f: number, lastId?: number): Transition & { f: number } {
  const { layer, key, isCounted, propertiesText, properties: json } = batch.features[f];
  const properties = readProperties(cursorOn(propertiesText ?? json));
  for (const property of properties) buffer.layers.admit(layer, property);
  const given = freeShape(batch, f);
  const shape = given && buffer.frame.shapeToCells(given);
  const target = { properties, shape, loans: [], isInvalid: batch.invalid.has(f) };
  if (lastId !== undefined) return { f, layer, key, id: lastId + f + 1, target };
  return { f, layer, key: isCounted ? undefined : key, target };
}

function keyExists(feature: Batch["features"][number]): TopostoreError {
  const name = referenceTo(feature);
  return new TopostoreError("key-exists", `${name} of ${feature.source.layer.file} is in the dataset already`, {
    subjects: [name],
    hint: "Import into another layer with --layer, take other keys with --id FIELD, or number the features on with --no-id.",
  });
}
