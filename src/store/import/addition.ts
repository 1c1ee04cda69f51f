/** An import into a dataset that has data: one changeset that inserts all of the features. */
import { type Database, RolledBack, unlessRolledBack } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { refuseErrors } from "../../problems/problem.js";
import { isSpatial } from "../../profiles/profiles.js";
import { describeViolations, impliedRules, mayHaveRules } from "../../rules/violations.js";
import { lockDataset } from "../datasets.js";
import type { EditResult } from "../edit/changeset.js";
import { commit, type Job } from "../edit/commit.js";
import { Instalments } from "../edit/instalments.js";
import { recordChanges } from "../history/log.js";
import { keyAfter, keyNumber } from "../names.js";
import { checkSettings } from "../settings.js";
import { budgetOf, planInstalments } from "./batches.js";
import { fillDraft, fillInstalments } from "./fill.js";
import { type Inserted, insertFeatures } from "./insertion.js";
import { recordLoad } from "./load.js";
import type { ImportResult, Prepared } from "./options.js";
import { findRepeat, keepReceipt } from "./receipt.js";
import { findRepairs, keepOriginals, type Losses } from "./repairs.js";

export function addToDataset(database: Database, name: string, prepared: Prepared): Promise<ImportResult> {
  const { batch, settings, options } = prepared;
  const groups = isSpatial(settings) ? [] : planInstalments(batch.shapes, budgetOf(options.memory));
  return groups.length > 1
    ? unlessRolledBack(database.write(name, (session) => addInGroups(session, name, prepared, groups)))
    : addAtOnce(database, name, prepared);
}

type Added = Inserted & { filled?: number };

/** As any edit, it is computed without the lock. */
async function addAtOnce(database: Database, name: string, prepared: Prepared): Promise<ImportResult> {
  const { batch, note, retry, options } = prepared;
  const { fill, dryRun, lockTimeout } = options;
  const describe = ({ changeset, adjusted, warnings }: EditResult, added?: Added): ImportResult =>
    prepared.describe({
      changeset,
      adjusted,
      repaired: [...findRepairs(batch, (f) => added?.losses.get(f)).values()],
      warnings: warnings.filter(({ rule }) => rule !== undefined),
      filled: added?.filled ?? 0,
    });
  const job: Job<Added> = {
    note,
    digest: retry?.digest,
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
    async afterwards(session, added, difference) {
      const { ids, losses } = added;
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
      if (retry) await keepReceipt(session, retry, describe(difference.result, added));
    },
  };
  const { result, value } = await commit(database, name, job, { dryRun, lockTimeout });
  // Without a value, another sending of this import has committed in the meantime.
  const repeat = value ? undefined : await database.read(name, (session) => findRepeat(session, retry, name));
  return repeat ?? describe(result, value);
}

async function addInGroups(
  session: Session,
  name: string,
  prepared: Prepared,
  groups: number[][],
): Promise<ImportResult> {
  const { batch, settings, options } = prepared;
  const dataset = await lockDataset(session, name, options.lockTimeout);
  const repeat = await findRepeat(session, prepared.retry, name);
  if (repeat) return repeat;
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
  const result = prepared.describe({ changeset: id, adjusted, repaired: [...repairs.values()], warnings, filled });
  if (options.dryRun) throw new RolledBack({ ...result, changeset: null });
  await keepReceipt(session, prepared.retry, result);
  return result;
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
