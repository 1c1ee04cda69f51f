/** Moves a dataset to another profile, in one transaction. */

import { liveDrafts } from "../../catalog/drafts/drafts.js";
import { dropDraftSchema, refreshDraftSchema } from "../../catalog/drafts/schema.js";
import { requireDataset, requireLayers } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { findProfile, is3d, type Profile, require2d } from "../../profiles/profiles.js";
import { coverageOf } from "../../profiles/settings.js";
import { storageOf } from "../../profiles/storage.js";
import type { PromoteOptions } from "../../requests/options/writes.js";
import { absentLayers, PARTITION } from "../../rules/violations.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";
import { checkFill, fillGaps, findGaps, profileGaps } from "../../write/gaps.js";
import { adjustJoints } from "./joints.js";
import { convertPlane } from "./plane.js";
import { refuse } from "./refusal.js";
import { convertSpace } from "./space.js";

export interface PromoteResult {
  dataset: string;
  profile: string;
  /** Null for a dry run, for a dataset that has had none, and if there was nothing to change. */
  changeset: number | null;
  /** The features, as `layer/key`, that it rounded to the grid or gave their neighbours' vertices. */
  adjusted: string[];
  repaired: Problem[];
  /** With `fill`, how many features fill gaps. They are in the next changeset. */
  filled?: number;
  warnings: Problem[];
}

export function promoteDataset(
  database: Database,
  name: string,
  to: string,
  options: PromoteOptions,
): Promise<PromoteResult> {
  const profile = findProfile(to);
  const { author, fill, dryRun } = options;
  return withLock(database, name, options, async (session, old) => {
    checkDimension(old, profile);
    if (fill !== undefined) require2d(old, "fillings of gaps");
    const coverage = coverageOf(profile, options);
    const layers = (await requireLayers(session)).map((layer) => layer.name);
    const outcome = {
      dataset: name,
      profile: profile.name,
      changeset: null,
      adjusted: [],
      repaired: [],
      warnings: absentLayers(coverage, layers),
    };
    if (old.profile === profile.name && String([old.cover, old.extent]) === String([coverage.cover, coverage.extent]))
      return outcome;
    if (storageOf(old) !== storageOf({ profile: profile.name })) await leaveDrafts(session, name);
    const settings = { profile: profile.name, ...coverage };
    await session.db.updateTable("topostore.dataset").set(settings).where("name", "=", name).execute();
    const note = { author, message: options.message ?? `Promote from ${old.profile} to ${profile.name}` };
    const promotion = new OpenChangeset(database, session, { ...old, ...settings }, { kind: "promote", note, dryRun });
    // A dataset that has had no changeset has no features, and keeps an empty log.
    if (old.changeset > 0) await promotion.beginBulk({ profile: profile.name });
    const dataset = await requireDataset(session, name);
    const convert = is3d(old) ? convertSpace : convertPlane;
    const repaired = await convert(session, old, dataset, options);
    await refreshDraftSchema(session, dataset);
    await adjustJoints(database, session, old, dataset, author);
    const filling = fill !== undefined && { filled: await fillAll(database, promotion, fill, author) };
    // In space, all that a profile implies is that there is no gap.
    const hinted = (found: Problem): Problem =>
      is3d(old) && found.code === "gap"
        ? { ...found, hint: "Insert a solid that fills it, and then promote again." }
        : found;
    const { changeset, adjusted } = await promotion.close((problems) => refuse(profile, problems.map(hinted)));
    return { ...outcome, changeset, adjusted, repaired, ...filling };
  });
}

/** A draft keeps its shapes as the storage of its base did, and its schema is made for that storage. */
async function leaveDrafts(session: Session, name: string): Promise<void> {
  const drafts = (await liveDrafts(session)).map((draft) => draft.name);
  if (drafts.length === 0) return dropDraftSchema(session, name);
  throw new TopostoreError(
    "cannot-promote",
    `"${name}" cannot change between free and structured while it has drafts: ${listSome(drafts)}`,
    {
      subjects: drafts.map((draft) => `draft:${draft}`),
      hint: "Merge or discard them first.",
    },
  );
}

function checkDimension(old: DatasetRow, { name, space }: Profile): void {
  if (is3d(old) === (space === 3)) return;
  throw new TopostoreError(
    "cannot-promote",
    `"${old.name}" has the profile ${old.profile}, and cannot become ${space}D`,
    {
      hint: `Export it, and import that into a new dataset with --profile ${name}.`,
    },
  );
}

/** Fills every gap of the new profile, or else every uncovered face, in a changeset of its own. Returns how many there were. */
async function fillAll(database: Database, promotion: OpenChangeset, layer: string, author?: string): Promise<number> {
  const { session, dataset } = promotion;
  checkFill(dataset.name, dataset, layer);
  const gaps = await findGaps(promotion, layer, [profileGaps(dataset)[0] ?? PARTITION]);
  const entry = { kind: "edit", note: { author, message: `Fill gaps into ${layer}` } } as const;
  const filling = new OpenChangeset(database, session, await requireDataset(session, dataset.name), entry);
  await fillGaps(filling, layer, gaps);
  await filling.close();
  return gaps.length;
}
