/** Edits, undo, the log and the event stream. */

import { Readable } from "node:stream";
import { roleOn } from "../../catalog/users/rights.js";
import { checkChangeset } from "../../db/catalogue.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { readLogAfter } from "../../read/history.js";
import { EDIT_OPTIONS } from "../../requests/changeset.js";
import { flag, pick, whole } from "../../requests/kinds.js";
import { CHANGES_OPTIONS, DIFF_OPTIONS, LOG_OPTIONS } from "../../requests/options/reads.js";
import { DRY_RUN_OPTIONS, PRUNE_OPTIONS } from "../../requests/options/writes.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { bytesOf, RETRY_HEADER, senderOf } from "../body.js";
import type { Feed, Listener } from "../feed.js";
import type { Write, Written } from "../jobs/writes.js";
import { DATASET_PATH } from "../openapi.js";
import { type Call, committed, headerOf, JSON_TYPE, route, setHeader } from "../route.js";

const PATH = `${DATASET_PATH}/changesets`;
const [DEFAULT_LIMIT, MAX_LIMIT] = [100, 10_000];
const MOST_LISTENERS = 5000;
/** Proxies end a connection that is silent for long. */
const HEARTBEAT_MS = 15_000;
const PULSE_MS = 1000;

function numberOf(given: string): number {
  if (/^\d{1,15}$/.test(given)) return Number(given);
  throw invalidArgument(`"${given.slice(0, 60)}" is not the number of a changeset`, "Give a whole number.");
}

export const writeOf = (call: Call<{ dryRun?: boolean }>): Write => ({
  body: bytesOf(call),
  sender: senderOf(call),
  options: { ...call.query, role: call.user ? roleOn(call.user.grants, call.params.name) : undefined },
});

export function answerWith({ reply, home }: Call<unknown>, { changeset, json }: Written): string {
  if (changeset === null) reply.code(200);
  else setHeader(reply, "Location", `${home}/changesets/${changeset}`);
  return json;
}

async function* eventsFor(
  feed: Feed,
  listener: Listener,
  opening: string,
  hasPulse: boolean,
): AsyncGenerator<string, void> {
  feed.listeners++;
  try {
    yield `retry: 1000\n${opening}\n`;
    let [spoke, pulsed] = [Date.now(), 0];
    for await (const { events, isCurrent } of feed.follow(listener)) {
      const beats = hasPulse && isCurrent && Date.now() - pulsed >= PULSE_MS;
      if (events.length === 0 && !beats && Date.now() - spoke < HEARTBEAT_MS) continue;
      spoke = Date.now();
      if (beats) pulsed = spoke;
      const texts = events.map((event) => `id: ${event.changeset}\ndata: ${stringifyJson(event)}\n\n`);
      yield texts.join("") + (beats ? ": live\n\n" : "") || ":\n\n";
    }
  } finally {
    feed.listeners--;
  }
}

export const CHANGESET_ROUTES = [
  route({
    id: "edit",
    method: "POST",
    path: PATH,
    summary: "Commit a changeset, in the dataset's coordinates",
    role: "editor",
    query: pick(EDIT_OPTIONS, "dryRun", "geometries", "lenient"),
    headers: RETRY_HEADER,
    body: { types: [JSON_TYPE], schema: "Changeset" },
    answer: committed("EditResult"),
    handle: async (call) =>
      answerWith(call, await call.jobs.write({ kind: "edit", dataset: call.params.name, input: writeOf(call) })),
  }),
  route({
    id: "getLog",
    method: "GET",
    path: PATH,
    summary: "The log, newest first, or with `after` oldest first",
    role: "viewer",
    query: { ...LOG_OPTIONS, limit: whole(1, `By default ${DEFAULT_LIMIT}, and at most ${MAX_LIMIT}.`) },
    answer: { schema: ["LogEntry"] },
    handle({ jobs, params, query }) {
      const input = { ...query, limit: Math.min(query.limit ?? DEFAULT_LIMIT, MAX_LIMIT) };
      return jobs.read({ kind: "log", dataset: params.name, input });
    },
  }),
  route({
    id: "getChangeset",
    method: "GET",
    path: `${PATH}/{changeset}`,
    summary: "One entry of the log",
    role: "viewer",
    answer: { schema: "LogEntry" },
    handle: ({ read, params }) =>
      read(async (session, dataset) => {
        checkChangeset(dataset, numberOf(params.changeset));
        return (await readLogAfter(session, numberOf(params.changeset) - 1, 1))[0];
      }),
  }),
  route({
    id: "getDiff",
    method: "GET",
    path: `${PATH}/{changeset}/diff`,
    summary: "The features that it changed, before and after, in the dataset's coordinates",
    role: "viewer",
    query: {
      from: whole(0, "The changeset that left the old state. By default the one before this."),
      ...pick(DIFF_OPTIONS, "layers", "offset"),
      limit: whole(0, `By default ${DEFAULT_LIMIT}, and at most ${MAX_LIMIT}. The counts are of all.`),
    },
    answer: { schema: "Diff" },
    handle({ jobs, params, known, query: { from, limit = DEFAULT_LIMIT, ...options } }) {
      const to = numberOf(params.changeset);
      checkChangeset(known, to);
      const paged = { ...options, to, limit: Math.min(limit, MAX_LIMIT) };
      return jobs.read({ kind: "diff", dataset: params.name, input: [from ?? to - 1, paged] });
    },
  }),
  route({
    id: "undo",
    method: "POST",
    path: `${PATH}/{changeset}/undo`,
    summary: "Commit a changeset that takes this one back",
    role: "editor",
    query: DRY_RUN_OPTIONS,
    headers: RETRY_HEADER,
    body: { types: [JSON_TYPE], schema: "Note", isOptional: true },
    answer: committed("EditResult"),
    async handle(call) {
      const input = { ...writeOf(call), changeset: numberOf(call.params.changeset) };
      return answerWith(call, await call.jobs.write({ kind: "undo", dataset: call.params.name, input }));
    },
  }),
  route({
    id: "prune",
    method: "POST",
    path: `${DATASET_PATH}/prune`,
    summary: "Say which earlier states would be dropped from history, and with `apply` drop them for good",
    role: "admin",
    query: pick(PRUNE_OPTIONS, "before", "apply"),
    answer: { schema: "PruneResult" },
    handle: ({ jobs, params, query }) => jobs.run({ kind: "prune", dataset: params.name, input: query }),
  }),
  route({
    id: "getEvents",
    method: "GET",
    path: `${DATASET_PATH}/events`,
    summary: "Server-sent events: an entry of the log for each changeset, with its number as the id",
    role: "viewer",
    query: {
      after: CHANGES_OPTIONS.after,
      boxes: flag("Add `boxes`, which hold all that has changed, or are null if that may be anywhere."),
      pulse: flag("Send the comment `live` each second in which the database answers and the stream has caught up."),
    },
    headers: { "Last-Event-ID": "It takes the place of `after`." },
    answer: { type: "text/event-stream" },
    async handle({ request, reply, query, known, admission, feed }) {
      const resumed = headerOf(request, "last-event-id");
      const given = resumed ? numberOf(resumed) : query.after;
      const after = given ?? known.changeset;
      checkChangeset(known, after, 0);
      if (feed.listeners >= MOST_LISTENERS)
        throw new TopostoreError("rate-exceeded", `this instance has ${MOST_LISTENERS} event streams already`);
      const gone = new AbortController();
      reply.header("x-accel-buffering", "no").raw.once("close", () => gone.abort());
      const credential = admission?.credential ?? null;
      const listener = { dataset: known, credential, after, withBoxes: query.boxes === true, signal: gone.signal };
      // An id without data is no event. It lets a client resume that is cut off before its first.
      const opening = given === undefined ? `id: ${after}\n` : "";
      return request.method === "HEAD"
        ? ""
        : Readable.from(eventsFor(feed, listener, opening, query.pulse === true), { objectMode: false });
    },
  }),
];
