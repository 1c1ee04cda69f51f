/** Protection, and the review and the merge of drafts. */
import { checked } from "../../requests/check.js";
import type { Fields, Given } from "../../requests/kinds.js";
import { PROTECTION } from "../../requests/options/review.js";
import { NOTE_OPTIONS } from "../../requests/options/writes.js";
import { bodyOf, bytesOf, senderOf } from "../body.js";
import { DATASET_PATH } from "../openapi.js";
import { type Call, JSON_TYPE, route } from "../route.js";

/** Who acts is the user, whatever the body says. */
function optionsOf<Members extends Fields>(call: Call<unknown>, members: Members) {
  const body: Given<typeof NOTE_OPTIONS> = checked(bytesOf(call) ? bodyOf<object>(call) : {}, {
    ...members,
    ...NOTE_OPTIONS,
  });
  return { ...body, author: senderOf(call).author ?? body.author } as Given<Members> & typeof body;
}

export const REVIEW_ROUTES = [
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
