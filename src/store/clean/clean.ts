/** Cleans a layer as one changeset, which is computed under the lock. */
import type { Database } from "../../db/database.js";
import type { Position } from "../../geometry/shape.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { requirePlanar } from "../../profiles/profiles.js";
import { commit, type Job } from "../edit/commit.js";
import type { Draft } from "../edit/draft.js";
import { checkNoteForm } from "../edit/validate.js";
import { cleanAreas } from "./areas.js";
import { type Awarding, OVERLAP_RULES } from "./award.js";
import { cleanLines } from "./lines.js";

export interface CleanOptions extends Awarding {
  /** Without it, nothing is written. */
  apply?: boolean;
  /** An overlap goes to the feature with the highest value in this field. */
  by?: string;
  /** How far a line may be trimmed or extended. By default 0.1. */
  distance?: number;
  author?: string;
  message?: string;
  lockTimeout?: number;
}

export interface FeatureChange {
  feature: string;
  measure: "area" | "length";
  before: number;
  gained: number;
  lost: number;
}

export interface CleanResult {
  dataset: string;
  layer: string;
  /** Null for a preview, and if there was nothing to clean. */
  changeset: number | null;
  cleaned: { overlaps: number; gaps: number; overshoots: number; undershoots: number };
  /** The largest change for its size first. */
  changes: FeatureChange[];
  /** The gaps that stay. */
  enclaves: { area: number; location: Position }[];
  warnings: Problem[];
}

type Report = Pick<CleanResult, "cleaned" | "changes" | "enclaves" | "warnings">;

class NothingToClean extends Error {}

const LARGE = 0.01;

function checkOptions({ overlaps, gaps = 0, distance = 0 }: CleanOptions): void {
  if (overlaps !== undefined && !OVERLAP_RULES.includes(overlaps))
    throw new TopostoreError("invalid-argument", `overlaps cannot go to "${overlaps}"`, {
      hint: `Choose from: ${OVERLAP_RULES.join(", ")}.`,
    });
  const odd = [gaps, distance].find((size) => !(size >= 0 && Number.isFinite(size)));
  if (odd !== undefined)
    throw new TopostoreError("invalid-argument", `${odd} cannot be a size`, { hint: "Give 0 or more." });
}

export async function cleanLayer(
  database: Database,
  name: string,
  layer: string,
  options: CleanOptions,
): Promise<CleanResult> {
  checkOptions(options);
  checkNoteForm(options);
  let report: Report | undefined;
  const job: Job<void> = {
    note: { author: options.author, message: options.message ?? `Clean ${layer}` },
    work: async (draft) => requirePlanar(draft.start.dataset, "overlaps, gaps and dangles"),
    async complete(draft) {
      report = await clean(draft, layer, options);
      if (report.changes.length === 0) throw new NothingToClean();
    },
  };
  const { changeset = null, warnings = [] } = await commit(database, name, job, {
    dryRun: !options.apply,
    lockTimeout: options.lockTimeout,
  }).then(
    ({ result }) => result,
    (error: unknown) => (error instanceof NothingToClean ? { changeset: null, warnings: [] } : Promise.reject(error)),
  );
  const done = report as Report;
  return { dataset: name, layer, changeset, ...done, warnings: [...done.warnings, ...warnings] };
}

async function clean(draft: Draft, layer: string, options: CleanOptions): Promise<Report> {
  await draft.session.rows("SELECT _require_fields($1, $2)", [draft.layers.get(layer).name, [options.by ?? null]]);
  draft.layers.refuseDerived(layer);
  const { awards, left } = await cleanAreas(draft, layer, options);
  const fixes = await cleanLines(draft, layer, options.distance ?? 0.1);
  const steps = [
    ...[...awards].flatMap(([{ cover, area, location }, winner]) =>
      (cover.length > 0 ? cover.filter((id) => id !== winner) : [winner]).map((id) => ({
        id,
        measure: "area" as const,
        by: id === winner ? area : -area,
        location,
      })),
    ),
    ...fixes.map(({ dangle, kind, length }) => ({
      id: dangle.feature,
      measure: "length" as const,
      by: kind === "overshoot" ? -length : length,
      location: dangle.at,
    })),
  ];
  const sizes = await draft.session.rows<{ id: number; area: number; length: number }>(
    "SELECT id, area_of(geom) AS area, length_of(ST_CollectionExtract(geom, 2)) AS length FROM feature WHERE id = ANY ($1)",
    [steps.map(({ id }) => id)],
  );
  const sizeOf = new Map(sizes.map((size) => [size.id, size]));
  const changes = new Map<string, FeatureChange & { location: Position }>();
  for (const { id, measure, by, location } of steps.sort((a, b) => Math.abs(b.by) - Math.abs(a.by))) {
    const change = changes.get(`${id} ${measure}`) ?? {
      feature: draft.nameOf(id) ?? "",
      measure,
      before: sizeOf.get(id)?.[measure] ?? 0,
      gained: 0,
      lost: 0,
      location,
    };
    change[by > 0 ? "gained" : "lost"] += Math.abs(by);
    changes.set(`${id} ${measure}`, change);
  }
  const shareOf = ({ gained, lost, before }: FeatureChange): number => (gained + lost) / before;
  const ranked = [...changes.values()].sort((a, b) => shareOf(b) - shareOf(a));
  const overlaps = [...awards.keys()].filter(({ cover }) => cover.length > 0).length;
  const overshoots = fixes.filter(({ kind }) => kind === "overshoot").length;
  return {
    cleaned: { overlaps, gaps: awards.size - overlaps, overshoots, undershoots: fixes.length - overshoots },
    changes: ranked.map(({ location: _location, ...change }) => change),
    enclaves: left.map(({ area, location }) => ({ area, location })).sort((a, b) => b.area - a.area),
    warnings: ranked
      .filter((change) => shareOf(change) > LARGE)
      .map((change) =>
        problem(
          "large-change",
          `${Number((100 * shareOf(change)).toPrecision(3))}% of the ${change.measure} of ${change.feature} changes`,
          {
            subjects: [change.feature],
            location: change.location,
          },
        ),
      ),
  };
}
