/** Moves a dataset to another profile, in one transaction. */
import { requireLayers } from "../../db/catalogue.js";
import { type Database, RolledBack, unlessRolledBack } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import { findProfile, isSpatial, requirePlane } from "../../profiles/profiles.js";
import { findHeightClashes } from "../../rules/heights.js";
import { absentLayers, describeViolations, findViolations, impliedRules } from "../../rules/violations.js";
import type { PromoteOptions } from "../../values/options/writes.js";
import { noteColumns } from "../author.js";
import { lockDataset } from "../datasets.js";
import { recordChanges } from "../history/log.js";
import { checkFill, fillDataset } from "../import/fill.js";
import { adjustJoints } from "../joints.js";
import { coverageOf } from "../settings.js";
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
  warnings: Problem[];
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
    if (options.fill !== undefined) requirePlane(old, "fillings of gaps");
    const coverage = coverageOf(profile, options);
    const dataset = { ...old, profile: profile.name, ...coverage, changeset: old.changeset && old.changeset + 1 };
    const warnings = absentLayers(
      coverage,
      (await requireLayers(session)).map((layer) => layer.name),
    );
    const result: PromoteResult = {
      dataset: name,
      profile: profile.name,
      changeset: null,
      adjusted: [],
      repaired: [],
      warnings,
    };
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
    result.repaired = await (isSpatial(old) ? convertSpace : convertPlane)(
      session,
      old,
      dataset,
      options.onInvalid === "fix",
    );
    result.adjusted = await recordChanges(session, dataset.changeset);
    await adjustJoints(database, session, old, dataset, options.author);
    if (options.fill !== undefined) {
      checkFill(name, dataset, options.fill);
      await fillDataset(database, session, dataset, options.fill, { author: options.author });
    }
    refuse(profile, await findHeightClashes(session, dataset));
    const implied = impliedRules(dataset);
    if (implied.length > 0) {
      const broken = await describeViolations(session, dataset, await findViolations(session, { implied, rule: 0 }));
      // In space, all that a profile implies is that there is no gap.
      const hint = "Insert a solid that fills it, and then promote again.";
      refuse(profile, isSpatial(old) ? broken.map((gap) => ({ ...gap, hint })) : broken);
    }
    if (options.dryRun) throw new RolledBack(result);
    return { ...result, changeset: dataset.changeset || null };
  };
  return unlessRolledBack(database.write(name, work));
}
