/** Checks a dataset from its rows alone, on one snapshot. */

import { requireLayers } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import { isDatabaseError } from "../db/errors.js";
import { isRoutine } from "../db/schema/definitions/faults.js";
import { describeObject } from "../db/schema/manifest.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import { CODES } from "../problems/codes.js";
import { isError, type Problem, problem } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { storageOf } from "../profiles/storage.js";
import { findHeightClashes } from "../rules/heights.js";
import { absentLayers, describeViolations, findViolations, impliedRules, mayHaveRules } from "../rules/violations.js";
import { checkCurves } from "./check-curves.js";
import { checkDrafts } from "./check-drafts.js";
import { describeSchemaFaults, findSchemaFaults, type SchemaFaults } from "./check-schema.js";
import { checkDerived, checkTables } from "./check-tables.js";
import { checkValues, VALUE_CODES } from "./check-values.js";
import { collate } from "./collate.js";
import { Lanes, SETTINGS } from "./lanes.js";
import { inspectionOf } from "./scope.js";
import type { TileResult } from "./tile/tile.js";
import { boxesSql, planTiles, TILE_BYTES } from "./tiling.js";

export interface Inspecting {
  /** By default everything, and then also what has no place. */
  boxes?: Box[];
  near: number;
  /** Where to get more connections, and how many. Not for a transaction that has written. */
  helpers?: { database: Database; count: number };
  tileBytes?: number;
}

export interface Inspected {
  findings: Problem[];
  checked: TileResult["checked"];
}

/** An undefined schema, table or column, or a value that cannot be cast. */
const DAMAGED_TABLE = /^(3F000|42P01|42703|42846|42883|22P02)$/;
const NOTHING = { nodes: 0, edges: 0, faces: 0, features: 0 };

export async function inspect(session: Session, dataset: DatasetRow, how: Inspecting): Promise<Inspected> {
  const damaged = (fault: string): Inspected => ({
    findings: [
      problem("table-damaged", fault, {
        subjects: [`dataset:${dataset.name}`],
        hint: "Restore the dataset from a backup.",
      }),
    ],
    checked: NOTHING,
  });
  try {
    await session.run(SETTINGS);
    const faults = await findSchemaFaults(session, dataset);
    const tables = faults.missing.filter(({ kind }) => kind === "table").map(describeObject);
    return tables.length > 0
      ? damaged(`it lacks ${listSome(tables)}`)
      : await inspectRows(session, dataset, how, faults);
  } catch (error) {
    const cause = error instanceof Error && !isDatabaseError(error) ? error.cause : error;
    if (!isDatabaseError(cause) || !DAMAGED_TABLE.test(cause.code ?? "")) throw error;
    return damaged(`the tables cannot be read: ${cause.message}`);
  }
}

async function inspectRows(
  session: Session,
  dataset: DatasetRow,
  how: Inspecting,
  faults: SchemaFaults,
): Promise<Inspected> {
  const { boxes, near, helpers, tileBytes = TILE_BYTES } = how;
  const { name: storage, keepsGeometry } = storageOf(dataset);
  const hasRoutines = !faults.definitions.some(isRoutine);
  const alteredViews = faults.definitions.flatMap(({ kind, name }) => (kind === "view" ? name : []));
  const hasIndexes = !faults.missing.some(({ kind }) => kind === "index" || kind === "primary key");
  const fetching = { dataset, near, canMeasure: hasRoutines, hasIndexes };
  let general: Problem[] = [];
  const first = async (): Promise<void> => {
    if (!boxes) general = await checkTables(session, dataset, alteredViews);
    general = general.concat(await checkValues(session, boxes));
  };
  const plans = await planTiles(session, keepsGeometry, boxes, tileBytes);
  const tiles = await new Lanes(plans, fetching).run(session, first, helpers);
  if (storage === "solid") tiles.push(await (await import("./space/inspect.js")).inspectSpace(session, dataset, plans));
  const shore = boxes ? [] : tiles.flatMap((tile) => tile.shore);
  if (shore.length > 0)
    tiles.push(...(await new Lanes([{ boxes: [], shore }], fetching).run(session, async () => undefined)));
  const damage = collate(
    [...tiles.flatMap((tile) => tile.findings), ...general],
    tiles.flatMap((tile) => tile.excused),
  );
  const toGeometry = damage.filter(({ code }) => CODES[code].kind === "finding" && !VALUE_CODES.includes(code));
  // Derived layers and rules are decided from the primitives, and would only echo damage to those.
  const isIntact = hasRoutines && toGeometry.length === 0;
  const areSealed = toGeometry.every(({ code }) => code === "border-differs");
  const hasTrueGroups = !damage.some(({ code }) => code === "properties-altered");
  const findings = [
    ...describeSchemaFaults(faults, dataset),
    ...damage,
    ...(areSealed
      ? [...(await checkCurves(session, dataset, boxes)), ...(await checkHeights(session, dataset, boxes))]
      : []),
    ...(boxes ? [] : await checkDrafts(session, dataset)),
    ...(isIntact ? await checkLayers(session, dataset, boxes, hasTrueGroups) : []),
  ];
  const total = (kind: keyof typeof NOTHING): number => tiles.reduce((sum, { checked }) => sum + checked[kind], 0);
  return {
    findings: [...findings.filter(isError), ...findings.filter((finding) => !isError(finding))],
    checked: { nodes: total("nodes"), edges: total("edges"), faces: total("faces"), features: total("features") },
  };
}

async function checkHeights(session: Session, dataset: DatasetRow, boxes: Box[] | undefined): Promise<Problem[]> {
  const near =
    boxes &&
    dataset.z === "strict" &&
    (await session.rows<{ id: number }>(`SELECT DISTINCT id FROM feature JOIN ${boxesSql(boxes)} ON geom && b`));
  return findHeightClashes(session, dataset, near ? near.map(({ id }) => id) : undefined);
}

/** A derived layer groups features by a property, and would echo one that was altered. So would a rule that reads values. */
async function checkLayers(
  session: Session,
  dataset: DatasetRow,
  boxes: Box[] | undefined,
  hasTrueGroups: boolean,
): Promise<Problem[]> {
  const derived = boxes || !hasTrueGroups || storageOf(dataset).keepsGeometry ? [] : await checkDerived(session);
  if (!mayHaveRules(dataset)) return derived;
  const violations = await findViolations(session, {
    implied: impliedRules(dataset),
    ...(boxes && (await inspectionOf(session, boxes, storageOf(dataset).hasPrimitives))),
    ...(!hasTrueGroups && { geometryOnly: true }),
  });
  const layers = await requireLayers(session);
  return [
    ...absentLayers(
      dataset,
      layers.map(({ name }) => name),
    ),
    ...derived,
    ...(await describeViolations(session, dataset, violations)),
  ];
}
