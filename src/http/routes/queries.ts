/** Relations and routes. Positions are in the dataset's coordinates. */

import { REACH_OPTIONS, ROUTE_OPTIONS } from "../../read/routes/options.js";
import { numbers, position, required, text } from "../../requests/kinds.js";
import { NEIGHBOR_OPTIONS, RELATE_OPTIONS } from "../../requests/options/reads.js";
import { DATASET_PATH } from "../openapi.js";
import { GEOJSON_TYPE, route } from "../route.js";

const subject = required(text("A feature as LAYER/KEY, or a primitive as node:1, edge:2, face:3 or solid:4."));
const layer = required(text("The layer."));

const asking = (id: string, name: string, summary: string) =>
  ({ id, method: "GET", path: `${DATASET_PATH}/${name}`, summary, role: "viewer" }) as const;

export const QUERY_ROUTES = [
  route({
    ...asking("getNeighbors", "neighbors", "What lies next to a feature"),
    query: { feature: required(text("LAYER/KEY")), ...NEIGHBOR_OPTIONS },
    answer: { schema: ["Neighbor"] },
    handle: ({ jobs, params, query: { feature, ...options } }) =>
      jobs.read({ kind: "neighbors", dataset: params.name, input: [feature, options] }),
  }),
  route({
    ...asking("relate", "relate", "How two things lie to each other"),
    query: { a: subject, b: subject, ...RELATE_OPTIONS },
    answer: { schema: "Relation" },
    handle: ({ dataset, query: { a, b, ...options } }) => dataset.relate(a, b, options),
  }),
  route({
    ...asking("getRelated", "related", "The features of a layer that have a relation to something"),
    query: { layer, relation: required(text("A predicate such as touches, or a pattern of DE-9IM.")), subject },
    answer: { schema: ["Related"] },
    handle: ({ jobs, params, query }) =>
      jobs.read({ kind: "related", dataset: params.name, input: [query.layer, query.relation, query.subject] }),
  }),
  route({
    ...asking("getAt", "at", "The primitive at a position, and the features that hold it"),
    query: { position: required(position("X,Y in the dataset's coordinates, or X,Y,Z in a 3D one.")) },
    answer: { schema: "Subjects" },
    handle: ({ dataset, query }) => dataset.at(query.position),
  }),
  route({
    ...asking("getRoute", "route", "The cheapest way along a layer's lines, or across its areas"),
    query: { layer, ...ROUTE_OPTIONS },
    answer: { type: GEOJSON_TYPE, schema: "Feature" },
    handle: ({ jobs, params, query }) => jobs.run({ kind: "route", dataset: params.name, input: query }),
  }),
  route({
    ...asking("getReach", "reach", "What can be reached within a cost"),
    query: { layer, ...REACH_OPTIONS, within: required(numbers([], REACH_OPTIONS.within.description)) },
    answer: { type: GEOJSON_TYPE, schema: "Features" },
    handle: ({ jobs, params, query }) => jobs.run({ kind: "reach", dataset: params.name, input: query }),
  }),
];
