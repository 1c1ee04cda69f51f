/** Relations and routes. Positions are in the dataset's coordinates. */
import { DATASET_PATH } from "../openapi.js";
import { choice, flag, names, numbers, required, text, whole } from "../parameters.js";
import { GEOJSON_TYPE, route } from "../route.js";

const subject = required(text("A feature as LAYER/KEY, or a primitive as node:1, edge:2, face:3 or solid:4."));
const layer = required(text("The layer."));
const position = required(numbers([2, 3], "X,Y in the dataset's coordinates, or X,Y,Z in a 3D one."));

const NETWORK = {
  layer,
  from: position,
  cost: text("The field with the cost. By default the cost is the length."),
  perLength: flag("A line's cost is that of a unit of its length."),
  oneway: text("The field that says yes, no or -1."),
  level: text("Lines that differ in this field connect only where one of them ends."),
  connect: choice(["nodes", "vertices"], "Where a line may turn off."),
  avoid: names("Features and layers to keep out of."),
};

const asking = (id: string, name: string, summary: string) =>
  ({ id, method: "GET", path: `${DATASET_PATH}/${name}`, summary, role: "viewer" }) as const;

export const QUERY_ROUTES = [
  route({
    ...asking("getNeighbors", "neighbors", "What lies next to a feature"),
    query: {
      feature: required(text("LAYER/KEY")),
      layers: names("Only these layers."),
      by: choice(["face", "edge", "node"], "What neighbours must share."),
      steps: whole(1, "How far to go."),
    },
    answer: { schema: ["Neighbor"] },
    handle: ({ jobs, params, query: { feature, ...options } }) =>
      jobs.read({ kind: "neighbors", dataset: params.name, input: [feature, options] }),
  }),
  route({
    ...asking("relate", "relate", "How two things lie to each other"),
    query: {
      a: subject,
      b: subject,
      pattern: text("A pattern to test."),
      form: choice(["de9im", "boolean", "egenhofer", "full"], "The form of the pattern."),
    },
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
    query: { position },
    answer: { schema: "Subjects" },
    handle: ({ dataset, query }) => dataset.at(query.position),
  }),
  route({
    ...asking("getRoute", "route", "The cheapest way along a layer's lines, or across its areas"),
    query: { ...NETWORK, to: position },
    answer: { type: GEOJSON_TYPE, schema: "Feature" },
    handle: ({ jobs, params, query }) => jobs.run({ kind: "route", dataset: params.name, input: query }),
  }),
  route({
    ...asking("getReach", "reach", "What can be reached within a cost"),
    query: {
      ...NETWORK,
      within: required(numbers([], "The most that may be spent. Each number gives a contour.")),
      lines: flag("Give the lines that are reached."),
    },
    answer: { type: GEOJSON_TYPE, schema: "Features" },
    handle: ({ jobs, params, query }) => jobs.run({ kind: "reach", dataset: params.name, input: query }),
  }),
];
