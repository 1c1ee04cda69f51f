/** Puts in the place of each pruned state the little that a later sync must know of its changeset. */
import { copyOut } from "../../db/copy/out.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { Grid } from "../../geometry/grid.js";
import { IMAGE, type Image, imageOf, NO_EDITS, type Trace, traceOf } from "../../write/deliveries/traces.js";

/** How many features are traced together. */
const BATCH = 5000;

/** A row of history, or with changeset 0 a feature as it is now. */
interface Step {
  feature: number;
  changeset: number;
  before: Image | undefined;
  isAdjustment: boolean;
  isEdit: boolean;
  /** Whether its state is what a plain import has stored. */
  isImported: boolean;
}

export async function replaceByTraces(session: Session, dataset: DatasetRow, before: number): Promise<void> {
  const [{ ids }] = await session.rows<{ ids: number[] }>(
    "SELECT to_json(ARRAY(SELECT DISTINCT feature FROM _history WHERE changeset <= $1 AND trace IS NULL ORDER BY 1)) AS ids",
    [before],
  );
  const grid = new Grid(dataset.resolution);
  for (let from = 0; from < ids.length; from += BATCH)
    await session.rows(
      `UPDATE _history h SET trace = given.trace, properties = NULL, properties_text = NULL, geom = NULL, loans = NULL,
         curves = NULL, curved = NULL, pieces = NULL, geom_size = NULL, bounds = NULL, checksum = NULL
       FROM jsonb_to_recordset($1) given (feature bigint, changeset bigint, trace jsonb)
       WHERE h.feature = given.feature AND h.changeset = given.changeset`,
      [JSON.stringify(await traceAll(session, ids.slice(from, from + BATCH), before, grid))],
    );
}

/** Rows are streamed, and only two of their shapes are held at a time. */
async function traceAll(session: Session, ids: number[], before: number, grid: Grid): Promise<object[]> {
  const traces: object[] = [];
  let last: Step | undefined;
  const follow = (next?: Step): void => {
    if (last && last.changeset > 0 && last.changeset <= before) {
      const { feature, changeset } = last;
      traces.push({ feature, changeset, trace: traceStep(last, next?.feature === feature ? next.before : undefined) });
    }
    last = next;
  };
  await copyOut(session, stepsQuery(ids, before), (row) =>
    follow({
      feature: row.number(1),
      changeset: row.number(0),
      before: row.text(5) === "created" ? undefined : imageOf(row, grid),
      isAdjustment: row.text(5) === "adjusted",
      isEdit: row.boolean(6),
      isImported: row.boolean(7),
    }),
  );
  follow();
  return traces;
}

function traceStep({ before, isAdjustment, isEdit, isImported }: Step, after: Image | undefined): Trace {
  const { fields, shapes } = isAdjustment ? ({} as Trace) : traceOf(before, after);
  const imported = isImported && before ? Object.fromEntries(before.fields) : undefined;
  return { fields: isEdit ? fields : undefined, shapes, imported };
}

/** The row `h` is the first after a first load, or follows one by which an import made the feature and kept no digests. */
const IS_IMPORTED = `coalesce((
  SELECT prior.change = 'created' AND (SELECT kind FROM changeset WHERE id = prior.changeset) = 'import' AND NOT EXISTS (
    SELECT FROM _delivered d WHERE d.layer = prior.layer AND d.key = prior.key AND d.changeset = prior.changeset)
  FROM _history prior WHERE prior.feature = h.feature AND prior.changeset < h.changeset ORDER BY prior.changeset DESC LIMIT 1), true)`;

/** For each feature, its states that are to go and the one after those. */
const stepsQuery = (ids: number[], before: number): string => `
  SELECT changeset, wanted.id, ${IMAGE}, change, is_edit, is_imported FROM unnest('{${ids}}'::bigint[]) wanted (id), LATERAL (
    SELECT changeset, change, properties, properties_text, geom, loans, ${IS_IMPORTED} AS is_imported,
      (SELECT kind <> ALL ('{${NO_EDITS}}') FROM changeset WHERE id = h.changeset) AS is_edit
    FROM history h WHERE feature = wanted.id AND changeset <= coalesce(
      (SELECT min(changeset) FROM _history WHERE feature = wanted.id AND changeset > ${before}), ${before})
    UNION ALL SELECT 0, '', properties, properties_text, geom, loans, false, false FROM feature WHERE id = wanted.id) state
  ORDER BY wanted.id, changeset = 0, changeset`;
