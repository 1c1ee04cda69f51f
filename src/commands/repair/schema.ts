/** The first stage of a repair: the coordinate system, views, functions and guards, which the later stages rely on. */

import { findSchemaFaults, type SchemaFaults } from "../../audit/check-schema.js";
import { restoreDefinitions } from "../../catalog/definitions.js";
import { refreshDraftSchema } from "../../catalog/drafts/schema.js";
import { keepIndexes } from "../../catalog/field-indexes.js";
import { requireDataset } from "../../db/catalogue.js";
import { describeObject } from "../../db/schema/manifest.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { asProblem, type Problem, TopostoreError } from "../../problems/problem.js";
import { equipRules } from "../../rules/equipment.js";
import { findCrsObstacle, restoreCrs } from "./crs.js";

export interface SchemaPlan extends SchemaFaults {
  /** What is to be done, in words. Keys and indexes are not among that, since they come back after the rows. */
  actions: string[];
  obstacle?: Problem;
}

export async function planSchema(session: Session, dataset: DatasetRow): Promise<SchemaPlan> {
  const faults = await findSchemaFaults(session, dataset);
  const { crs, definitions, equipment } = faults;
  const actions = [
    ...(crs
      ? [`${crs === "uncopied" ? "keep a copy of" : "restore"} the row of SRID ${dataset.srid} in spatial_ref_sys`]
      : []),
    ...new Set(definitions.map((object) => `restore ${describeObject(object)}`)),
    ...equipment.map((lacking) => `restore ${lacking}`),
  ];
  return { ...faults, actions, obstacle: crs && (await findCrsObstacle(session, dataset, crs)) };
}

/** Does all of the plan, or else nothing, and then returns what stood in the way. */
export async function restoreSchema(
  session: Session,
  dataset: DatasetRow,
  { crs, definitions, equipment }: SchemaPlan,
): Promise<Problem | undefined> {
  const restore = async (): Promise<void> => {
    if (crs) await restoreCrs(session, dataset);
    if (definitions.length > 0)
      await restoreDefinitions(session, await requireDataset(session, dataset.name), definitions);
    if (dataset.last_rule > 0) await equipRules(session);
    if (equipment.length > 0) await keepIndexes(session);
    if (equipment.length > 0) await refreshDraftSchema(session, dataset);
  };
  const refusal = await session.attempt(
    restore,
    (error) => error instanceof TopostoreError && error.code === "cannot-repair",
  );
  return refusal && asProblem(refusal);
}
