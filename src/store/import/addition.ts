/** An import into a dataset that has data: one changeset that inserts all of the features. */
import { type Database, RolledBack, unlessRolledBack } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { refuseErrors } from "../../problems/problem.js";
import { isSpatial } from "../../profiles/profiles.js";
import { describeViolations, impliedRules, mayHaveRules } from "../../rules/violations.js";
import { lockDataset } from "../datasets.js";
import { commit, type Job } from "../edit/commit.js";
import { Instalments } from "../edit/instalments.js";
import { recordChanges } from "../history/log.js";
import { keyAfter, keyNumber } from "../names.js";
import { checkSettings } from "../settings.js";
import { budgetOf, planInstalments } from "./batches.js";
import { fillDraft, fillInstalments } from "./fill.js";
import { type Inserted, insertFeatures } from "./insertion.js";
import { recordLoad } from "./load.js";
import type { Prepared, Stored } from "./options.js";
import { findRepairs, keepOriginals, type Losses } from "./repairs.js";

export function addToDataset(database: Database, name: string, prepared: Prepared): Promise<Stored> {
  const { batch, settings, options } = prepared;
  const groups = isSpatial(settings) ? [] : planInstalments(batch.shapes, budgetOf(options.memory));
  return groups.length > 1
    ? unlessRolledBack(database.write(name, (session) => addInGroups(session, name, prepared, groups)))
    : addAtOnce(database, name, prepared);
}

/** As any edit, it is computed without the lock. */
async function addAtOnce(database: Database, name: string, prepared: Prepared): Promise<Stored> {
  const { batch, note, options } = prepared;
  const { fill, dryRun, lockTimeout } = options;
  const job: Job<Inserted & { filled?: number }> = {
    note,
    async work(draft) {
      checkSettings(draft.start.dataset, prepared.settings);
      const inserted = await insertFeatures(draft, prepared, { members: [...batch.features.keys()] });
      prepared.report("writing", 0);
      return inserted;
    },
    ...(fill !== undefined && {
      async complete(draft, added, writer) {
        added.filled = await fillDraft(draft, writer, fill);
      },
    }),
    async afterwards(session, { ids, losses }, difference) {
      for (const [f, id] of ids) batch.features[f].key = difference.keyOf(id) ?? batch.features[f].key;
      await keepOriginals(
        session,
        batch,
        findRepairs(batch, (f) => losses.get(f)),
        {
          ...difference.draft.start.dataset,
          changeset: difference.result.changeset ?? 0,
        },
      );
    },
  };
  const { result, value } = await commit(database, name, job, { dryRun, lockTimeout });
  return {
    changeset: result.changeset,
    adjusted: result.adjusted,
    repaired: [...findRepairs(batch, (f) => value?.losses.get(f)).values()],
    warnings: result.warnings.filter(({ rule }) => rule !== undefined),
    filled: value?.filled ?? 0,
  };
}

async function addInGroups(session: Session, name: string, prepared: Prepared, groups: number[][]): Promise<Stored> {
  const { batch, settings, options } = prepared;
  const dataset = await lockDataset(session, name, options.lockTimeout);
  checkSettings(dataset, settings);
  await countKeysOn(session, prepared);
  const id = await recordLoad(session, dataset, prepared);
  const instalments = new Instalments(session, name, settings.crs, { id, hasHistory: true });
  const losses: Losses = new Map();
  for (const [i, members] of groups.entries()) {
    const insertion = { members, lastId: dataset.last_feature };
    for (const [f, loss] of (await instalments.add((draft) => insertFeatures(draft, prepared, insertion))).losses)
      losses.set(f, loss);
    prepared.report("writing", (i + 1) / groups.length);
  }
  const filled = await fillInstalments(session, { ...dataset, changeset: id }, instalments, options.fill);
  const violations = mayHaveRules(dataset) ? await instalments.violations(impliedRules(dataset)) : [];
  const warnings = await describeViolations(session, dataset, violations, true);
  refuseErrors(warnings);
  const adjusted = await recordChanges(session, id);
  const repairs = findRepairs(batch, (f) => losses.get(f));
  await keepOriginals(session, batch, repairs, { ...dataset, changeset: id });
  const stored = { changeset: id, adjusted, repaired: [...repairs.values()], warnings, filled };
  if (options.dryRun) throw new RolledBack({ ...stored, changeset: null });
  return stored;
}

/** Gives the features without a key of their own the numbers after all that their layer has, or is about to have. */
async function countKeysOn(session: Session, { batch: { features } }: Prepared): Promise<void> {
  const layers = await session.db.selectFrom("layer").select(["name", "last_key"]).execute();
  const last = new Map(layers.map(({ name, last_key }) => [name, Number(last_key)]));
  for (const { layer, key, isCounted } of features)
    if (!isCounted) last.set(layer, Math.max(last.get(layer) ?? 0, keyNumber(key)));
  for (const feature of features.filter(({ isCounted }) => isCounted)) {
    feature.key = keyAfter(last.get(feature.layer) ?? 0, feature.layer);
    last.set(feature.layer, Number(feature.key));
  }
}
