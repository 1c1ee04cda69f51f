/** A delivery that a draft has synced was compared with the one before it, and holds only as long as that is the last. */
import { readStanding } from "../../catalog/drafts/held.js";
import { readStepsAfter } from "../../catalog/past-layers.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Problem, problem } from "../../problems/problem.js";

type Based = Pick<DraftRow, "id" | "base">;

/** The layers that a draft has a delivery for. */
export async function syncedLayers(session: Session, draft: Based): Promise<string[]> {
  const imports = (await readStanding(session, draft)).flatMap(({ kind, held }) => (kind === "import" ? held : []));
  if (imports.length === 0) return [];
  const rows = await session.rows<{ layer: string }>(
    "SELECT layer FROM _delivered WHERE changeset = ANY ($1) UNION SELECT layer FROM _feed WHERE changeset = ANY ($1)",
    [imports],
  );
  return rows.map(({ layer }) => layer);
}

/** A redo undoes an undo, so the chain is followed to its start. */
const DELIVERED_SINCE = `
  WITH RECURSIVE later (id, undoes) AS (
    SELECT id, undoes FROM changeset WHERE id > $2
    UNION SELECT c.id, c.undoes FROM later JOIN changeset c ON c.id = later.undoes)
  SELECT layer FROM _delivered WHERE layer = ANY ($1) AND changeset IN (SELECT id FROM later)
  UNION SELECT layer FROM _feed WHERE layer = ANY ($1) AND changeset IN (SELECT id FROM later)`;

/** Of some layers, those whose memory of deliveries has changed since a draft's base. Requires: the session is the dataset's. */
export async function deliveredSince(session: Session, { base }: Based, layers: string[]): Promise<string[]> {
  if (layers.length === 0) return [];
  const synced = await session.rows<{ layer: string }>(DELIVERED_SINCE, [layers, base]);
  const renamed = (await readStepsAfter(session, base)).flatMap(({ change, stored }) =>
    ["rename-field", "drop-field", "drop-layer"].includes(change) ? stored : [],
  );
  return layers.filter((name) => renamed.includes(name) || synced.some(({ layer }) => layer === name));
}

export async function findOvertakenDeliveries(session: Session, draft: Based): Promise<Problem[]> {
  return (await deliveredSince(session, draft, await syncedLayers(session, draft))).map((layer) =>
    problem(
      "changes-out-of-order",
      `since the draft synced "${layer}", that layer has had another delivery, an undo of one, or a field renamed or dropped`,
      { subjects: [`layer:${layer}`], hint: "Discard the draft, and sync the newest delivery into a new one." },
    ),
  );
}
