/** The service's messages and figures, for people who do not know its terms. */

import type { LogEntry, Problem } from "../../src/index.js";
import { listSome } from "../../src/problems/wording.js";
import { describeChange } from "../../src/values/schema-changes.js";

const HEADLINES: Partial<Record<Problem["code"], string>> = {
  "features-overlap": "Two features overlap here",
  gap: "A gap here",
  "edges-cross": "Two boundaries cross here",
  "edge-not-simple": "A boundary crosses itself here",
  "node-on-edge": "A corner lands on another boundary",
  "nodes-coincide": "Two corners land on each other",
  "topology-changed": "This jumps over something else",
  "invalid-geometry": "The outline is not a valid area",
  "cannot-split": "This line does not split the feature",
  misclosure: "The traverse does not close",
  "cannot-merge": "These cannot be merged",
  "version-conflict": "Someone else has changed this",
  "undo-conflict": "Later work stands in the way",
  "draft-required": "This needs a draft",
  "draft-closed": "The draft is closed",
  "draft-overlap": "Another draft has changed this",
  "effective-order": "A later deed stands in the way",
  "key-retired": "This number is retired",
  "value-mismatch": "A value does not fit its field",
  "not-allowed": "This is outside your rights",
  "lock-timeout": "The dataset is busy",
  "database-unavailable": "The service cannot be reached",
  "lines-cross": "Lines cross here",
  dangle: "A line ends in nothing",
  sliver: "A sliver",
  "near-miss": "A near miss",
  "too-small": "Too small",
};

const capital = (text: string): string =>
  /^\S*[/.]\w/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);

export const headlineOf = ({ code }: Problem): string => HEADLINES[code] ?? capital(code.replaceAll("-", " "));

export const sentenceOf = ({ message }: Problem): string =>
  `${capital(
    message
      .replace(/^operation \d+ \(\w+\): /, "")
      .replace(/\b(node|edge|face):(?=\d)/g, "$1 ")
      .replace(/ at \d{4}-\d\d-\d\dT\S+Z/, ""),
  )}.`;

const PRIMITIVES: Record<string, string> = { node: "corner", edge: "boundary", face: "area" };

/** A refusal is ringed on the map, so the numbers of nodes, edges and faces would say nothing. */
export function refusalOf(problem: Problem): string {
  const named = new Set<string>();
  const plain = (_: string, kind: string): string => {
    const article = named.has(kind) ? "another" : kind === "face" ? "an" : "a";
    named.add(kind);
    return `${article} ${PRIMITIVES[kind]}`;
  };
  const message = problem.message
    .replace(/\b(node|edge|face)[: ]\d+/g, plain)
    .replace("a node or an island, or turn a face", "a corner or an island, or turn an area")
    .replace(/ is at version \d+, not \d+: it was last changed/, " has been changed");
  return sentenceOf({ ...problem, message });
}

/** A hint that speaks of commands, flags or the fields of a changeset is of no use here. */
export const hintOf = ({ hint = "" }: Problem): string => (/--|topostore |"|`|changeset/.test(hint) ? "" : hint);

export const figure = (value: number): string =>
  value.toLocaleString("en-US", Math.abs(value) < 100 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 0 });

export const when = (time: string): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export const dayInWords = (day: string): string =>
  new Date(day).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: "UTC" });

export function describeEntry(entry: LogEntry): string {
  const changed = (["created", "updated", "deleted", "adjusted"] as const).flatMap((verb) =>
    entry[verb].length > 0 ? `${verb} ${listSome(entry[verb], 2)}` : [],
  );
  if (entry.undoes && entry.schema && entry.undoNeeds)
    return `Undo #${entry.undoes}: ${entry.schema.map((step) => describeChange(step, "done")).join(", ")}`;
  if (entry.undoes && changed.length > 0) return `Undo #${entry.undoes}: ${changed.join(", ")}`;
  return entry.message || capital(changed.join(", ")) || "No change to features";
}

export const bylineOf = (
  { changeset, author, time, effective, record, draft, approvers }: LogEntry,
  undoneBy?: number,
): string =>
  [
    `#${changeset}`,
    author,
    when(time),
    draft && `from the draft ${draft}`,
    approvers?.length && `approved by ${listSome(approvers, 3)}`,
    record,
    effective && `in force from ${dayInWords(effective)}`,
    undoneBy && `undone by #${undoneBy}`,
  ]
    .filter(Boolean)
    .join(" · ");
