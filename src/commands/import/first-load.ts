/** An import into a dataset that has never had a changeset: a bulk load, of one run of the kernel or of one for each strip. */

import { addDataset, lockDataset, lockName } from "../../catalog/datasets.js";
import { saveLayer } from "../../catalog/layers.js";
import { addKeys } from "../../catalog/schema.js";
import { findDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { type Problem, problem } from "../../problems/problem.js";
import { checkSettings } from "../../profiles/settings.js";
import { storageOf } from "../../profiles/storage.js";
import { impliedRules } from "../../rules/violations.js";
import { analyze, loadComplex, recordLoadedValues, runLoads } from "../../write/bulk/load.js";
import { findRepairs, type Losses } from "../../write/bulk/repairs.js";
import { Structure, slackOf } from "../../write/bulk/structure.js";
import { OpenChangeset } from "../../write/changeset.js";
import { loadSpace } from "../../write/storage/solid/update.js";
import { type Batches, budgetOf, planBatches } from "./batches.js";
import { closeImport, entryOf } from "./closing.js";
import { featureLoad } from "./feature-load.js";
import { insertFeatures } from "./insertion.js";
import type { ImportResult, Prepared } from "./options.js";
import { freeCollapse } from "./screening.js";

/**
 * In cells. Each run that crosses a stored segment can bend it by most of a cell, and a feature on the seam must still
 * find it. An edit's own reach would close real slivers that one run keeps.
 */
const SEAM_REACH = 8;

/** Returns undefined, with nothing written, if someone else has committed first. */
export async function loadFirst(
  database: Database,
  name: string,
  prepared: Prepared,
): Promise<ImportResult | undefined> {
  const { settings, options } = prepared;
  const load = new FirstLoad(prepared);
  const needsTables =
    load.batches || impliedRules(settings).length > 0 || options.fill !== undefined || settings.z === "strict";
  if (options.dryRun && !needsTables)
    return prepared.describe({ changeset: null, repaired: [...load.repairs().values()], warnings: [], filled: 0 });

  const work = async (session: Session): Promise<ImportResult | undefined> => {
    await session.run("SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'");
    await lockName(session, name);
    const existing = (await findDataset(session, name)) && (await lockDataset(session, name));
    if (existing) checkSettings(existing, settings);
    if (existing?.changeset) return undefined;
    const dataset = existing ?? (await addDataset(session, name, settings));
    const changeset = new OpenChangeset(database, session, dataset, entryOf(prepared));
    await changeset.beginBulk({ loaded: prepared.batch.features.length });
    await load.write(changeset, !existing);
    return closeImport(changeset, prepared, load.repairs(), load.warnings);
  };
  return database.write(name, work, options.lockTimeout);
}

class FirstLoad {
  readonly batches: Batches | undefined;
  /** If all features fit in one run, that is made before any lock is taken. */
  private readonly whole: Structure | undefined;
  private readonly losses: Losses = new Map();
  readonly warnings: Problem[] = [];

  constructor(private readonly prepared: Prepared) {
    const { settings, batch, options } = prepared;
    if (storageOf(settings).keepsGeometry) return;
    const budget = budgetOf(options.memory);
    this.batches = planBatches(batch.shapes, budget, slackOf(settings, batch.book));
    if (!this.batches) this.whole = new Structure(batch.shapes, batch.invalid.keys(), settings, batch.book);
    else if (this.batches.bytes > 1.5 * budget) this.warnings.push(overBudget(this.batches.bytes, budget));
  }

  repairs(): Map<number, Problem> {
    const { batch } = this.prepared;
    return findRepairs(batch, (f) => this.whole?.complex.collapse(f) ?? this.losses.get(f) ?? freeCollapse(batch, f));
  }

  async write(changeset: OpenChangeset, isBare: boolean): Promise<void> {
    const { session, dataset } = changeset;
    const { layers, batch, complex, report } = this.prepared;
    for (const layer of layers) await saveLayer(session, layer);
    const before = [featureLoad(batch, dataset.srid, this.whole)];
    const onProgress = (done: number): void => report("writing", done);
    if (this.batches) await this.writeStrips(session, dataset, this.batches.strips);
    else if (this.whole) await loadComplex(session, dataset, this.whole, (f) => f + 1, { before, onProgress });
    else if (complex) await loadSpace(session, dataset, complex, (f) => f + 1, { before, onProgress });
    else await runLoads(session, before, onProgress);
    report("indexing", 0);
    await recordLoadedValues(session);
    if (isBare) await addKeys(session, dataset);
    report("indexing", 0.8);
    await analyze(session, dataset);
    const reach = dataset.tolerance > 0 ? undefined : SEAM_REACH;
    for (const members of this.batches?.seam ?? []) {
      const insertion = { members, lastId: 0, reach };
      for (const [f, loss] of (await changeset.edit((buffer) => insertFeatures(buffer, this.prepared, insertion)))
        .losses)
        this.losses.set(f, loss);
    }
  }

  private async writeStrips(session: Session, dataset: DatasetRow, strips: number[][]): Promise<void> {
    let counted = dataset;
    for (const [i, members] of strips.entries()) {
      const onProgress = (done: number): void => this.prepared.report("writing", (i + done) / strips.length);
      counted = await this.writeStrip(session, counted, members, onProgress);
    }
  }

  private writeStrip(
    session: Session,
    dataset: DatasetRow,
    members: number[],
    onProgress: (done: number) => void,
  ): Promise<DatasetRow> {
    const { batch, settings } = this.prepared;
    const shapes = new ShapeList();
    for (const f of members) shapes.add(batch.shapes.get(f));
    const invalid = [...members.keys()].filter((i) => batch.invalid.has(members[i]));
    const structure = new Structure(shapes, invalid, settings, batch.book);
    members.forEach((f, i) => {
      const loss = structure.complex.collapse(i);
      if (loss) this.losses.set(f, loss);
    });
    const before = [featureLoad(batch, dataset.srid, structure, members)];
    return loadComplex(session, dataset, structure, (i) => members[i] + 1, { before, onProgress });
  }
}

const overBudget = (bytes: number, budget: number): Problem =>
  problem(
    "over-budget",
    `one batch needed about ${Math.ceil(bytes / 1e6)} MB, not ${budget / 1e6}, because large features leave no place to divide the data`,
    { hint: "The result is whole. To need less, cut features that span many others into parts." },
  );
