/** Takes the features of a 2D dataset to its new profile. */

import { Crew } from "../../bulk/crew.js";
import { Lots } from "../../bulk/lots.js";
import { type Building, Structure } from "../../bulk/structure.js";
import { addKeys, createTables, structureOf } from "../../catalog/schema.js";
import { findCrsDefinition } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { ownDrawing } from "../../geometry/curves/record.js";
import { repairPolygons } from "../../kernel/planar/arrange.js";
import { findInvalidity, type Invalidity } from "../../kernel/planar/validity.js";
import { INVALID, Lot, VALID } from "../../kernel/tiles/lot.js";
import type { Problem } from "../../problems/problem.js";
import { judgeCurves } from "../../profiles/curve-constraints.js";
import { FeatureJudge, judgeOf } from "../../profiles/feature-constraints.js";
import { clauseOf, findProfile } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import type { PromoteOptions } from "../../requests/options/writes.js";
import { referenceTo } from "../../values/names.js";
import { analyze, concludeComplex, copyAll } from "../../write/bulk/load.js";
import { refuse } from "./refusal.js";
import {
  createRedrawn,
  REDRAWN,
  readStoredShapes,
  rewrite,
  rewriteInvalid,
  type StoredShapes,
  visitStoredShapes,
} from "./stored-shapes.js";
import { unstructure } from "./unstructure.js";

export async function convertPlane(
  session: Session,
  old: DatasetRow,
  dataset: DatasetRow,
  options: PromoteOptions,
): Promise<Problem[]> {
  const mayRepair = options.onInvalid === "fix";
  const profile = findProfile(dataset.profile);
  const [wasFree, isFree] = [old, dataset].map((row) => !storageOf(row).hasPrimitives);
  if (isFree && !wasFree) await unstructure(session, old, dataset);
  const tables = wasFree || isFree ? ["feature"] : ["feature", "placement"];
  // Nothing makes the polygons of a free dataset valid but a repair.
  const needsValidity = wasFree && clauseOf(profile, "valid-surfaces") !== undefined;
  const book = new CurveBook(await findCrsDefinition(session, dataset.srid), dataset);
  const judges = [
    judgeOf({ ...dataset, crs: { definition: book.crs } }, "valid-surfaces"),
    new FeatureJudge(profile, (name) => name === "valid-surfaces" && needsValidity && !mayRepair),
  ];
  const [{ hasCurves }] = await session.rows<{ hasCurves: boolean }>(
    `SELECT ${tables.map((table) => `EXISTS (SELECT FROM ${table} WHERE curves IS NOT NULL)`).join(" OR ")} AS "hasCurves"`,
  );
  if (!wasFree && judges[0].isIdle && !hasCurves) return [];
  const [broken, oddCurves] = [[] as Problem[], [] as Problem[]];
  const invalid = new Map<number, Invalidity>();
  const lots = wasFree && !isFree ? new Lots() : undefined;
  const crew = new Crew(options);
  try {
    await visitStoredShapes(session, tables, ({ features, shapes }) => {
      const lot = new Lot(shapes);
      features.forEach((feature, f) => {
        for (const judge of judges) broken.push(...judge.judge(shapes, f, referenceTo(feature)));
        if (shapes.sections.has(f)) oddCurves.push(...judgeCurves(profile, shapes.get(f), referenceTo(feature)));
        const fault = needsValidity && mayRepair && findInvalidity(shapes, f);
        if (fault) invalid.set(feature.id, fault);
        lot.describe(feature.id, fault ? INVALID : VALID);
      });
      lots?.add(lot);
    });
    refuse(profile, broken);
    refuse(profile, oddCurves);
    if (lots) return await structure(session, dataset, lots, invalid, { settings: dataset, book, crew });
    const troubled = await readTroubled(session, invalid);
    return await rewriteInvalid(session, dataset, troubled, (f) =>
      ownDrawing(repairPolygons(troubled.shapes.get(f), book.grid) ?? null, book),
    );
  } finally {
    lots?.close();
    await crew.dismiss();
  }
}

/** The features that are invalid, or among the others. All go by id. */
async function readTroubled(
  session: Session,
  invalid: Map<number, Invalidity>,
  others: Iterable<number> = [],
): Promise<StoredShapes> {
  const troubled = await readStoredShapes(session, [...invalid.keys(), ...others]);
  troubled.features.forEach(({ id }, f) => {
    const fault = invalid.get(id);
    if (fault) troubled.invalid.set(f, fault);
  });
  return troubled;
}

async function structure(
  session: Session,
  dataset: DatasetRow,
  lots: Lots,
  invalid: Map<number, Invalidity>,
  building: Building,
): Promise<Problem[]> {
  const lastIds = { nodes: dataset.last_node, edges: dataset.last_edge, faces: dataset.last_face };
  const built = await Structure.build(lots, { ...building, lastIds });
  try {
    await createTables(session, dataset, structureOf(dataset));
    await createRedrawn(session);
    await copyAll(session, built.rows(REDRAWN, dataset.srid));
  } finally {
    built.close();
  }
  await addKeys(session, dataset, structureOf(dataset));
  await concludeComplex(session, dataset, built);
  const troubled = await readTroubled(session, invalid, built.losses.keys());
  const repaired = await rewrite(session, dataset, troubled, built.losses);
  await analyze(session, dataset);
  return repaired;
}
