/** Changes layers and fields. Each call is one changeset, computed under the lock. */
import { setAdaptive } from "../../catalog/layers.js";
import { compact } from "../../db/compact.js";
import type { Database } from "../../db/database.js";
import { invalidArgument } from "../../problems/problem.js";
import { require2d } from "../../profiles/profiles.js";
import type { EditResult } from "../../requests/changeset.js";
import type { SchemaOptions } from "../../requests/options/schema.js";
import { digestOf } from "../../values/digest.js";
import { keyFault } from "../../values/names.js";
import { describeChange, type SchemaChange } from "../../values/schema-changes.js";
import { underLock } from "../../write/commit.js";
import { applyStep } from "../../write/schema/apply.js";
import { PURGED_TABLES } from "../../write/schema/purge.js";
import { noResult } from "../../write/tally.js";

export interface Alteration {
  changes: SchemaChange[];
  /** It says only how saves are taken, and so makes no changeset. */
  adaptive?: { layer: string; isOn: boolean };
}

/** If all is as it is asked for already, there is no changeset. */
export async function alterSchema(
  database: Database,
  name: string,
  { changes, adaptive }: Alteration,
  options: SchemaOptions,
): Promise<EditResult> {
  for (const change of changes) checkNames(change);
  const message = changes.map((change) => describeChange(change)).join(", and ");
  const note = { ...options, message: options.message ?? message.replace(/^./, (first) => first.toUpperCase()) };
  const entry = { kind: "schema", note, digest: digestOf(changes) } as const;
  const result = await underLock(database, name, entry, options, async (changeset) => {
    const { session, dataset } = changeset;
    await session.run("SAVEPOINT schema");
    await changeset.beginSchema();
    let hasChanged = false;
    for (const change of changes) hasChanged = (await applyStep(changeset, change)) || hasChanged;
    const result = hasChanged ? await changeset.close() : noResult();
    await session.run(`${hasChanged ? "" : "ROLLBACK TO schema;"} RELEASE schema`);
    if (adaptive?.isOn) require2d(dataset, "adaptive layers");
    if (adaptive) await setAdaptive(session, adaptive.layer, adaptive.isOn);
    session.isDiscarded ||= options.dryRun === true;
    return result;
  });
  const hasPurged = changes.some((change) => "purged" in change) && !options.dryRun && !options.transaction;
  if (!hasPurged) return result;
  const { warnings } = await compact(database, name, PURGED_TABLES);
  return { ...result, warnings: [...result.warnings, ...warnings] };
}

function checkNames(change: SchemaChange): void {
  for (const [member, value] of Object.entries(change))
    if (typeof value !== "string" && member !== "purged")
      throw invalidArgument(`"${member}" must be text`, "Give a name.");
  const given = change.change === "add-field" ? change.field : change.change === "rename-field" ? change.to : undefined;
  const fault = given === undefined ? undefined : keyFault(given);
  if (fault) throw invalidArgument(`the field's name ${fault}`, "Choose another name.");
}
