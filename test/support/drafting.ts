import { expect } from "vitest";
import { exportFeatures, findingsOf, unique } from "./database.js";

/** A new draft with a changeset of the operations, by ana. */
export async function drafted(dataset, ...operations) {
  const draft = await dataset.createDraft(unique(), { author: "ana" });
  if (operations.length > 0) await draft.edit({ operations, author: "ana" });
  return draft;
}

export const set = (feature, properties) => ({ op: "update", feature, properties });

export const move = (at, to) => ({ op: "moveVertex", at, to });

/** It must leave the dataset sound. */
export async function merged(dataset, draft, options = {}) {
  const result = await draft.merge(options);
  expect(await findingsOf(dataset)).toEqual([]);
  return result;
}

export const refusal = (promise) =>
  promise.then(
    () => expect.unreachable("it was accepted"),
    (error) => error,
  );

/** By name, the GeoJSON features of a dataset or a draft. */
export async function featuresIn(source, layers, options = {}) {
  const all = await Promise.all(layers.map((layer) => exportFeatures(source, { ...options, layers: [layer] })));
  return new Map(all.flatMap((features, i) => features.map((feature) => [`${layers[i]}/${feature.id}`, feature])));
}
