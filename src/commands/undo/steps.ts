/** Reads from history what a changeset did to each feature and placement. */

import { ALTERED_STATE_HINT, ALTERED_STATES } from "../../db/schema/checksums.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { drawnFrom, type ImageRecord, imageSql } from "../../write/images.js";
import { type State, stateOf } from "../../write/states.js";
import type { Translation } from "./translation.js";

/** One thing that the changeset changed. A state is missing where it did not exist. */
export interface Step {
  id: number;
  layer: string | null;
  key: string;
  /** Whether it only gained or lost vertices through its neighbours. */
  isAdjustment: boolean;
  before?: State;
  after?: State;
  now?: State;
  /** The later changesets that changed it, or its key. */
  later: number[];
}

/** Runs a read on the history that the changeset is in. That of a dataset is not that of the draft which undoes it. */
export type Past = <T>(read: () => Promise<T>) => Promise<T>;

export const HERE: Past = (read) => read();

type StepRecord = [
  id: number,
  change: string,
  layer: string | null,
  key: string | null,
  before: ImageRecord | null,
  next: ImageRecord | null,
  later: number[],
];

const image = (h: string): string => `CASE WHEN ${h}.change <> 'created' THEN ${imageSql(h)} END`;

/** An undo would write a damaged state into the present, and give it valid checksums. */
const REFUSE_ALTERED = `
  SELECT _fail('history-differs', format('the state that %s had before changeset %s has been altered in history', name, changeset), $3, name)
  FROM ${ALTERED_STATES} altered WHERE feature = c.feature
    AND changeset IN ($1, (SELECT min(changeset) FROM _history WHERE feature = c.feature AND changeset > $1))`;

/** What a changeset left is what the next one found, or else what is there now, which $2 asks for too. A first import has no rows in history, but is in the view. */
const STEPS = `
  SELECT json_build_array(c.feature, c.change, c.layer, c.key,
    (SELECT ${image("h")} FROM history h WHERE (h.feature, h.changeset) = (c.feature, $1)),
    coalesce((SELECT ${image("h")} FROM history h WHERE h.feature = c.feature AND h.changeset > $1 ORDER BY h.changeset LIMIT 1),
      (SELECT ${imageSql("f")} FROM feature f WHERE f.id = c.feature AND $2)),
    ARRAY(SELECT changeset FROM history h WHERE h.feature = c.feature AND changeset > $1 AND change <> 'adjusted'
      UNION SELECT changeset FROM history h WHERE (h.layer, h.key) = (c.layer, c.key) AND changeset > $1 AND change <> 'adjusted'))::text AS step
  FROM (
    SELECT feature, change, layer, key FROM history WHERE changeset = $1
    UNION SELECT feature, change, layer, key FROM feature_change WHERE changeset = $1 AND $1 = 1) c
  WHERE (${REFUSE_ALTERED} LIMIT 1) IS NULL
  ORDER BY c.feature`;

export async function readSteps(
  buffer: EditBuffer,
  changeset: number,
  translation: Translation,
  elsewhere?: Past,
): Promise<Step[]> {
  const past = elsewhere ?? HERE;
  const { frame, loader } = buffer;
  const records = (
    await past(() => buffer.session.rows<{ step: string }>(STEPS, [changeset, !!elsewhere, ALTERED_STATE_HINT]))
  )
    .map(({ step }): StepRecord => JSON.parse(step))
    .filter(([, , layer]) => !layer || !translation.isAbandoned(layer));
  await past(() => translation.prepare(records.map(([id, , layer]) => ({ id, layer }))));
  const images = records.map(([, , layer, , before, next]) => ({ layer, before: before?.[0], after: next?.[0] }));
  buffer.notices.push(...translation.warnings(images));
  await loader.load({ shapes: records.map(([id]) => id) });
  return records.map(([id, change, layer, key, before, next, later]) => {
    const toImage = (record: ImageRecord): State => ({
      properties: translation.properties({ id, layer, key: key ?? "" }, record[0] ?? "{}", record[1]),
      ...drawnFrom(frame, record),
    });
    const now = stateOf(buffer, id);
    const after = change === "deleted" ? undefined : next ? toImage(next) : now;
    return {
      id,
      layer,
      key: key ?? "",
      isAdjustment: change === "adjusted",
      before: before ? toImage(before) : undefined,
      after,
      now,
      later,
    };
  });
}
