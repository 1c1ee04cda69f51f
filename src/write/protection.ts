/** Keeps direct writes out of protected layers, and holds a merge to its approvals. */
import { describeProtected, draftRequired, protectionOf } from "../catalog/protection.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { plural } from "../problems/wording.js";
import type { Entry } from "./entry.js";

/** Requires: the changeset changes these layers. To induce a vertex is no change. With none, only a protection of the whole counts. */
export function checkProtection(dataset: DatasetRow, entry: Entry, layers: readonly (string | null)[]): void {
  const protection = protectionOf(dataset, layers);
  if (!protection || entry.kind === "repair" || entry.kind === "protect" || entry.isProposal) return;
  if (!entry.review) throw draftRequired(dataset, protection);
  const { draft, approvers } = entry.review;
  if (approvers.length >= protection.approvals) return;
  const need = `${describeProtected(dataset, protection)} needs ${plural(protection.approvals, "approval")}`;
  throw new TopostoreError("approval-required", `${need}, and draft "${draft}" has ${approvers.length}`, {
    hint: 'Submit it, and have someone who has not edited it run "topostore draft approve". An edit ends earlier approvals.',
  });
}

/** Those that a changeset has written so far, in the database or in bulk. */
export async function layersWrittenBy(session: Session, changeset: number): Promise<string[]> {
  const rows = await session.rows<{ layer: string }>(
    "SELECT DISTINCT layer FROM feature_change WHERE changeset = $1 AND change <> 'adjusted'",
    [changeset],
  );
  return rows.map(({ layer }) => layer);
}
