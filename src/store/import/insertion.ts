/** Puts features of a batch into a draft. */
import { cursorOn, readProperties } from "../../formats/json/values.js";
import { emptyShape, partCount } from "../../geometry/shape.js";
import type { Arrival } from "../../kernel/patch/scene.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Draft } from "../edit/draft.js";
import { replaceShapes } from "../edit/operations/replace.js";
import { referenceTo } from "../names.js";
import type { Prepared } from "./options.js";
import type { Losses } from "./repairs.js";
import { freeCollapse, freeShape } from "./screening.js";

export interface Insertion {
  /** Their places in the batch. */
  members: readonly number[];
  /** If given, ids and keys are settled already, and feature f of the batch has the id `lastId + f + 1`. */
  lastId?: number;
  /** In cells, in place of an edit's. */
  reach?: number;
}

export interface Inserted {
  /** By place in the batch, the id in the draft. */
  ids: Map<number, number>;
  losses: Losses;
}

export async function insertFeatures(draft: Draft, prepared: Prepared, insertion: Insertion): Promise<Inserted> {
  const { batch, settings } = prepared;
  for (const layer of prepared.layers) {
    const { list } = draft.layers.open(layer.name, layer.numericKeys);
    for (const { name, type } of layer.fields)
      if (list.positionOf(name) === undefined) draft.layers.admit(layer.name, { name, type, json: "" });
  }
  const ids = await create(draft, prepared, insertion);
  const arrivals = insertion.members.flatMap((f): Arrival[] => {
    const shape = freeShape(batch, f);
    const feature = ids.get(f) ?? 0;
    return shape ? [{ feature, shape: draft.frame.shapeToCells(shape), isInvalid: batch.invalid.has(f) }] : [];
  });
  await replaceShapes(draft, [], arrivals, { isMutual: settings.tolerance > 0, reach: insertion.reach });
  await draft.settle();
  const losses: Losses = new Map();
  for (const [f, id] of ids) {
    const isEmpty = (): boolean => partCount(draft.patch.shapes.get(id).shape ?? emptyShape("Point")) === 0;
    const loss = draft.collapsed.has(id) ? (isEmpty() ? "whole" : "part") : freeCollapse(batch, f);
    if (loss) losses.set(f, loss);
  }
  return { ids, losses };
}

async function create(draft: Draft, { batch }: Prepared, { members, lastId }: Insertion): Promise<Map<number, number>> {
  const { features, shapes } = batch;
  const isCounted = (f: number): boolean => features[f].isCounted && lastId === undefined;
  const keyed = members.filter((f) => !isCounted(f));
  await draft.lookUp(keyed.map((f) => referenceTo(features[f])));
  const taken = keyed.map((f) => features[f]).find((feature) => draft.find(referenceTo(feature)));
  if (taken) {
    const message = `${referenceTo(taken)} of ${taken.source.layer.file} is in the dataset already`;
    throw new TopostoreError("key-exists", message, {
      subjects: [referenceTo(taken)],
      hint: "Import into another layer with --layer, take other keys with --id FIELD, or number the features on with --no-id.",
    });
  }
  const ids = new Map<number, number>();
  // Given keys come first, so that the counter passes them all.
  for (const f of [...keyed, ...members.filter(isCounted)]) {
    const feature = features[f];
    const properties = readProperties(cursorOn(feature.propertiesText ?? feature.properties));
    for (const property of properties) draft.layers.admit(feature.layer, property);
    const { id, key } = draft.create(
      feature.layer,
      isCounted(f) ? undefined : feature.key,
      properties,
      shapes.types[f] ?? undefined,
      lastId === undefined ? undefined : lastId + f + 1,
    );
    ids.set(f, id);
    feature.key = key;
  }
  return ids;
}
