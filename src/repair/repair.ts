/** Rebuilds what can be derived from what is intact. It has the whole dataset in memory, as an import does. */
import { LOST_FEATURES } from "../audit/check-tables.js";
import { type Inspected, inspect } from "../audit/inspect.js";
import { findCrsDefinition, requireDataset } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import { describeFixture, type Fixture, findMissingFixtures } from "../db/fixtures.js";
import type { Session } from "../db/session.js";
import { type DatasetRow, schemaOf } from "../db/tables.js";
import { CurveBook } from "../geometry/curves/curve-book.js";
import type { Position } from "../geometry/shape.js";
import { CODES } from "../problems/codes.js";
import { isError, type Problem } from "../problems/problem.js";
import { isPlanar, layoutOf } from "../profiles/profiles.js";
import { noteColumns } from "../store/author.js";
import { crsOfSrid } from "../store/crs.js";
import { lockDataset } from "../store/datasets.js";
import { tableNames } from "../store/schema.js";
import { findClashes, rebuildSpace } from "../store/space/update.js";
import { type Lost, type Mend, type Plan, Planner } from "./plan.js";
import { readStock } from "./stock.js";
import {
  raiseCounters,
  restoreCurves,
  restoreKeys,
  restoreRoutines,
  writeBorders,
  writeRows,
  writeShapes,
} from "./write.js";

export interface RepairOptions {
  /** Without it, nothing is written. */
  apply?: boolean;
  /** Where a feature's true geometry cannot be told, takes that of its primitives. A missing feature counts as deleted. */
  guess?: boolean;
  author?: string;
  message?: string;
  lockTimeout?: number;
}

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

interface Diagnosis extends Plan {
  damage: Problem[];
  missing: Fixture[];
  lost: Lost[];
  /** Whether the complex of a 3D dataset is to be built again. */
  rebuilds?: boolean;
  steps: RepairStep[];
}

const damageIn = ({ findings }: Inspected): Problem[] =>
  findings.filter((finding) => isError(finding) && CODES[finding.code].kind === "finding");

export function repairDataset(database: Database, name: string, options: RepairOptions): Promise<RepairResult> {
  const outcome = (changeset: number | null, steps: RepairStep[], unrepaired: Problem[]): RepairResult => ({
    dataset: name,
    changeset,
    ok: unrepaired.length === 0,
    steps,
    unrepaired,
  });
  const work = async (session: Session): Promise<RepairResult> => {
    const dataset = await (options.apply
      ? lockDataset(session, name, options.lockTimeout)
      : requireDataset(session, name));
    const diagnosis = await diagnose(session, dataset, options.guess ?? false);
    const { steps, doubts, damage } = diagnosis;
    if (steps.length === 0) return outcome(null, steps, [...doubts, ...damage]);
    if (!options.apply)
      return outcome(null, steps, [...doubts, ...damage.filter((finding) => isBeyondRepair(finding, diagnosis))]);
    const next = { ...dataset, changeset: dataset.changeset + 1 };
    const failed = await carryOut(session, next, diagnosis, options);
    const left = damageIn(await inspect(session, await requireDataset(session, name), { near: 0 }));
    return outcome(next.changeset, steps, [...doubts, ...failed, ...left]);
  };
  return options.apply ? database.write(name, work) : database.read(name, work);
}

/** What is a user's own record, and not derived from anything. */
function isBeyondRepair({ code, subjects: [subject] }: Problem, { lost }: Diagnosis): boolean {
  if (code === "history-differs")
    return !subject.startsWith("counter:") && !lost.some(({ id }) => subject === `feature:${id}`);
  return (
    code === "layer-missing" || code === "derived-layer-differs" || (code === "duplicate-id" && subject.includes("/"))
  );
}

async function diagnose(session: Session, dataset: DatasetRow, mayGuess: boolean): Promise<Diagnosis> {
  await session.run("SAVEPOINT diagnosis");
  const damage = damageIn(await inspect(session, dataset, { near: 0 }));
  await session.run("ROLLBACK TO diagnosis");
  const nothing = { damage, missing: [], lost: [], steps: [], mends: [], frozen: [], doubts: [] };
  if (damage.length === 0 || damage.some(({ code }) => code === "table-damaged")) return nothing;
  const missing = await findMissingFixtures(session, schemaOf(dataset.name), layoutOf(dataset));
  const restoring = missing.map((fixture) => ({
    subject: `dataset:${dataset.name}`,
    action: `restore ${describeFixture(fixture)}`,
  }));
  if (damage.every(({ code }) => code === "schema-incomplete")) return { ...nothing, missing, steps: restoring };
  const lost = await session.rows<Lost>(
    `SELECT id, coalesce(layer || '/' || key, 'feature:' || id) AS name FROM (${LOST_FEATURES}) lost`,
  );
  const book = new CurveBook(await findCrsDefinition(session, dataset.srid), dataset);
  const plan = new Planner(await readStock(session, dataset), dataset, book).plan(lost, mayGuess);
  // Its primitives are all that is left of a feature in doubt.
  const rebuilds =
    layoutOf(dataset) === "solid" &&
    plan.doubts.length === 0 &&
    damage.some(({ subjects: [subject] }) => !/^(counter|changeset|layer):/.test(subject));
  const clashes = rebuilds
    ? await findClashes(session, { ...dataset, crs: await crsOfSrid(session, dataset.srid) })
    : [];
  if (clashes.length > 0) return { ...nothing, doubts: clashes };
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
    ...restoring,
  ];
  return { ...plan, damage, missing, rebuilds, lost: mayGuess ? lost : [], steps };
}

function describeMend({ subject, deleted, inserted, redrawn, boxes: [box] }: Mend): RepairStep {
  const [from, to] = [deleted, inserted].map((items) => new Set(items.map(({ table }) => table)));
  const actions = [...new Set([...to, ...from])].map(
    (table) => `${!to.has(table) ? "remove" : from.has(table) ? "rewrite" : "restore"} rows in ${table}`,
  );
  if (redrawn) actions.push(redrawn.isGuess ? "guess its geometry" : "redraw it");
  return { subject, action: actions.join(", "), ...(box && { location: [box[0], box[1]] }) };
}

async function carryOut(
  session: Session,
  dataset: DatasetRow,
  diagnosis: Diagnosis,
  options: RepairOptions,
): Promise<Problem[]> {
  const { mends, missing, lost, steps, damage } = diagnosis;
  const { name, changeset } = dataset;
  const isStructured = isPlanar(dataset);
  if (missing.some(({ statement }) => !statement)) await restoreRoutines(session, dataset);
  const { author, message } = noteColumns({ message: "Repair", ...options });
  const updated = mends.flatMap(({ subject, redrawn }) => (redrawn?.isGuess ? subject : []));
  await session.db.updateTable("topostore.dataset").set({ changeset }).where("name", "=", name).execute();
  // With no footprint, every edit that is under way computes again.
  await session.rows("INSERT INTO changeset (id, author, message, repaired, result) VALUES ($1, $2, $3, $4, $5)", [
    changeset,
    author,
    message,
    steps.length,
    JSON.stringify({ updated }),
  ]);
  await session.rows(
    `INSERT INTO history (feature, changeset, change, layer, key, version)
     SELECT id, $2, 'deleted', layer, key, version FROM (${LOST_FEATURES}) lost WHERE id = ANY ($1)`,
    [lost.map(({ id }) => id), changeset],
  );
  await writeRows(session, dataset, mends);
  await writeShapes(session, dataset, mends);
  if (diagnosis.doubts.length === 0) await restoreCurves(session, dataset);
  if (isStructured && damage.some(({ code }) => code !== "schema-incomplete")) await writeBorders(session, diagnosis);
  await raiseCounters(
    session,
    dataset,
    tableNames(dataset).filter((table) => `last_${table}` in dataset && table !== "rule"),
  );
  if (diagnosis.rebuilds) {
    const raised = await requireDataset(session, name);
    await rebuildSpace(session, raised, { ...raised, crs: await crsOfSrid(session, raised.srid) });
  }
  return restoreKeys(session, missing);
}
