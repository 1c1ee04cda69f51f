/** Drafts. Each is served by the dataset's own routes, on a database that is in the draft. */
import { grantsFor, isLimited } from "../../catalog/users/rights.js";
import { TopostoreError } from "../../problems/problem.js";
import { MOST_OUTLINES, readDraftOutline } from "../../read/diff/outline.js";
import { checked } from "../../requests/check.js";
import { pick } from "../../requests/kinds.js";
import { DRAFT_DEED, DRAFT_LIST_OPTIONS, DRAFT_OPTIONS, FROM_DATASET } from "../../requests/options/drafts.js";
import { bodyOf, bytesOf } from "../body.js";
import { DATASET_PATH, DRAFT_PATH } from "../openapi.js";
import { type Call, JSON_TYPE, type Route, route, setHeader } from "../route.js";

/** A route that is not listed here needs what only the dataset has, such as primitives. */
const IN_DRAFTS = [
  ...["getDataset", "getConformance", "getDatasetApi", "getRules", "getCollections", "getCollection", "getSchema"],
  ...["getItems", "getItem", "createItem", "replaceItem", "patchItem", "deleteItem", "itemsOptions", "itemOptions"],
  ...["edit", "getLog", "getChangeset", "getDiff", "undo", "getEvents", "getTileJson", "getTile"],
  ...["getNeighbors", "search", "getAbout", "getRows", "getValues", "export"],
  ...["import", "cancelImport", "adjust", "update", "updateFromTable", "clean"],
];

/** Those of some routes that a draft has too. Whatever they write there, a contributor may. */
export const inDrafts = (routes: Route[]): Route[] =>
  routes
    .filter(({ id }) => IN_DRAFTS.includes(id))
    .map(({ creates: _creates, ...one }) => ({
      ...one,
      id: `${one.id}InDraft`,
      path: DRAFT_PATH + one.path.slice(DATASET_PATH.length),
      summary: `In a draft: ${one.summary.replace(/^./, (first) => first.toLowerCase())}`,
      role: one.role === "viewer" ? "viewer" : "contributor",
      isInDraft: true,
      ...(one.id === "undo" && { query: { ...one.query, ...FROM_DATASET } }),
    }));

const REMARK = pick(DRAFT_OPTIONS, "message");

const noteOf = (call: Call<unknown>, more = {}): { author?: string; message?: string } => ({
  ...(bytesOf(call) && checked(bodyOf<{ message?: string }>(call), { ...REMARK, ...more })),
  author: call.user?.name,
});

/** Discarding loses the work of all its authors. */
async function checkMayDiscard({ user, params, dataset }: Call<unknown>): Promise<void> {
  if (!user || grantsFor(user.grants, params.name, "editor").some((grant) => !isLimited(grant))) return;
  const { author } = await dataset.draft(params.draft).info();
  if (author === user.name) return;
  throw new TopostoreError("not-allowed", `${user.name} may not discard the draft "${params.draft}"`, {
    hint: `Ask ${author}, who made it, or an editor of the whole dataset.`,
  });
}

export const DRAFT_ROUTES = [
  route({
    id: "getDrafts",
    method: "GET",
    path: `${DATASET_PATH}/drafts`,
    summary: "The drafts, oldest first",
    role: "viewer",
    query: DRAFT_LIST_OPTIONS,
    answer: { schema: ["Draft"] },
    handle: ({ dataset, query }) => dataset.drafts(query),
  }),
  route({
    id: "getDraftOutline",
    method: "GET",
    path: `${DRAFT_PATH}/outline`,
    summary: `The shapes of the first ${MOST_OUTLINES} features that a draft changes, in the dataset's coordinates`,
    role: "viewer",
    answer: { schema: ["DraftOutline"] },
    handle: ({ read, params }) => read((session, dataset) => readDraftOutline(session, dataset, params.draft)),
  }),
  route({
    id: "createDraft",
    method: "PUT",
    path: DRAFT_PATH,
    summary: "Start a draft from the dataset as it is now",
    role: "contributor",
    body: { types: [JSON_TYPE], schema: "NewDraft", isOptional: true },
    answer: { status: 201, schema: "Draft" },
    async handle(call) {
      const draft = await call.dataset.createDraft(call.params.draft, noteOf(call, DRAFT_DEED));
      setHeader(call.reply, "Location", `${call.home}/drafts/${draft.name}`);
      return draft.info();
    },
  }),
  route({
    id: "discardDraft",
    method: "DELETE",
    path: DRAFT_PATH,
    summary: "Drop a draft's changes for good. It needs the draft's maker, or an editor of the whole dataset",
    role: "contributor",
    query: REMARK,
    answer: { schema: "Draft" },
    async handle(call) {
      await checkMayDiscard(call);
      return call.dataset.draft(call.params.draft).discard({ ...call.query, author: call.user?.name });
    },
  }),
];
