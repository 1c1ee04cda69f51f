/** Rebuilds what can be derived from what is intact. */

import { SCHEMA_CODES } from "../../audit/check-schema.js";
import { LOST_FEATURES } from "../../audit/check-tables.js";
import { VALUE_CODES } from "../../audit/check-values.js";
import { inspect } from "../../audit/inspect.js";
import { originalCrs } from "../../catalog/crs/systems.js";
import { tableNames } from "../../catalog/schema.js";
import { requireDataset } from "../../db/catalogue.js";
import { originalDefinition } from "../../db/crs-rows.js";
import type { Database } from "../../db/database.js";
import { describeObject } from "../../db/schema/manifest.js";
import { withRowIdentity } from "../../db/schema/replica-identity.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import type { Position } from "../../geometry/shape.js";
import { CODES } from "../../problems/codes.js";
import { isError, type Problem } from "../../problems/problem.js";
import { storageOf } from "../../profiles/storage.js";
import type { RepairOptions } from "../../requests/options/writes.js";
import { referenceTo } from "../../values/names.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";
import { findClashes, rebuildSpace } from "../../write/storage/solid/update.js";
import { type Lost, type Mend, type Plan, Planner } from "./plan.js";
import { planSchema, restoreSchema } from "./schema.js";
import { StoredRows } from "./stored-rows.js";
import { describeValueMend, planValues, type ValueMend, writeValues } from "./values.js";
import {
  type Mended,
  raiseCounters,
  restoreCurves,
  restoreKeys,
  writeBorders,
  writeHistory,
  writeLosses,
  writeRows,
  writeShapes,
} from "./write.js";

export interface RepairStep {
  subject: string;
  /** What is done to it, in words. */
  action: string;
  location?: Position;
}

export interface RepairResult {
  dataset: string;
  /** Null for a plan, and if there was nothing to write. */
  changeset: number | null;
  /** Whether no damage is left, or would be. */
  ok: boolean;
  steps: RepairStep[];
  unrepaired: Problem[];
}

/** What is to be done to geometry, primitives and counters. */
interface RowPlan extends Plan {
  /** The findings that the plan answers. */
  damage: Problem[];
  lost: Lost[];
  /** Whether the complex of a 3D dataset is to be built again. */
  rebuilds?: boolean;
  steps: RepairStep[];
}

const NO_ROWS: RowPlan = { damage: [], lost: [], steps: [], mends: [], frozen: [], doubts: [] };

async function findErrors(session: Session, dataset: DatasetRow): Promise<Problem[]> {
  await session.run("SAVEPOINT diagnosis");
  const { findings } = await inspect(session, dataset, { near: 0 });
  await session.run("ROLLBACK TO diagnosis");
  return findings.filter(isError);
}

const findDamage = async (session: Session, dataset: DatasetRow): Promise<Problem[]> =>
  (await findErrors(session, dataset)).filter(({ code }) => CODES[code].kind === "finding");

export async function repairDataset(database: Database, name: string, options: RepairOptions): Promise<RepairResult> {
  const { changeset, steps, unrepaired } = await (options.apply
    ? withLock(database, name, options, (session, dataset) =>
        withRowIdentity(session, () => repair(database, session, dataset, options)),
      )
    : database.read(name, async (session) => repair(database, session, await requireDataset(session, name), options)));
  // A dataset that is dropped under a diagnosis looks damaged.
  if (!options.apply && unrepaired.length > 0) await database.confirm(name);
  return { dataset: name, changeset, ok: unrepaired.length === 0, steps, unrepaired };
}

type Outcome = Pick<RepairResult, "changeset" | "steps" | "unrepaired">;

async function repair(
  database: Database,
  session: Session,
  found: DatasetRow,
  options: RepairOptions,
): Promise<Outcome> {
  const { apply, guess = false } = options;
  const unchanged = (unrepaired: Problem[]): Outcome => ({ changeset: null, steps: [], unrepaired });
  const first = await findDamage(session, found);
  if (first.length === 0 || first.some(({ code }) => code === "table-damaged")) return unchanged(first);
  const schema = await planSchema(session, found);
  const restores = apply && schema.actions.length > 0;
  const obstacle = schema.obstacle ?? (restores ? await restoreSchema(session, found, schema) : undefined);
  if (obstacle) return unchanged([obstacle, ...first]);
  const dataset = await requireDataset(session, found.name);
  // While a function is wrong, the audit passes over all that needs it.
  const damage = restores ? await findDamage(session, dataset) : first;
  const values = await planValues(session, guess);
  const ofValues = new Set([
    ...values.mends.map(({ feature }) => referenceTo(feature.name)),
    ...values.doubts.map(({ subjects }) => subjects[0]),
  ]);
  const isOfValues = ({ code, subjects }: Problem): boolean => VALUE_CODES.includes(code) && ofValues.has(subjects[0]);
  const ofRows = damage.filter((finding) => !SCHEMA_CODES.includes(finding.code) && !isOfValues(finding));
  // A guess is a new version, which would vouch for values that are in doubt.
  const rows =
    ofRows.length > 0 ? await planRows(session, dataset, ofRows, guess && values.doubts.length === 0) : NO_ROWS;
  const doubts = [...values.doubts, ...rows.doubts];
  const steps = [
    ...values.mends.map(valueStep),
    ...rows.steps,
    ...[...schema.actions, ...schema.missing.map((object) => `restore ${describeObject(object)}`)].map((action) => ({
      subject: `dataset:${dataset.name}`,
      action,
    })),
  ];
  if (steps.length === 0) return unchanged([...doubts, ...damage]);
  if (!apply)
    return {
      changeset: null,
      steps,
      unrepaired: [...doubts, ...ofRows.filter((finding) => isBeyondRepair(finding, rows, values.mends))],
    };
  const note = { author: options.author, message: options.message ?? "Repair" };
  const repairing = new OpenChangeset(database, session, dataset, { kind: "repair", note });
  await repairing.beginBulk({ repaired: steps.length });
  await carryOut(session, { ...dataset, changeset: repairing.id }, rows, values.mends);
  const failed = await restoreKeys(session, schema.missing);
  await session.runClosingSteps();
  const { changeset } = await repairing.close();
  // A guess accepts damage that may have broken a rule. To refuse it would leave no way to edit there, so that is reported.
  const left = await findErrors(session, await requireDataset(session, dataset.name));
  return { changeset, steps, unrepaired: [...doubts, ...failed, ...left] };
}

/** What is a user's own record, and not derived from anything. */
function isBeyondRepair({ code, subjects: [subject] }: Problem, { lost }: RowPlan, values: ValueMend[]): boolean {
  if (code === "history-differs")
    return !subject.startsWith("counter:") && !lost.some(({ id }) => subject === `feature:${id}`);
  if (code === "layer-missing")
    return !values.some(
      ({ feature, name }) => subject === `layer:${feature.name.layer}` && name.layer !== feature.name.layer,
    );
  return (
    code === "derived-layer-differs" ||
    code === "properties-altered" ||
    (code === "duplicate-id" && subject.includes("/"))
  );
}

function valueStep(mend: ValueMend): RepairStep {
  const { name, location } = mend.feature;
  return { subject: referenceTo(name), action: describeValueMend(mend), ...(location && { location }) };
}

async function planRows(session: Session, dataset: DatasetRow, damage: Problem[], mayGuess: boolean): Promise<RowPlan> {
  const lost = await session.rows<Lost>(
    `SELECT id, coalesce(layer || '/' || key, 'feature:' || id) AS name FROM (${LOST_FEATURES}) lost`,
  );
  const book = new CurveBook(originalDefinition(dataset), dataset);
  const plan = await new Planner(new StoredRows(session, dataset), dataset, book).plan(lost, mayGuess);
  // Its primitives are all that is left of a feature in doubt.
  const rebuilds =
    storageOf(dataset).name === "solid" &&
    plan.doubts.length === 0 &&
    damage.some(({ subjects: [subject] }) => !/^(counter|changeset|layer):/.test(subject));
  const clashes = rebuilds ? await findClashes(session, { ...dataset, crs: await originalCrs(session, dataset) }) : [];
  if (clashes.length > 0) return { ...NO_ROWS, doubts: clashes };
  const steps = [
    ...plan.mends.map(describeMend),
    ...(rebuilds ? [{ subject: `dataset:${dataset.name}`, action: "build its complex again from its features" }] : []),
    ...(mayGuess ? lost : []).map(({ name }) => ({ subject: name, action: "record it as deleted" })),
    ...damage.flatMap(({ code, subjects: [subject], location }) =>
      code === "border-differs" || code === "curve-differs"
        ? { subject, action: `work out its ${code === "border-differs" ? "borders" : "curves"} again`, location }
        : subject.startsWith("counter:")
          ? { subject, action: "raise it" }
          : [],
    ),
  ];
  return { ...plan, damage, rebuilds, lost: mayGuess ? lost : [], steps };
}

function describeMend({ subject, deleted, inserted, redrawn, boxes: [box] }: Mend): RepairStep {
  const [from, to] = [deleted, inserted].map((items) => new Set(items.map(({ table }) => table)));
  const actions = [...new Set([...to, ...from])].map(
    (table) => `${!to.has(table) ? "remove" : from.has(table) ? "rewrite" : "restore"} rows in ${table}`,
  );
  if (redrawn) actions.push(redrawn.isGuess ? "guess its geometry" : "redraw it");
  return { subject, action: actions.join(", "), ...(box && { location: [box[0], box[1]] }) };
}

async function carryOut(session: Session, dataset: DatasetRow, rows: RowPlan, values: ValueMend[]): Promise<void> {
  const { mends, lost, damage } = rows;
  await writeValues(session, values);
  await writeLosses(session, dataset, lost);
  await writeRows(session, dataset, mends);
  await writeShapes(session, dataset, mends);
  await writeHistory(session, dataset, [
    ...values.map(
      ({ feature: { id, isUnknown }, isGuess }): Mended => ({
        id,
        change: !isGuess ? "adjusted" : isUnknown ? "created" : "updated",
      }),
    ),
    ...mends.flatMap(({ redrawn }): Mended[] =>
      redrawn ? [{ id: redrawn.holder.id, change: redrawn.isGuess ? "updated" : "adjusted" }] : [],
    ),
  ]);
  if (damage.length === 0) return;
  if (rows.doubts.length === 0) await restoreCurves(session, dataset);
  if (storageOf(dataset).name === "planar") await writeBorders(session, rows);
  await raiseCounters(
    session,
    dataset,
    tableNames(dataset).filter((table) => `last_${table}` in dataset && table !== "rule"),
  );
  if (rows.rebuilds) {
    const raised = await requireDataset(session, dataset.name);
    await rebuildSpace(session, raised, { ...raised, crs: await originalCrs(session, raised) });
  }
}
