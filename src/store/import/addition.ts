/** An import into a dataset that has data: one edit that inserts all of the features. */
import type { Database } from "../../db/database.js";
import { cursorOn, readProperties } from "../../formats/json/values.js";
import { emptyShape, partCount } from "../../geometry/shape.js";
import type { Arrival } from "../../kernel/patch/scene.js";
import { TopostoreError } from "../../problems/problem.js";
import { commit, type Job } from "../edit/commit.js";
import type { Draft } from "../edit/draft.js";
import { replaceShapes } from "../edit/operations/replace.js";
import { referenceTo } from "../names.js";
import { checkSettings } from "../settings.js";
import { fillDraft } from "./fill.js";
import type { Prepared, Stored } from "./options.js";
import { findRepairs, keepOriginals } from "./repairs.js";
import { freeCollapse, freeShape } from "./screening.js";

interface Added {
  /** For each feature of the batch, its id in the draft. */
  ids: number[];
  collapse: (feature: number) => "whole" | "part" | undefined;
  filled: number;
}

export async function addToDataset(database: Database, name: string, prepared: Prepared): Promise<Stored> {
  const { batch, note, options } = prepared;
  const { fill } = options;
  const job: Job<Added> = {
    note,
    work: (draft) => insertAll(draft, prepared),
    ...(fill !== undefined && {
      async complete(draft, added, writer) {
        added.filled = await fillDraft(draft, writer, fill);
      },
    }),
    async afterwards(session, { ids, collapse }, difference) {
      batch.features.forEach((feature, f) => {
        feature.key = difference.keyOf(ids[f]) ?? feature.key;
      });
      await keepOriginals(session, batch, findRepairs(batch, collapse), {
        ...difference.draft.start.dataset,
        changeset: difference.result.changeset ?? 0,
      });
    },
  };
  const { result, value } = await commit(database, name, job, {
    dryRun: options.dryRun,
    lockTimeout: options.lockTimeout,
  });
  return {
    changeset: result.changeset,
    repaired: [...findRepairs(batch, (f) => value?.collapse(f)).values()],
    warnings: result.warnings.filter(({ rule }) => rule !== undefined),
    filled: value?.filled ?? 0,
  };
}

async function insertAll(draft: Draft, { layers, batch, settings, report }: Prepared): Promise<Added> {
  const { features, shapes, invalid } = batch;
  checkSettings(draft.start.dataset, settings);
  for (const layer of layers) {
    const { list } = draft.layers.open(layer.name, layer.numericKeys);
    for (const { name, type } of layer.fields)
      if (list.positionOf(name) === undefined) draft.layers.admit(layer.name, { name, type, json: "" });
  }
  const keyed = features.filter((feature) => !feature.isCounted);
  await draft.lookUp(keyed.map(referenceTo));
  const taken = keyed.find((feature) => draft.find(referenceTo(feature)));
  if (taken) {
    throw new TopostoreError(
      "key-exists",
      `${referenceTo(taken)} of ${taken.source.layer.file} is in the dataset already`,
      {
        subjects: [referenceTo(taken)],
        hint: "Import into another layer with --layer, take other keys with --id FIELD, or number the features on with --no-id.",
      },
    );
  }
  const ids: number[] = [];
  // Given keys come first, so that the counter passes them all.
  for (const isCounted of [false, true]) {
    features.forEach((feature, f) => {
      if (feature.isCounted !== isCounted) return;
      const properties = readProperties(cursorOn(feature.propertiesText ?? feature.properties));
      for (const property of properties) draft.layers.admit(feature.layer, property);
      const { id, key } = draft.create(
        feature.layer,
        isCounted ? undefined : feature.key,
        properties,
        shapes.types[f] ?? undefined,
      );
      ids[f] = id;
      feature.key = key;
    });
  }
  const arrivals = ids.flatMap((feature, f): Arrival[] => {
    const shape = freeShape(batch, f);
    return shape ? [{ feature, shape: draft.frame.shapeToCells(shape), isInvalid: invalid.has(f) }] : [];
  });
  await replaceShapes(draft, [], arrivals, { isMutual: settings.tolerance > 0 });
  await draft.settle();
  report("writing", 0);
  const isEmpty = (id: number): boolean => partCount(draft.patch.shapes.get(id).shape ?? emptyShape("Point")) === 0;
  const collapse: Added["collapse"] = (f) =>
    draft.collapsed.has(ids[f]) ? (isEmpty(ids[f]) ? "whole" : "part") : freeCollapse(batch, f);
  return { ids, collapse, filled: 0 };
}
