/** Protection, and the review and the merge of drafts. */

import { roleOn } from "../../catalog/users/rights.js";
import { checked } from "../../requests/check.js";
import { type Fields, type Given, pick, whole } from "../../requests/kinds.js";
import { DRAFT_DEED } from "../../requests/options/drafts.js";
import { DRAFT_DIFF_OPTIONS, EXCEPTIONS, PROTECTION, RESOLUTION, SEEN } from "../../requests/options/review.js";
import { DRY_RUN_OPTIONS, NOTE_OPTIONS } from "../../requests/options/writes.js";
import { bodyOf, bytesOf, notedBody, RETRY_HEADER, senderOf } from "../body.js";
import type { ReviewOrder } from "../jobs/review.js";
import type { Written } from "../jobs/writes.js";
import { DATASET_PATH, DRAFT_PATH } from "../openapi.js";
import { type Call, committed, JSON_TYPE, route } from "../route.js";
import type { SchemaName } from "../schemas/all.js";
import { answerWith } from "./changesets.js";

/** Who acts is the user, whatever the body says. */
function optionsOf<Members extends Fields>(call: Call<unknown>, members: Members) {
  const body: Given<typeof NOTE_OPTIONS> = checked(bytesOf(call) ? bodyOf<object>(call) : {}, {
    ...members,
    ...NOTE_OPTIONS,
  });
  return { ...body, author: senderOf(call).author ?? body.author } as Given<Members> & typeof body;
}

const [DEFAULT_LIMIT, MAX_LIMIT] = [100, 10_000];

const run = ({ jobs, params }: Call<unknown>, ...order: ReviewOrder): Promise<Written> =>
  jobs.run({ kind: "review", dataset: params.name, input: { name: params.draft, order } });

const json = ({ json }: Written): string => json;

const body = (schema: SchemaName) => ({ types: [JSON_TYPE], schema, isOptional: true as const });

/** The role by which the caller may record exceptions. */
const roleOf = ({ user, params }: Call<unknown>) => (user ? roleOn(user.grants, params.name) : undefined);

export const REVIEW_ROUTES = [
  route({
    id: "getDraftDiff",
    method: "GET",
    path: `${DRAFT_PATH}/diff`,
    summary: "What a draft changes, before and after, and what would refuse its merge today",
    role: "viewer",
    query: {
      ...pick(DRAFT_DIFF_OPTIONS, "layers", "offset"),
      limit: whole(0, `The most features with their states. By default ${DEFAULT_LIMIT}, and at most ${MAX_LIMIT}.`),
    },
    answer: { schema: "DraftDiff" },
    handle: (call) =>
      run(call, "diff", { ...call.query, limit: Math.min(call.query.limit ?? DEFAULT_LIMIT, MAX_LIMIT) }).then(json),
  }),
  route({
    id: "updateDraft",
    method: "POST",
    path: `${DRAFT_PATH}/update`,
    summary: "Bring a draft up to the dataset's present",
    role: "contributor",
    body: body("Remark"),
    answer: { schema: "DraftUpdate" },
    handle: (call) => run(call, "update", optionsOf(call, {})).then(json),
  }),
  route({
    id: "resolveDraft",
    method: "POST",
    path: `${DRAFT_PATH}/resolve`,
    summary: "Settle the conflicts of a feature, and update the draft once none is left",
    role: "contributor",
    body: { types: [JSON_TYPE], schema: "Resolution" },
    answer: { schema: "DraftUpdate" },
    handle(call) {
      const { feature, ...options } = optionsOf(call, RESOLUTION);
      return run(call, "resolve", feature, options).then(json);
    },
  }),
  route({
    id: "submitDraft",
    method: "POST",
    path: `${DRAFT_PATH}/submit`,
    summary: "Hand a draft in for review",
    role: "contributor",
    body: body("Submission"),
    answer: { schema: "Draft" },
    handle: (call) =>
      run(call, "submit", { ...optionsOf(call, { ...EXCEPTIONS, ...DRAFT_DEED }), role: roleOf(call) }).then(json),
  }),
  route({
    id: "approveDraft",
    method: "POST",
    path: `${DRAFT_PATH}/approve`,
    summary: "Approve what a submitted draft changes",
    role: "reviewer",
    body: body("Approval"),
    answer: { schema: "Draft" },
    handle: (call) => run(call, "approve", optionsOf(call, SEEN)).then(json),
  }),
  route({
    id: "returnDraft",
    method: "POST",
    path: `${DRAFT_PATH}/return`,
    summary: "Send a draft back to its authors, with a comment",
    role: "reviewer",
    body: body("Remark"),
    answer: { schema: "Draft" },
    handle: (call) => run(call, "return", optionsOf(call, {})).then(json),
  }),
  route({
    id: "mergeDraft",
    method: "POST",
    path: `${DRAFT_PATH}/merge`,
    summary: "Commit a draft as one changeset. It needs an editor, or a reviewer once it is approved",
    role: "contributor",
    query: DRY_RUN_OPTIONS,
    headers: RETRY_HEADER,
    body: body("MergeOptions"),
    answer: committed("MergeResult"),
    handle: async (call) =>
      answerWith(call, await run(call, "merge", { ...notedBody(call, EXCEPTIONS), ...call.query, role: roleOf(call) })),
  }),
  route({
    id: "protect",
    method: "POST",
    path: `${DATASET_PATH}/protect`,
    summary: "Let the dataset or some layers change only by drafts that are approved, or lift that",
    role: "admin",
    body: { types: [JSON_TYPE], schema: "ProtectOptions", isOptional: true },
    answer: { schema: "ProtectResult" },
    handle: (call) => call.dataset.protect(optionsOf(call, PROTECTION)),
  }),
];
