/** Takes the features of a 3D dataset to its new profile. */

import { crsOfSrid } from "../../catalog/crs/systems.js";
import { addKeys, applyRoutines, createTables, structureOf } from "../../catalog/schema.js";
import { examine } from "../../check/examine.js";
import { withRowIdentity } from "../../db/schema/replica-identity.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { bodyOf } from "../../geometry/space/body.js";
import type { Problem } from "../../problems/problem.js";
import { findProfile } from "../../profiles/profiles.js";
import { SpaceJudge } from "../../profiles/space-judge.js";
import { storageOf } from "../../profiles/storage.js";
import type { PromoteOptions } from "../../requests/options/writes.js";
import { referenceTo } from "../../values/names.js";
import { analyze } from "../../write/bulk/load.js";
import { rebuildSpace } from "../../write/storage/solid/update.js";
import { refuse } from "./refusal.js";
import { readStoredShapes, rewriteInvalid } from "./stored-shapes.js";
import { unstructure } from "./unstructure.js";

export async function convertSpace(
  session: Session,
  old: DatasetRow,
  dataset: DatasetRow,
  options: PromoteOptions,
): Promise<Problem[]> {
  const mayRepair = options.onInvalid === "fix";
  const space = { ...dataset, crs: await crsOfSrid(session, dataset.srid) };
  const judge = new SpaceJudge(space);
  const [wasFree, isFree] = [old, dataset].map((row) => !storageOf(row).hasPrimitives);
  if (isFree && !wasFree) await unstructure(session, old, dataset);
  else if (wasFree === isFree) await applyRoutines(session, dataset);
  const stored = await readStoredShapes(session);
  // A closed surface that has been a solid does not turn into a mere surface.
  const hadSolids = findProfile(old.profile).dimension === 3;
  const misfits = stored.features.flatMap((feature, f) => {
    const shape = hadSolids && judge.profile.dimension < 3 ? stored.shapes.get(f) : null;
    return (shape && judge.findMisfit(shape, bodyOf(shape, true), referenceTo(feature))) ?? [];
  });
  refuse(judge.profile, misfits);
  const examined = stored.features.map((feature, f) =>
    examine(judge, space, stored.shapes.get(f), referenceTo(feature), mayRepair),
  );
  refuse(
    judge.profile,
    examined.flatMap(({ problems }) => problems),
  );
  for (const [f, { mended }] of examined.entries()) if (mended) stored.invalid.set(f, mended.invalidity);
  const repaired = await rewriteInvalid(session, dataset, stored, (f) => ({
    shape: examined[f].mended?.shape ?? null,
  }));
  // What is a solid depends on the dimension.
  if (isFree || (!wasFree && findProfile(old.profile).dimension === judge.profile.dimension)) return repaired;
  if (wasFree) await createTables(session, dataset, structureOf(dataset));
  await withRowIdentity(session, () => rebuildSpace(session, dataset, space));
  if (wasFree) await addKeys(session, dataset, structureOf(dataset));
  await analyze(session, dataset);
  return repaired;
}
