/** What charts make of the options of an import, and which profile a new dataset gets. */
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { ChartFile } from "../../../formats/chart/file.js";
import { CODES } from "../../../problems/codes.js";
import { invalidArgument, type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import { plural } from "../../../problems/wording.js";
import { CHART_LAYERS } from "../../../profiles/charts.js";
import { DEFAULT_PROFILE, findProfile, require2d } from "../../../profiles/profiles.js";
import type { ImportOptions } from "../options.js";

const LEVELS = ["s100-3b", "s100-3a", "s100-1"];
const FOREIGN_OPTIONS = { layer: "--layer", id: "--id", where: "--where", keepMissing: "--keep-missing" } as const;

export function checkChartOptions(name: string, existing: DatasetRow | undefined, options: ImportOptions): void {
  for (const [option, flag] of Object.entries(FOREIGN_OPTIONS)) {
    const value = options[option as keyof typeof FOREIGN_OPTIONS];
    if (value === undefined || (value === false && option !== "id")) continue;
    const hint =
      "Leave it out. A chart goes in whole, by its own classes and object ids, since its updates rely on that.";
    throw invalidArgument(`${value === false ? "--no-id" : flag} is not for charts`, hint);
  }
  if (existing?.draft) throw invalidArgument("a chart cannot be imported into a draft", "Import it into the dataset.");
  require2d({ name, profile: existing?.profile ?? options.profile ?? DEFAULT_PROFILE }, "charts");
  if (existing?.z === "none" && options.z !== "none")
    throw new TopostoreError(
      "settings-conflict",
      `dataset "${name}" keeps no heights, so soundings would lose their depths`,
      {
        hint: "Import into a new dataset, or into one that was made with --z loose. To do without the depths, pass --z none.",
      },
    );
}

/** The options to try for a new dataset, the best first. Cells of several scales overlap, so only a single one gets S-100's level 3b. */
export function choicesFor(cells: ChartFile[][], options: ImportOptions): ImportOptions[] {
  const { skin, coverage } = CHART_LAYERS[cells[0][0].standard];
  const asked = options.profile ?? (cells.length > 1 ? DEFAULT_PROFILE : undefined);
  const isBound = options.onInvalid === "fail" || (options.cover ?? options.extent ?? options.fill ?? options.clean);
  return (asked ? [findProfile(asked).name] : LEVELS.slice(0, isBound ? 1 : undefined)).map((profile) => ({
    ...options,
    profile,
    z: options.z ?? "loose",
    ...(profile === LEVELS[0] && { cover: options.cover ?? skin, extent: options.extent ?? coverage }),
  }));
}

export const isViolation = (error: unknown): error is TopostoreError =>
  error instanceof TopostoreError && CODES[error.code].kind === "violation";

/** A notice, and then the reasons. */
export function explainLowering(refusal: TopostoreError, from: ImportOptions, to: ImportOptions): Problem[] {
  const reasons = refusal.findings ?? [refusal.toJSON()];
  const message = `the cell does not meet ${from.profile}, with ${plural(reasons.length, "violation")}, so the dataset has the profile ${to.profile}`;
  const hint = "That has no shared edges. To have those without the constraint, pass --profile s100-2b.";
  return [
    problem("profile-assumed", message, { hint }),
    ...reasons.map((reason) =>
      problem(reason.code, reason.message, { ...reason, severity: "warning", hint: undefined }),
    ),
  ];
}

/** Where a chart is refused for the cover of a dataset that has data. */
export function adviseOnCover(error: TopostoreError, name: string): TopostoreError {
  if (error.rule !== undefined || !["gap", "features-overlap"].includes(error.code)) return error;
  const hint = `The dataset's profile forbids it. To hold cells that overlap or have gaps, first run: topostore promote ${name} --profile ${DEFAULT_PROFILE}`;
  return new TopostoreError(error.code, error.message, { ...error.toJSON(), hint });
}
