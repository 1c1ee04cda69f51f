/** Sums up what a changeset has written, where that is more than one edit buffer. */

import { LISTS } from "../catalog/changesets.js";
import type { Session } from "../db/session.js";
import type { Changed, EditResult } from "../requests/changeset.js";
import type { Inspection } from "../rules/violations.js";
import { fewBoxes, type WriteSet } from "./diff/write-set.js";

/** The primitives whose standing under a rule may have changed, and the features and layers that have. */
export type Scope = Pick<Inspection, "layers" | "nodes" | "edges" | "faces" | "solids" | "features" | "edited">;

const noChanges = <Id>(): Changed<Id> => ({ created: [], updated: [], deleted: [] });

export const noResult = (): EditResult => ({
  changeset: null,
  ...noChanges<string>(),
  adjusted: [],
  versions: {},
  primitives: { nodes: noChanges(), edges: noChanges(), faces: noChanges() },
  warnings: [],
});

const union = <Id>(...lists: Id[][]): Id[] => [...new Set(lists.flat())];

function without<Id>(ids: Id[], ...others: Id[][]): Id[] {
  const excluded = new Set(others.flat());
  return ids.filter((id) => !excluded.has(id));
}

const joinChanges = <Id>(first: Changed<Id>, next: Changed<Id>): Changed<Id> => ({
  created: without(union(first.created, next.created), next.deleted),
  updated: without(union(first.updated, next.updated), first.created, next.deleted),
  deleted: union(first.deleted, without(next.deleted, first.created)),
});

export function joinResults(first: EditResult, next: EditResult): EditResult {
  const { created, updated, deleted } = joinChanges(first, next);
  const join = (kind: "nodes" | "edges" | "faces"): Changed<number> =>
    joinChanges(first.primitives[kind], next.primitives[kind]);
  return {
    ...first,
    created,
    updated,
    deleted,
    adjusted: without(union(first.adjusted, next.adjusted), created, updated, deleted),
    versions: { ...first.versions, ...next.versions },
    primitives: { nodes: join("nodes"), edges: join("edges"), faces: join("faces") },
    warnings: [...first.warnings, ...next.warnings],
  };
}

export const joinWriteSets = (first: WriteSet, next: WriteSet): WriteSet => ({
  ...first,
  ...joinLists([first, next], ["nodes", "edges", "faces", "features", "keys"]),
  boxes: fewBoxes([...first.boxes, ...next.boxes]),
  altersLayers: first.altersLayers || next.altersLayers,
});

export const joinScopes = (scopes: Scope[]): Scope =>
  joinLists(scopes, ["layers", "nodes", "edges", "faces", "solids", "features", "edited"]);

function joinLists<T, Name extends keyof T>(items: T[], names: Name[]): Pick<T, Name> {
  const joined = names.map((name) => [name, union(...items.map((item) => (item[name] ?? []) as unknown[]))]);
  return Object.fromEntries(joined);
}

/** Stores the lists of a bulk changeset, from its history. Returns the features that it adjusted. */
export async function storeLists(session: Session, changeset: number): Promise<string[]> {
  const [{ adjusted }] = await session.rows<{ adjusted: string }>(
    `UPDATE changeset SET result = ${LISTS} WHERE id = $1 RETURNING result ->> 'adjusted' AS adjusted`,
    [changeset],
  );
  return JSON.parse(adjusted);
}
