/** The surface that a dataset's heights are measured from. */

import pg from "pg";
import { type HeightChange, planHeights, unstatedHeights } from "../../catalog/crs/heights.js";
import { originalDefinition } from "../../db/crs-rows.js";
import { type DatasetRow, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Crs, describeCrs } from "../../geometry/crs/system.js";
import { verticalDatumOf, withVerticalDatum } from "../../geometry/crs/vertical.js";
import type { Source } from "../../intake/source.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import type { OpenChangeset } from "../../write/changeset.js";

export interface HeightPlan {
  /** The dataset's system, with the vertical datum that it has after the import. */
  target: Crs;
  /** For the sources whose heights do not stay as they are. */
  heightChanges: Map<Source, HeightChange>;
}

/** `raised` are the sources that have heights and name a system. A dataset without a vertical datum takes the first that they name. */
export async function planImportHeights(
  session: Session,
  raised: [Source, Crs][],
  own: Crs,
  existing: DatasetRow | undefined,
  areSame = false,
): Promise<HeightPlan> {
  const naming = verticalDatumOf(own) ? undefined : raised.find(([, crs]) => verticalDatumOf(crs));
  if (naming && existing && !areSame && (await holdsHeights(session, existing)))
    throw unstatedHeights(naming[0].layer.file, naming[1], own);
  const target = naming ? withVerticalDatum(own, verticalDatumOf(naming[1])) : own;
  const heightChanges = new Map<Source, HeightChange>();
  for (const [source, crs] of raised) {
    const change = await planHeights(session, source.layer.file, crs, target, areSame);
    if (change.shift || change.factor !== 1) heightChanges.set(source, change);
  }
  return { target, heightChanges };
}

async function holdsHeights(session: Session, { name }: DatasetRow): Promise<boolean> {
  const table = `${pg.escapeIdentifier(schemaOf(name))}.feature`;
  return (await session.rows(`SELECT FROM ${table} WHERE ST_Zmflag(geom) >= 2 LIMIT 1`)).length > 0;
}

export function heightNote({ what, from, to, factor, shift }: HeightChange): Problem {
  const change = shift
    ? `transformed from "${verticalDatumOf(from)}" to "${verticalDatumOf(to)}" in`
    : `multiplied by ${Number(factor.toPrecision(10))}, to have the unit of`;
  return problem("crs-transformed", `the heights of ${what} were ${change} ${describeCrs(to)}`);
}

/** Stores the vertical datum of an import. Requires: `dataset` was read under its lock, since another import may have named one. */
export async function keepVerticalDatum({ session, dataset, rights }: OpenChangeset, crs: Crs): Promise<void> {
  const name = verticalDatumOf(crs);
  if (!name || verticalDatumOf({ definition: originalDefinition(dataset) })) return;
  const kept = dataset.vertical_datum && verticalDatumOf(withVerticalDatum(crs, dataset.vertical_datum));
  if (kept === name) return;
  if (kept) {
    const message = `the heights of the import are measured from "${name}", and another import has just given the dataset those from "${kept}"`;
    throw new TopostoreError("transform-failed", message, { hint: "Import it again." });
  }
  rights.requireAll(`give the dataset the vertical datum "${name}"`);
  await session.db
    .updateTable("topostore.dataset")
    .set({ vertical_datum: name })
    .where("name", "=", dataset.name)
    .execute();
}
