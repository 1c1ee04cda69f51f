/** Drops a field, and erases its values from all that the dataset keeps, under each name that it has had. */

import { refuseChartFields } from "../../catalog/chart-files.js";
import { type PastStep, readStepsAfter } from "../../catalog/past-layers.js";
import { rewriteStates } from "../../db/schema/checksums.js";
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Layer } from "../../values/fields.js";
import { requireField } from "../../values/fields.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import type { OpenChangeset } from "../changeset.js";
import { eraseFromDrafts, textWithout } from "./drafts.js";
import { dropField } from "./fields.js";
import { eraseFromGroups, eraseFromMessages } from "./purge-copies.js";

/** Those that may have held a value, or a digest of one. */
export const PURGED_TABLES = [
  "_history",
  "_delivered",
  "_feature_values",
  "feature",
  "changeset",
  "_descent",
  "audit_finding",
  "_draft_feature",
];

const PAGE = 5000;

/** The names that the field had in the states before the changesets from `first` to `last`. */
interface Era {
  first: number;
  last: number;
  names: string[];
}

export async function purgeField(changeset: OpenChangeset, layer: Layer, step: SchemaStep<"drop-field">) {
  const { session, id } = changeset;
  const steps = await readStepsAfter(session, 0);
  const own = steps.filter(({ stored }) => stored === layer.name);
  const { eras, drops } = traceField(own, step.field, id);
  const isThere = layer.fields.some(({ name }) => name === step.field);
  if (!isThere && drops.length === 0) requireField(layer, step.field);
  await refuseKeys(session, layer.name, step.field);
  const names = [...new Set(eras.flatMap((era) => era.names))];
  await refuseChartFields(session, layer.name, names);
  const done = isThere ? await dropField(changeset, layer, step) : step;
  for (const era of eras) await eraseFromHistory(session, layer.name, era);
  // A draft may have made the field itself, under its present name.
  await eraseFromDrafts(changeset, layer.name, (base) => [
    ...(eras.find(({ last }) => last > base)?.names ?? []),
    step.field,
  ]);
  await recordPurge(session, steps, drops);
  await eraseFromGroups(session, layer.name, names);
  await eraseFromMessages(session, names);
  return done;
}

/**
 * Goes back through a layer's steps. A field that was dropped under one of the names counts as the same, and one that
 * was renamed away does not. The steps that have dropped it, alone or with its layer, are changed to say that it is gone for good.
 */
function traceField(steps: PastStep[], field: string, now: number): { eras: Era[]; drops: PastStep[] } {
  const eras: Era[] = [{ first: 0, last: now, names: [field] }];
  const drops: PastStep[] = [];
  for (const step of steps.toReversed()) {
    const [{ names }, definition] = [eras[0], step.memo?.definition];
    if (step.change === "rename-field") {
      const others = names.filter((name) => name !== step.field);
      eras[0].first = step.changeset + 1;
      eras.unshift({
        first: 0,
        last: step.changeset,
        names: names.includes(step.to) ? [...others, step.field] : others,
      });
    } else if (step.change === "drop-field" && names.includes(step.field)) {
      drops.push(Object.assign(step, { purged: true }));
    } else if (step.change === "drop-layer" && definition?.fields.some(({ name }) => names.includes(name))) {
      definition.fields = definition.fields.filter(({ name }) => !names.includes(name));
      drops.push(step);
    }
  }
  return { eras, drops };
}

async function recordPurge(session: Session, all: PastStep[], drops: PastStep[]): Promise<void> {
  for (const id of new Set(drops.map(({ changeset }) => changeset))) {
    const steps = all.flatMap(({ changeset, stored: _stored, ...step }) => (changeset === id ? step : []));
    await session.db
      .updateTable("changeset")
      .set({ schema_steps: JSON.stringify(steps) })
      .where("id", "=", id)
      .execute();
  }
}

/** Keys name features in the log and in lineage for ever, so a field that they were taken from cannot be erased. */
async function refuseKeys(session: Session, layer: string, field: string): Promise<void> {
  const [{ areKeys }] = await session.rows<{ areKeys: boolean | null }>(
    `SELECT avg((properties ->> $2 = key)::integer) > 0.5 AS "areKeys" FROM (
       SELECT layer, key, properties FROM feature UNION ALL SELECT layer, key, properties FROM _history) state WHERE layer = $1`,
    [layer, field],
  );
  if (!areKeys) return;
  throw new TopostoreError(
    "field-in-use",
    `the field "${field}" cannot be purged, since layer "${layer}" has its values as keys`,
    {
      subjects: [`layer:${layer}`],
      hint: "Nothing was changed. Export the layer, import that into a new dataset with --no-id, purge the field there, and drop this dataset.",
    },
  );
}

async function eraseFromHistory(session: Session, layer: string, { first, last, names }: Era): Promise<void> {
  const [rows, values] = ["layer = $1 AND changeset BETWEEN $2 AND $3", [layer, first, last, names]];
  await eraseFromTexts(session, `${rows} AND properties ?| $4`, values, names);
  await session.rows(
    `UPDATE _history h SET ${rewriteStates({ properties: "properties - $4::text[]" })} WHERE ${rows} AND properties ?| $4`,
    values,
  );
  // The digest of a value gives it away to whoever can guess it.
  await session.rows(
    `UPDATE _history SET trace = jsonb_set(trace, '{imported}', (trace -> 'imported') - $4::text[])
     WHERE ${rows} AND trace -> 'imported' ?| $4`,
    values,
  );
  await session.rows(`UPDATE _delivered SET fields = fields - $4::text[] WHERE ${rows} AND fields ?| $4`, values);
}

async function eraseFromTexts(session: Session, condition: string, values: unknown[], names: string[]): Promise<void> {
  const query = `SELECT feature, changeset, properties_text AS text FROM _history
    WHERE ${condition} AND properties_text IS NOT NULL AND (feature, changeset) > ($5, $6) ORDER BY feature, changeset LIMIT ${PAGE}`;
  for (let after = [0, 0]; ; ) {
    const rows = await session.rows<{ feature: number; changeset: number; text: string }>(query, [...values, ...after]);
    if (rows.length === 0) return;
    await session.rows(
      `UPDATE _history h SET ${rewriteStates({ properties_text: "given.text" })}
       FROM unnest($1::bigint[], $2::bigint[], $3::text[]) given (feature, changeset, text)
       WHERE h.feature = given.feature AND h.changeset = given.changeset`,
      [
        rows.map(({ feature }) => feature),
        rows.map(({ changeset }) => changeset),
        rows.map(({ text }) => textWithout(text, names)),
      ],
    );
    after = [rows[rows.length - 1].feature, rows[rows.length - 1].changeset];
  }
}
