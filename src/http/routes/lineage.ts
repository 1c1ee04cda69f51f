/** Which features came from which. */
import { readFamily } from "../../read/lineage.js";
import { integer, kind, required, text } from "../../requests/kinds.js";
import { LINEAGE_OPTIONS } from "../../requests/options/reads.js";
import { DATASET_PATH } from "../openapi.js";
import { route } from "../route.js";

const feature = required(text("LAYER/KEY. It may be retired."));
const limit = kind(integer(1, 1000), "a whole number from 1 to 1,000")("The most features. By default 100.");

export const LINEAGE_ROUTES = [
  route({
    id: "getLineage",
    method: "GET",
    path: `${DATASET_PATH}/lineage`,
    summary: "The ancestors and the descendants of a feature, nearest first",
    role: "viewer",
    query: { feature, ...LINEAGE_OPTIONS },
    answer: { schema: ["Relative"] },
    handle: ({ dataset, query: { feature, ...options } }) => dataset.lineage(feature, options),
  }),
  route({
    id: "getFamily",
    method: "GET",
    path: `${DATASET_PATH}/family`,
    summary: "The same as a graph, with the last shapes of those that are retired",
    role: "viewer",
    query: { feature, limit },
    answer: { schema: "Family" },
    handle: ({ read, query }) => read((session) => readFamily(session, query.feature, query.limit ?? 100)),
  }),
];
