/** Finding and reading features, as the editor does. Positions are in the dataset's coordinates. */

import { placesOf } from "../../read/browse/places.js";
import { search } from "../../read/browse/search.js";
import { box, flag, integer, kind, required, text, whole } from "../../requests/kinds.js";
import * as Type from "../../requests/typebox.js";
import { DATASET_PATH } from "../openapi.js";
import { route } from "../route.js";
import { COLLECTION_PATH } from "./collections.js";

const limit = (usual: number) =>
  kind(integer(1, 1000), "a whole number from 1 to 1,000")(`The most to list. By default ${usual}.`);
const words = kind(Type.String({ maxLength: 200 }), "text of at most 200 characters");

const reading = (id: string, path: string, summary: string) =>
  ({ id, method: "GET", path, summary, role: "viewer" }) as const;

export const BROWSE_ROUTES = [
  route({
    ...reading(
      "search",
      `${DATASET_PATH}/search`,
      "Features by their keys and values, and places by their coordinates",
    ),
    query: {
      q: words("LAYER/KEY, words, or two coordinates. Without it nothing is found, but later searches are quick."),
      limit: limit(20),
    },
    answer: { schema: "Found" },
    handle: ({ read, searchTexts: texts, extentCache, query: { q = "", limit = 20 } }) =>
      read(async (session, dataset) => ({
        places: await placesOf(session, dataset, q, async () => (await extentCache.of(session, dataset)).box),
        ...(await search({ session, dataset, texts }, q, limit)),
      })),
  }),
  route({
    ...reading("getAbout", `${DATASET_PATH}/about`, "A feature's true size, and its neighbours with their values"),
    query: { feature: required(text("LAYER/KEY")), limit: limit(100) },
    answer: { schema: "About" },
    handle: ({ jobs, params, query }) =>
      jobs.read({ kind: "about", dataset: params.name, input: { limit: 100, ...query } }),
  }),
  route({
    ...reading("getRows", `${COLLECTION_PATH}/rows`, "A page of a layer as a table, with sizes in place of geometries"),
    query: {
      where: text("A condition on fields, such as: use = 'road' AND width > 5"),
      bbox: box("Only features that meet this box."),
      sort: text("A field, $key, $area or $length. By default the oldest feature comes first."),
      descending: flag("The greatest first. Rows without a value always come last."),
      offset: whole(0, "How many rows to pass over. Past the end it gives the last page."),
      around: text("The key of a feature. If it is among the rows, its page is given."),
      limit: limit(100),
    },
    answer: { schema: "TablePage" },
    handle: ({ jobs, params: { name, layer }, query }) =>
      jobs.read({ kind: "table", dataset: name, input: { layer, limit: 100, ...query } }),
  }),
  route({
    ...reading("getValues", `${COLLECTION_PATH}/values`, "The most frequent values of a field"),
    query: { field: required(text("The field.")), limit: limit(10) },
    answer: { schema: "Spread" },
    handle: ({ jobs, params: { name, layer }, query }) =>
      jobs.read({ kind: "spread", dataset: name, input: { layer, limit: 10, ...query } }),
  }),
];
