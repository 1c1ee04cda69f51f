import { expect } from "vitest";
import { exportText, findingsOf } from "../support/database.js";
import { box } from "../support/editing.js";

export const PLOTS = [
  { use: "farm", no: "7", rate: 1.5, note: { b: 1, a: [2] } },
  { use: "farm", no: "8", rate: 2 },
  { rate: 3, no: "9.0", use: "park" },
].map((properties, i) => ({ id: i + 1, properties, geometry: box(10 * i, 0, 10 * i + 10, 10) }));

export const update = (key, properties) => ({ op: "update", feature: `things/${key}`, properties });

/** A dataset, by default of three plots in the layer "things", with ways to look at it. */
export async function town(db, features: object[] = PLOTS, options = {}) {
  const { dataset, schema, name } = await db.importFeatures(features, options);
  const rows = (query) => db.rows(query.replaceAll("%s", schema));
  return {
    dataset,
    schema,
    name,
    rows,
    edit: (...operations) => dataset.edit({ operations }),
    column: async (column, layer = "things") =>
      (await rows(`SELECT ${column} AS value FROM %s.layer_${layer} ORDER BY id`)).map(({ value }) => value),
    fields: async (layer = "things") =>
      (await dataset.info()).layers.find((one) => one.name === layer)?.fields.map((field) => field.name),
    state: async () => [(await dataset.info()).layers, await exportText(dataset)],
    expectSound: async () => expect(await findingsOf(dataset)).toEqual([]),
  };
}

export const failure = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable("it was accepted"),
    (error) => error,
  );
