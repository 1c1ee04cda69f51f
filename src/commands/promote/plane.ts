/** Takes the features of a 2D dataset to its new profile. */

import { addKeys, createTables, structureOf } from "../../catalog/schema.js";
import { findCrsDefinition } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { ownDrawing } from "../../geometry/curves/record.js";
import { repairPolygons } from "../../kernel/planar/arrange.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import type { Problem } from "../../problems/problem.js";
import { judgeCurves } from "../../profiles/curve-constraints.js";
import { FeatureJudge, judgeOf } from "../../profiles/feature-constraints.js";
import { clauseOf, findProfile } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import { referenceTo } from "../../values/names.js";
import { analyze, loadComplex } from "../../write/bulk/load.js";
import { findRepairs } from "../../write/bulk/repairs.js";
import { Structure } from "../../write/bulk/structure.js";
import { refuse } from "./refusal.js";
import { type Redrawn, readStoredShapes, rewrite, type StoredShapes } from "./stored-shapes.js";
import { unstructure } from "./unstructure.js";

export async function convertPlane(
  session: Session,
  old: DatasetRow,
  dataset: DatasetRow,
  mayRepair: boolean,
): Promise<Problem[]> {
  const profile = findProfile(dataset.profile);
  const [wasFree, isFree] = [old, dataset].map((row) => !storageOf(row).hasPrimitives);
  if (isFree && !wasFree) await unstructure(session, old, dataset);
  const tables = wasFree || isFree ? ["feature"] : ["feature", "placement"];
  // Nothing makes the polygons of a free dataset valid but a repair.
  const needsValidity = wasFree && clauseOf(profile, "valid-surfaces") !== undefined;
  const judges = [
    judgeOf(dataset, "valid-surfaces"),
    new FeatureJudge(profile, (name) => name === "valid-surfaces" && needsValidity && !mayRepair),
  ];
  const [{ hasCurves }] = await session.rows<{ hasCurves: boolean }>(
    `SELECT ${tables.map((table) => `EXISTS (SELECT FROM ${table} WHERE curves IS NOT NULL)`).join(" OR ")} AS "hasCurves"`,
  );
  if (!wasFree && judges[0].isIdle && !hasCurves) return [];
  const stored = await readStoredShapes(session, tables);
  const book = new CurveBook(await findCrsDefinition(session, dataset.srid), dataset);
  const { features, shapes, invalid } = stored;
  refuse(
    profile,
    features.flatMap((feature, f) => judges.flatMap((judge) => judge.judge(shapes, f, referenceTo(feature)))),
  );
  refuse(
    profile,
    [...shapes.sections.keys()].flatMap((f) => judgeCurves(profile, shapes.get(f), referenceTo(features[f]))),
  );
  for (let f = 0; needsValidity && mayRepair && f < features.length; f++) {
    const fault = findInvalidity(shapes, f);
    if (fault) invalid.set(f, fault);
  }
  if (wasFree && !isFree) return structure(session, dataset, stored, book);
  const redrawn = (f: number): Redrawn => ({
    ...ownDrawing(repairPolygons(shapes.get(f), book.grid) ?? null, book),
    loans: [],
  });
  return rewrite(
    session,
    dataset,
    stored,
    [...invalid.keys()],
    redrawn,
    findRepairs(stored, () => undefined),
  );
}

async function structure(
  session: Session,
  dataset: DatasetRow,
  stored: StoredShapes,
  book: CurveBook,
): Promise<Problem[]> {
  const { features, shapes, invalid } = stored;
  const built = new Structure(shapes, invalid.keys(), dataset, book);
  const { complex } = built;
  await createTables(session, dataset, structureOf(dataset));
  await loadComplex(session, dataset, built, (f) => features[f].id);
  await addKeys(session, dataset, structureOf(dataset));
  const redrawn = (f: number): Redrawn => ({ ...built.feature(f), loans: built.loans(f) });
  const repaired = await rewrite(
    session,
    dataset,
    stored,
    [...features.keys()],
    redrawn,
    findRepairs(stored, (f) => complex.collapse(f)),
  );
  await analyze(session, dataset);
  return repaired;
}
