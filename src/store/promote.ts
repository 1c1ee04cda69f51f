/** Moves a dataset to another profile, in one transaction. */

import { findCrsDefinition, requireLayers } from "../db/catalogue.js";
import { type RowWriter, SEALED } from "../db/copy-in.js";
import { copyOut } from "../db/copy-out.js";
import { type Database, RolledBack, unlessRolledBack } from "../db/database.js";
import { isDatabaseError } from "../db/errors.js";
import type { Session } from "../db/session.js";
import type { DatasetRow } from "../db/tables.js";
import { CurveBook } from "../geometry/curves/curve-book.js";
import { type Drawing, ownDrawing } from "../geometry/curves/record.js";
import { ShapeList } from "../geometry/shape-list.js";
import { readWkb } from "../geometry/wkb.js";
import { repairPolygons } from "../kernel/arrange.js";
import { findInvalidity, type Invalidity } from "../kernel/validity.js";
import { type Problem, refuseErrors, TopostoreError } from "../problems/problem.js";
import { plural } from "../problems/wording.js";
import { judgeCurves } from "../profiles/curve-constraints.js";
import { FeatureJudge, judgeOf } from "../profiles/feature-constraints.js";
import { clauseOf, findProfile, isSpatial, type Profile, storageOf } from "../profiles/profiles.js";
import { SpaceJudge } from "../profiles/space-judge.js";
import { findHeightClashes } from "../rules/heights.js";
import { absentLayers, describeViolations, findViolations, impliedRules } from "../rules/violations.js";
import { noteColumns } from "./author.js";
import { crsOfSrid } from "./crs.js";
import { lockDataset } from "./datasets.js";
import { checkFill, fillDataset } from "./import/fill.js";
import { analyze, loadComplex, runLoads } from "./import/load.js";
import { findRepairs, keepOriginals } from "./import/repairs.js";
import { Structure } from "./import/structure.js";
import { adjustJoints } from "./joints.js";
import { referenceTo } from "./names.js";
import { addKeys, applyRoutines, createTables, dropStructure, structureOf } from "./schema.js";
import { checkSpace, coverageOf, type DatasetOptions } from "./settings.js";
import { examine } from "./space/screening.js";
import { rebuildSpace } from "./space/update.js";

export interface PromoteOptions extends Pick<DatasetOptions, "cover" | "extent"> {
  /** An invalid polygon that the new profile does not allow stands in the way, unless this is "fix". */
  onInvalid?: "fix" | "fail";
  /** Makes each gap a feature of this layer, in a second changeset. */
  fill?: string;
  author?: string;
  message?: string;
  /** Says what stands in the way, and changes nothing. */
  dryRun?: boolean;
  lockTimeout?: number;
}

export interface PromoteResult {
  dataset: string;
  profile: string;
  /** Null for a dry run, for a dataset that has had none, and if there was nothing to change. */
  changeset: number | null;
  repaired: Problem[];
  warnings: Problem[];
}

/** Feature i has shape i. */
interface Stock {
  features: { id: number; layer: string; key: string }[];
  shapes: ShapeList;
  /** Those that are to be repaired. */
  invalid: Map<number, Invalidity>;
}

export function promoteDataset(
  database: Database,
  name: string,
  to: string,
  options: PromoteOptions,
): Promise<PromoteResult> {
  const profile = findProfile(to);
  const work = async (session: Session): Promise<PromoteResult> => {
    const old = await lockDataset(session, name, options.lockTimeout);
    if (isSpatial(old) !== (profile.space === 3)) {
      throw new TopostoreError(
        "cannot-promote",
        `"${name}" has the profile ${old.profile}, and cannot become ${profile.space}D`,
        {
          hint: `Export it, and import that into a new dataset with --profile ${profile.name}.`,
        },
      );
    }
    const coverage = coverageOf(profile, options);
    const dataset = { ...old, profile: profile.name, ...coverage, changeset: old.changeset && old.changeset + 1 };
    const warnings = absentLayers(
      coverage,
      (await requireLayers(session)).map((layer) => layer.name),
    );
    const result: PromoteResult = { dataset: name, profile: profile.name, changeset: null, repaired: [], warnings };
    if (old.profile === profile.name && String([old.cover, old.extent]) === String([coverage.cover, coverage.extent]))
      return result;
    await session.db
      .updateTable("topostore.dataset")
      .set({ profile: profile.name, ...coverage, changeset: dataset.changeset })
      .where("name", "=", name)
      .execute();
    if (dataset.changeset > 0) {
      const note = noteColumns({
        author: options.author,
        message: options.message ?? `Promote from ${old.profile} to ${profile.name}`,
      });
      await session.db
        .insertInto("changeset")
        .values({ id: dataset.changeset, ...note, profile: profile.name })
        .execute();
    }
    result.repaired = await (isSpatial(old) ? convertSpace : convert)(
      session,
      old,
      dataset,
      options.onInvalid === "fix",
    );
    await adjustJoints(database, session, old, dataset, options.author);
    if (options.fill !== undefined) {
      checkFill(name, dataset, options.fill);
      await fillDataset(database, session, dataset, options.fill, { author: options.author });
    }
    refuse(profile, await findHeightClashes(session, dataset));
    const implied = impliedRules(dataset);
    if (implied.length > 0)
      refuse(profile, await describeViolations(session, dataset, await findViolations(session, { implied, rule: 0 })));
    if (options.dryRun) throw new RolledBack(result);
    return { ...result, changeset: dataset.changeset || null };
  };
  return unlessRolledBack(database.write(name, work));
}

function refuse(profile: Profile, problems: Problem[]): void {
  refuseErrors(problems, `This stands in the way of ${profile.name}, and nothing was changed. ${problems[0]?.hint}`);
}

async function convert(session: Session, old: DatasetRow, dataset: DatasetRow, mayRepair: boolean): Promise<Problem[]> {
  const profile = findProfile(dataset.profile);
  const [wasFree, isFree] = [old, dataset].map((row) => storageOf(row) === "free");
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
  const stock = await readStock(session, tables);
  const book = new CurveBook(await findCrsDefinition(session, dataset.srid), dataset);
  const { features, shapes, invalid } = stock;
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
  if (wasFree && !isFree) return structure(session, dataset, stock, book);
  const redrawn = (f: number): Redrawn => ({
    ...ownDrawing(repairPolygons(shapes.get(f), book.grid) ?? null, book),
    loans: [],
  });
  return rewrite(
    session,
    dataset,
    stock,
    [...invalid.keys()],
    redrawn,
    findRepairs(stock, () => undefined),
  );
}

async function convertSpace(
  session: Session,
  old: DatasetRow,
  dataset: DatasetRow,
  mayRepair: boolean,
): Promise<Problem[]> {
  const space = { ...dataset, crs: await crsOfSrid(session, dataset.srid) };
  const judge = new SpaceJudge(space);
  checkSpace(space.crs, judge.profile);
  const [wasFree, isFree] = [old, dataset].map((row) => storageOf(row) === "free");
  if (isFree && !wasFree) await unstructure(session, old, dataset);
  else if (wasFree === isFree) await applyRoutines(session, dataset);
  const stock = await readStock(session, ["feature"]);
  const examined = stock.features.map((feature, f) =>
    examine(judge, space, stock.shapes.get(f), referenceTo(feature), mayRepair),
  );
  refuse(
    judge.profile,
    examined.flatMap(({ problems }) => problems),
  );
  for (const [f, { mended }] of examined.entries()) if (mended) stock.invalid.set(f, mended.invalidity);
  const redrawn = (f: number): Redrawn => ({ shape: examined[f].mended?.shape ?? null, loans: [] });
  const repaired = await rewrite(
    session,
    dataset,
    stock,
    [...stock.invalid.keys()],
    redrawn,
    findRepairs(stock, () => undefined),
  );
  // What is a solid depends on the dimension.
  if (isFree || (!wasFree && findProfile(old.profile).dimension === judge.profile.dimension)) return repaired;
  if (wasFree) await createTables(session, dataset, structureOf(dataset));
  await rebuildSpace(session, dataset, space);
  if (wasFree) await addKeys(session, dataset, structureOf(dataset));
  await analyze(session, dataset);
  return repaired;
}

async function readStock(session: Session, tables: string[]): Promise<Stock> {
  const stock: Stock = { features: [], shapes: new ShapeList(), invalid: new Map() };
  for (const table of tables) {
    const naming = table === "feature" ? "layer, key" : "'placement'::text, id::text";
    await copyOut(
      session,
      `SELECT id, ${naming}, geom, (curves -> 'sections')::text FROM ${table} ORDER BY 1`,
      (row) => {
        stock.features.push({ id: row.number(0), layer: row.text(1), key: row.text(2) });
        const shape = row.isNull(3) ? undefined : readWkb(row.view, row.start[3])?.shape;
        stock.shapes.add(shape ? { ...shape, sections: row.isNull(4) ? undefined : JSON.parse(row.text(4)) } : null);
      },
    );
  }
  return stock;
}

async function structure(session: Session, dataset: DatasetRow, stock: Stock, book: CurveBook): Promise<Problem[]> {
  const { features, shapes, invalid } = stock;
  const built = new Structure(shapes, invalid.keys(), dataset, book);
  const { complex } = built;
  await createTables(session, dataset, structureOf(dataset));
  await loadComplex(session, dataset, built, (f) => features[f].id);
  await addKeys(session, dataset, structureOf(dataset));
  const redrawn = (f: number): Redrawn => ({ ...built.feature(f), loans: complex.loans(f) });
  const repaired = await rewrite(
    session,
    dataset,
    stock,
    [...features.keys()],
    redrawn,
    findRepairs(stock, (f) => complex.collapse(f)),
  );
  await analyze(session, dataset);
  return repaired;
}

interface Redrawn extends Drawing {
  loans: number[];
}

/** Gives some features new geometry, with history. Only one that was repaired, or that collapsed, gets a new version. */
async function rewrite(
  session: Session,
  dataset: DatasetRow,
  stock: Stock,
  chosen: number[],
  redrawn: (feature: number) => Redrawn,
  repairs: Map<number, Problem>,
): Promise<Problem[]> {
  if (chosen.length === 0) return [];
  const { changeset } = dataset;
  await session.run(
    "CREATE TEMP TABLE redrawn (id bigint, step integer, geom geometry, curves jsonb, curved geometry, seal bigint, loans double precision[])",
  );
  const write = (rows: RowWriter, i: number): void => {
    const { loans, ...drawing } = redrawn(chosen[i]);
    rows
      .row()
      .bigint(stock.features[chosen[i]].id)
      .integer(Number(repairs.has(chosen[i])));
    rows.sealed(drawing, dataset.srid).doubles(loans);
  };
  await runLoads(session, [
    { table: "redrawn", columns: ["id", "step", ...SEALED, "loans"], count: chosen.length, write },
  ]);
  await session.run(`
    DELETE FROM redrawn r USING feature f WHERE f.id = r.id AND ST_AsBinary(f.geom) IS NOT DISTINCT FROM ST_AsBinary(r.geom) AND r.loans IS NULL AND r.seal = f.seal;
    INSERT INTO history
    SELECT id, ${changeset}, CASE step WHEN 1 THEN 'updated' ELSE 'adjusted' END, layer, key, version + step, properties, properties_text, f.geom, f.loans, f.curves, f.curved
    FROM feature f JOIN redrawn USING (id);
    UPDATE feature f SET (version, geom, curves, curved, seal, loans) = (version + step, r.geom, r.curves, r.curved, r.seal, r.loans)
    FROM redrawn r WHERE f.id = r.id;
    UPDATE changeset SET result = jsonb_build_object('updated', ARRAY(
      SELECT layer || '/' || key FROM feature JOIN redrawn USING (id) WHERE step = 1 ORDER BY id)) WHERE id = ${changeset};
    DROP TABLE redrawn`);
  await keepOriginals(session, stock, repairs, dataset);
  return [...repairs.values()];
}

async function unstructure(session: Session, old: DatasetRow, dataset: DatasetRow): Promise<void> {
  const [counts] = await session.rows<Record<string, number>>(
    `SELECT (SELECT count(*) FROM rule) AS rule, ${isSpatial(old) ? 0 : "(SELECT count(*) FROM placement)"} AS "placed primitive",
       (SELECT count(*) FROM layer WHERE source IS NOT NULL AND NOT is_dropped) AS "derived layer"`,
  );
  const held = Object.entries(counts).flatMap(([what, count]) => (count > 0 ? plural(count, what) : []));
  if (held.length > 0) {
    throw new TopostoreError(
      "cannot-promote",
      `"${dataset.name}" has ${held.join(" and ")}, which the free profile ${dataset.profile} cannot keep`,
      {
        hint: "Drop or remove them first.",
      },
    );
  }
  await dropStructure(session, old, dataset).catch((cause: unknown) => {
    if (!isDatabaseError(cause) || cause.code !== "2BP01") throw cause;
    throw new TopostoreError("dataset-in-use", `the primitives of "${dataset.name}" are in use: ${cause.detail}`, {
      hint: "Drop that first.",
      cause,
    });
  });
  await session.run("UPDATE feature SET loans = NULL WHERE loans IS NOT NULL");
}
