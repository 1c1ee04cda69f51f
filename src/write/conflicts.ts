/** Finds the features and primitives that operations name, and refuses those that have changed under the editor. */

import { describeChangesets } from "../catalog/changesets.js";
import { checkChangeset } from "../db/catalogue.js";
import type { Session } from "../db/session.js";
import type { Position } from "../geometry/shape.js";
import type { EdgeRow, NodeRow } from "../kernel/patch/rows.js";
import { TopostoreError } from "../problems/problem.js";
import type { Changeset, Operation } from "../requests/changeset.js";
import { parseReference, referenceTo } from "../values/names.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import type { Identity } from "./buffer/loader.js";

export function featuresNamedBy(operation: Operation): string[] {
  if (operation.op === "adjust") return operation.corners.flatMap(({ from }) => (typeof from === "string" ? from : []));
  // A member that is undefined counts as absent.
  return [
    ("feature" in operation && operation.feature) || ("features" in operation && operation.features) || [],
  ].flat();
}

/** The last changeset after `since` that changed the feature with this key. A neighbour's vertex is no conflict. */
async function lastChangeTo(session: Session, reference: string, since = 0): Promise<string | undefined> {
  const { layer, key } = parseReference(reference);
  const last =
    "SELECT max(changeset) FROM feature_change WHERE (layer, key) = ($1, $2) AND changeset > $3 AND change <> 'adjusted'";
  return (await describeChangesets(session, `id = (${last})`, [layer, key, since]))[0];
}

function conflict(subject: string, message: string): TopostoreError {
  return new TopostoreError("version-conflict", message, {
    subjects: [subject],
    hint: "Load it again, and redo the edit on what it is now.",
  });
}

export function keyRetires(parent: Identity, operation: "split" | "merge"): TopostoreError {
  const name = referenceTo(parent);
  return new TopostoreError("key-retired", `${name} is in a register, where a ${operation} retires it`, {
    subjects: [name],
    hint: "Choose a new key, or leave it out to get the next number.",
  });
}

/** Requires: it was looked up. A version is compared with the one that the feature had before this changeset. */
export async function requireFeature(buffer: EditBuffer, reference: string, version?: number): Promise<Identity> {
  const identity = buffer.find(reference);
  const stored = identity && buffer.identities.original(identity.id);
  if (identity && (version === undefined || version === (stored ? stored.version : identity.version + 1)))
    return identity;
  buffer.layers.get(parseReference(reference).layer);
  const last = await lastChangeTo(buffer.session, reference);
  if (identity)
    throw conflict(
      reference,
      `${reference} is at version ${identity.version}, not ${version}: it was last changed in ${last ?? "this changeset"}`,
    );
  const wasHere = [...buffer.identities.stored.values()].some((old) => `${old?.layer}/${old?.key}` === reference);
  const gone = wasHere ? ": an earlier operation has removed it" : last ? `: it was deleted in ${last}` : "";
  if (version !== undefined && last && !wasHere) throw conflict(reference, `${reference} is gone${gone}`);
  throw new TopostoreError("unknown-feature", `there is no feature ${reference}${gone}`, {
    subjects: [reference],
    hint: "Look its key up in the layer's view.",
  });
}

export async function checkBase(buffer: EditBuffer, { base, operations }: Changeset): Promise<void> {
  if (base === undefined || base === buffer.start.dataset.changeset) return;
  checkChangeset(buffer.start.dataset, base, 0);
  for (const reference of new Set(operations.flatMap(featuresNamedBy))) {
    const last = await lastChangeTo(buffer.session, reference, base);
    if (last) throw conflict(reference, `${reference} has changed since changeset ${base}, in ${last}`);
  }
  const primitives = operations.flatMap((operation): [string, number][] => {
    if ("node" in operation) return [["node", operation.node]];
    return ("edge" in operation ? [operation.edge] : "edges" in operation ? operation.edges : []).map((id) => [
      "edge",
      id,
    ]);
  });
  for (const [kind, id] of primitives) {
    const changed = "jsonb_path_query_array(result -> 'primitives' -> $2::text, '$.*[*]') @> $3::text::jsonb";
    const last = (
      await describeChangesets(buffer.session, `id > $1 AND (loaded IS NOT NULL OR ${changed})`, [
        base,
        `${kind}s`,
        String(id),
      ])
    ).at(-1);
    if (last) throw conflict(`${kind}:${id}`, `${kind}:${id} has changed since changeset ${base}, in ${last}`);
  }
}

function unknown(subject: string): TopostoreError {
  return new TopostoreError("unknown-primitive", `there is no ${subject}`, {
    subjects: [subject],
    hint: "An edit may have removed it. Look its id up again in the dataset's tables.",
  });
}

/** The node with all of its edges. */
export async function requireNode({ patch, loader }: EditBuffer, id: number): Promise<NodeRow> {
  if (!loader.wholeStars.has(id)) await loader.load({ nodes: [id], stars: [id] });
  const node = patch.nodes.find(id);
  if (node) return node;
  throw unknown(`node:${id}`);
}

export async function requireEdge({ patch, loader }: EditBuffer, id: number): Promise<EdgeRow> {
  if (!patch.edges.knows(id)) await loader.load({ edges: [id] });
  const edge = patch.edges.find(id);
  if (edge) return edge;
  throw unknown(`edge:${id}`);
}

export const startOf = (buffer: EditBuffer, { xy }: EdgeRow): Position => buffer.frame.position(xy[0], xy[1]);
