/** Drops the earlier states from history. Each row stays with its name and version, so the log, lineage and the audit see no difference. */

import { lockDataset } from "../../catalog/datasets.js";
import { liveDrafts } from "../../catalog/drafts/drafts.js";
import { readLayers } from "../../catalog/layers.js";
import { changesetAt, oldestKept } from "../../catalog/moments.js";
import { requireDataset } from "../../db/catalogue.js";
import { compact } from "../../db/compact.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import type { Moment } from "../../requests/kinds.js";
import type { PruneOptions } from "../../requests/options/writes.js";
import { replaceByTraces } from "./tracing.js";

export interface PruneResult {
  dataset: string;
  /** False for a preview. */
  applied: boolean;
  /** The changeset whose state is the oldest to stay. */
  before: number;
  /** How many more changesets cannot be undone. */
  changesets: number;
  /** How many earlier states of features go, and the size of their geometry and values. */
  states: number;
  bytes: number;
  /** Once it is applied, by how many bytes the tables have shrunk. */
  freed?: number;
  warnings: Problem[];
}

type Survey = Pick<PruneResult, "before" | "changesets" | "states" | "bytes" | "warnings">;

export async function pruneHistory(database: Database, name: string, options: PruneOptions): Promise<PruneResult> {
  const { before, apply, lockTimeout } = options;
  if (!apply) {
    const found = await database.view(name, async (session) =>
      survey(session, await requireDataset(session, name), before),
    );
    return { dataset: name, applied: false, ...found };
  }
  const found = await database.write(name, async (session) => {
    const dataset = await lockDataset(session, name, lockTimeout);
    const due = await survey(session, dataset, before);
    if (due.changesets > 0) await dropStates(session, dataset, due.before);
    return due;
  });
  const compacted = await compact(database, name, ["_history", "_history_piece", "changeset"]);
  return { dataset: name, applied: true, ...found, ...compacted, warnings: [...found.warnings, ...compacted.warnings] };
}

/** A condition on the piece `p`: no state after changeset $1 has it. */
const IS_SPENT = `NOT EXISTS (
  SELECT FROM (SELECT feature, unnest(pieces) AS number FROM _history WHERE pieces IS NOT NULL AND changeset > $1) kept
  WHERE kept.feature = p.feature AND kept.number = p.number)`;

const SIZE = ["properties", "properties_text", "geom", "loans", "curves", "curved", "pieces"]
  .map((column) => `coalesce(pg_column_size(${column}), 0)`)
  .join(" + ");

async function survey(session: Session, dataset: DatasetRow, moment: Moment): Promise<Survey> {
  await refuseRegisters(session);
  const wanted = await changesetAt(session, dataset, moment);
  const holding = (await liveDrafts(session)).filter(({ base }) => base < wanted);
  const before = Math.min(wanted, ...holding.map(({ base }) => base));
  const warnings = holding.map(({ name, base }) =>
    problem(
      "draft-keeps-history",
      `the draft "${name}" starts from changeset ${base}, so the states from there on stay`,
      {
        subjects: [`draft:${name}`],
        hint: "Update, merge or discard it, and prune again.",
      },
    ),
  );
  // Before the first changeset there is only the empty dataset.
  const changesets = before > 1 ? Math.max(0, before - (await oldestKept(session))) : 0;
  const [found] = await session.rows<Pick<Survey, "states" | "bytes">>(
    `SELECT count(*) FILTER (WHERE layer IS NOT NULL) AS states,
       coalesce(sum(${SIZE}), 0) + (SELECT coalesce(sum(octet_length(bytes)), 0) FROM _history_piece p WHERE ${IS_SPENT}) AS bytes
     FROM _history WHERE changeset <= $1 AND trace IS NULL AND change <> 'created'`,
    [before],
  );
  return { before, changesets, ...found, warnings };
}

async function refuseRegisters(session: Session): Promise<void> {
  const register = (await readLayers(session)).find(({ isRegister }) => isRegister)?.name;
  if (register === undefined) return;
  throw new TopostoreError("layer-in-use", `history cannot be pruned, since layer "${register}" is a register`, {
    subjects: [`layer:${register}`],
    hint: 'A register keeps every state. To erase the values of one field, use "topostore field drop --purge".',
  });
}

async function dropStates(session: Session, dataset: DatasetRow, before: number): Promise<void> {
  // Only its geometry tells that a row changed nothing that a reader can notice, so such a row cannot stay without that.
  await session.rows(
    `DELETE FROM _history h WHERE changeset <= $1 AND change = 'adjusted' AND trace IS NULL
       AND NOT EXISTS (SELECT FROM _change c WHERE c.feature = h.feature AND c.changeset = h.changeset OFFSET 0)`,
    [before],
  );
  await replaceByTraces(session, dataset, before);
  await session.rows(`DELETE FROM _history_piece p WHERE ${IS_SPENT}`, [before]);
  // Without a footprint a changeset may have written anywhere, so no cache of the service asks history what it did.
  await session.rows("UPDATE changeset SET pruned = now(), footprint = NULL WHERE id <= $1 AND pruned IS NULL", [
    before,
  ]);
}
