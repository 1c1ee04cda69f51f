/**
 * The hub's record of a move, by which a second run goes on where the first was killed.
 *
 * - copying: the dataset is the source's. The target may have a copy, which counts for nothing.
 * - switched: the dataset is the target's. The source may still have its copy.
 * - settled: no way leads back. The dataset is where the hub says, and only has to be opened to writers.
 *
 * Each run puts its own id into the record, and each step checks that before it commits. So of two runs the earlier stops.
 */
import { randomUUID } from "node:crypto";
import type { Session } from "../../../db/session.js";
import { TopostoreError } from "../../../problems/problem.js";

export interface Move {
  dataset: string;
  /** Null is the hub. */
  source: string | null;
  target: string | null;
  stage: "copying" | "switched" | "settled";
  mover: string;
}

export const findMove = async (hub: Session, dataset: string): Promise<Move | undefined> =>
  (await hub.rows<Move>("SELECT * FROM topostore._move WHERE dataset = $1 FOR UPDATE", [dataset]))[0];

/** Records a new move, or takes over the one that is recorded. */
export async function claimMove(hub: Session, { dataset, source, target, stage }: Omit<Move, "mover">): Promise<Move> {
  const claim = `INSERT INTO topostore._move VALUES ($1, $2, $3, $4, $5)
    ON CONFLICT (dataset) DO UPDATE SET mover = excluded.mover RETURNING *`;
  return (await hub.rows<Move>(claim, [dataset, source, target, stage, randomUUID()]))[0];
}

/** Fails unless the record is as this run has left it. Returns the move at its next stage. */
export async function advance(hub: Session, move: Move, stage = move.stage): Promise<Move> {
  const update = "UPDATE topostore._move SET stage = $4 WHERE (dataset, mover, stage) = ($1, $2, $3) RETURNING stage";
  if ((await hub.rows(update, [move.dataset, move.mover, move.stage, stage])).length > 0) return { ...move, stage };
  throw new TopostoreError("dataset-moving", `another run has taken over the move of "${move.dataset}"`, {
    hint: "Leave it to that run.",
  });
}

export async function endMove(hub: Session, { dataset, mover }: Move): Promise<void> {
  await hub.rows("DELETE FROM topostore._move WHERE (dataset, mover) = ($1, $2)", [dataset, mover]);
}
