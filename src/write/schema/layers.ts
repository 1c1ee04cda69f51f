/** Creates, renames, drops and closes layers. Each function returns the step as it is to be recorded. */

import { keepIndexes } from "../../catalog/field-indexes.js";
import { dropViews, findTakenName, renameView } from "../../catalog/layer-views.js";
import { readLayers, replaceFields, saveLayer, viewsOf } from "../../catalog/layers.js";
import { findSpellers } from "../../catalog/spelled-names.js";
import { nameChecksum, rewriteStates } from "../../db/schema/checksums.js";
import type { Session } from "../../db/session.js";
import { rehearseExclusively } from "../../db/waiting/exclusive.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Layer } from "../../values/fields.js";
import { checkName } from "../../values/names.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import type { OpenChangeset } from "../changeset.js";
import { applyStates } from "../states.js";
import { followLayer, inUse, refuseUsers, usersOfLayer } from "./dependants.js";
import { prepareDraftsForRename, renamingInDrafts } from "./drafts.js";

/** How many features one edit buffer deletes. */
const BATCH = 10_000;

async function requireFree(session: Session, name: string, isRegister?: boolean): Promise<void> {
  const isLayer = (await readLayers(session)).some((layer) => layer.name === checkName(name, "layer"));
  const taken = await findTakenName(session, viewsOf({ name: checkName(name, "layer"), isRegister }));
  if (!isLayer && !taken) return;
  const message = isLayer ? `there is a layer "${name}" already` : `a table or a view has the name ${taken}`;
  throw new TopostoreError("layer-exists", message, { hint: "Choose another name, or rename or drop that first." });
}

async function keepAllIndexes(session: Session): Promise<void> {
  await session.checkKeys();
  await keepIndexes(session);
}

export async function createLayer({ session }: OpenChangeset, step: SchemaStep<"create-layer">) {
  const { layer: name, memo } = step;
  await requireFree(session, name);
  const layer: Layer = { numericKeys: true, lastKey: 0, fields: [], ...memo?.definition, name, derivation: null };
  await saveLayer(session, layer);
  await replaceFields(session, layer);
  await session.rows(
    `UPDATE layer SET is_adaptive = $2, is_closed = $3,
       position = CASE WHEN $4::integer NOT IN (SELECT position FROM layer) THEN $4 ELSE position END WHERE name = $1`,
    [name, !!layer.isAdaptive, !!layer.isClosed, layer.position],
  );
  await keepAllIndexes(session);
  return { ...step, memo: { ...memo, definition: layer } };
}

export async function closeLayer(
  { session }: OpenChangeset,
  was: Layer,
  step: SchemaStep<"close-layer" | "open-layer">,
) {
  const is_closed = step.change === "close-layer";
  if (is_closed === was.isClosed) return undefined;
  await session.db.updateTable("layer").set({ is_closed }).where("name", "=", was.name).execute();
  return step;
}

export async function dropLayer(changeset: OpenChangeset, was: Layer, step: SchemaStep<"drop-layer">) {
  const { session } = changeset;
  const { name, derivation } = was;
  if (derivation?.isDropped === false)
    throw new TopostoreError("derived-layer", `layer "${name}" is derived from "${derivation.source}"`, {
      hint: 'Drop it with "topostore dissolve --drop".',
    });
  if (was.isRegister)
    throw new TopostoreError("layer-in-use", `layer "${name}" cannot be dropped, since it is a register`, {
      hint: 'If that is really meant, first end that with "topostore layer --no-register".',
    });
  refuseUsers(step, "dropped", await usersOfLayer(changeset, name));
  const removeView = (): Promise<void> => dropViews(session, was, inUse(step, "dropped"));
  await rehearseExclusively(session, removeView);
  await deleteFeatures(changeset, name);
  await session.db.deleteFrom("field").where("layer", "=", name).execute();
  await session.db.deleteFrom("layer").where("name", "=", name).execute();
  await changeset.followInGrants(name);
  await keepAllIndexes(session);
  await removeView();
  return { ...step, memo: { ...step.memo, definition: was } };
}

/** Those that lie together go together, so that each buffer loads few neighbours. */
async function deleteFeatures(changeset: OpenChangeset, layer: string): Promise<void> {
  const features = await changeset.session.rows<{ id: number; key: string }>(
    `SELECT id, key FROM feature WHERE layer = $1
     ORDER BY CASE WHEN NOT ST_IsEmpty(geom) THEN ST_Point(ST_XMin(geom), ST_YMin(geom)) END, id`,
    [layer],
  );
  for (let from = 0; from < features.length; from += BATCH) {
    const batch = features.slice(from, from + BATCH).sort((a, b) => a.id - b.id);
    const transitions = batch.map((feature) => ({ ...feature, layer, base: "current" as const }));
    await changeset.edit((buffer) => applyStates(buffer, transitions));
  }
}

export async function renameLayer(changeset: OpenChangeset, was: Layer, step: SchemaStep<"rename-layer">) {
  const { session, dataset, id } = changeset;
  const { layer: from, to, memo: { aside = `${to}~${id}` } = {} } = step;
  await requireFree(session, to, was.isRegister);
  await prepareDraftsForRename(changeset, from, to);
  refuseUsers(step, "renamed", await findSpellers(session, from));
  const changeView = (): Promise<void> => renameView(session, was, to);
  await rehearseExclusively(session, changeView);
  await session.rows("SELECT _require_unaltered($1, ARRAY(SELECT id FROM feature WHERE layer = $2))", [
    dataset.name,
    from,
  ]);
  for (const statement of RENAMING) await session.rows(statement, [from, to]);
  // A name moves only once the one that it takes is free.
  const moves = [
    [aside, "~"],
    [to, aside],
    [from, to],
    ["~", from],
  ];
  for (const names of moves) for (const statement of IN_HISTORY) await session.rows(statement, names);
  await followLayer(changeset, from, to);
  await keepAllIndexes(session);
  await changeView();
  return { ...step, memo: { ...step.memo, aside } };
}

const renamed = (column: string): string => `CASE ${column} WHEN $1 THEN $2 ELSE ${column} END`;
const isIn = (reference: string): string => `split_part(${reference}, '/', 1) = $1`;
const moved = (reference: string): string =>
  `CASE WHEN ${isIn(reference)} THEN $2::text || substr(${reference}, length($1) + 1) ELSE ${reference} END`;

const RENAMING = [
  `WITH fields AS (UPDATE field SET layer = $2 WHERE layer = $1)
   UPDATE layer SET name = ${renamed("name")}, source = ${renamed("source")} WHERE $1 IN (name, source)`,
  "UPDATE feature SET layer = $2 WHERE layer = $1",
  `UPDATE _feature_values kept SET layer = $2, name_checksum = ${nameChecksum("f.id", "f")}
   FROM feature f WHERE f.id = kept.feature AND kept.layer = $1 AND f.layer = $2`,
];

const IN_HISTORY = [
  ...renamingInDrafts(moved),
  `UPDATE _history h SET ${rewriteStates({ layer: "$2::text" })} WHERE layer = $1`,
  "UPDATE original SET layer = $2 WHERE layer = $1",
  "UPDATE _enactment SET layer = $2 WHERE layer = $1",
  "UPDATE _chart_file SET fields = fields - $1::text || jsonb_build_object($2::text, fields -> $1) WHERE fields ? $1",
  "UPDATE _delivered SET layer = $2 WHERE layer = $1",
  "UPDATE _feed SET layer = $2 WHERE layer = $1",
  `UPDATE _descent SET parent = ${moved("parent")}, child = ${moved("child")} WHERE ${isIn("parent")} OR ${isIn("child")}`,
];
