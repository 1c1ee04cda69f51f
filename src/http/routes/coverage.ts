/** The overlaps and gaps of a layer, and their cleaning. */
import { pick, required, text } from "../../requests/kinds.js";
import { GAP_OPTIONS } from "../../requests/options/reads.js";
import { CLEAN_OPTIONS } from "../../requests/options/writes.js";
import { RETRY_HEADER } from "../body.js";
import { DATASET_PATH } from "../openapi.js";
import { headerOf, route } from "../route.js";

const layer = required(text("The layer."));

export const COVERAGE_ROUTES = [
  route({
    id: "getOverlaps",
    method: "GET",
    path: `${DATASET_PATH}/overlaps`,
    summary: "Where a layer's areas or solids overlap, the largest first",
    role: "viewer",
    query: { layer },
    answer: { schema: ["Overlap"] },
    handle: ({ jobs, params, query }) => jobs.read({ kind: "overlaps", dataset: params.name, input: query.layer }),
  }),
  route({
    id: "getGaps",
    method: "GET",
    path: `${DATASET_PATH}/gaps`,
    summary: "What a layer's areas enclose and leave uncovered, the largest first",
    role: "viewer",
    query: { layer, ...GAP_OPTIONS },
    answer: { schema: ["Gap"] },
    handle: ({ jobs, params, query: { layer, ...options } }) =>
      jobs.read({ kind: "gaps", dataset: params.name, input: [layer, options] }),
  }),
  route({
    id: "clean",
    method: "POST",
    path: `${DATASET_PATH}/clean`,
    summary: "Say how a layer would be cleaned, or with `apply` clean it",
    role: "admin",
    query: {
      layer,
      ...pick(CLEAN_OPTIONS, "apply", "overlaps", "by", "gaps", "distance", "where", "message", "effective", "record"),
    },
    headers: RETRY_HEADER,
    answer: { schema: "CleanResult" },
    handle({ request, jobs, params, user, query: { layer, ...options } }) {
      const sender = { author: user?.name, idempotencyKey: headerOf(request, "idempotency-key") };
      return jobs.run({ kind: "clean", dataset: params.name, input: [layer, { ...options, ...sender }] });
    },
  }),
];
