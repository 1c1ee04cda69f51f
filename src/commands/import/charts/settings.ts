/** Which options of an import charts accept, and which profile a new dataset gets. */
import type { DatasetRow } from "../../../db/schema/tables.js";
import { CODES } from "../../../problems/codes.js";
import { invalidArgument, type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import { plural } from "../../../problems/wording.js";
import { CHART_LAYERS } from "../../../profiles/charts.js";
import { DEFAULT_PROFILE, findProfile, require2d } from "../../../profiles/profiles.js";
import type { ImportOptions } from "../options.js";
import type { Taken } from "./holdings.js";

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
export function choicesFor(cellCount: number, options: ImportOptions): ImportOptions[] {
  const asked = options.profile ?? (cellCount > 1 ? DEFAULT_PROFILE : undefined);
  const isBound = options.onInvalid === "fail" || (options.cover ?? options.extent ?? options.fill ?? options.clean);
  return (asked ? [findProfile(asked).name] : LEVELS.slice(0, isBound ? 1 : undefined)).map((profile) => ({
    ...options,
    profile,
    z: options.z ?? "loose",
  }));
}

/** At level 3b, the skin of the earth of a new dataset must fill the coverage of its base cells, if they have one. */
export function coverFor(bases: Taken[], options: ImportOptions, warnings: Problem[]): ImportOptions {
  if (options.profile !== LEVELS[0] || bases.length === 0) return {};
  const { source, standard } = bases[0].file;
  const { skin, coverage } = CHART_LAYERS[standard];
  const extent = options.extent ?? (bases.some(({ fields }) => coverage in fields) ? coverage : undefined);
  if (extent === undefined) {
    const message = `${source.path} has no feature of the class ${coverage}, which ${standard} requires, so it does not say where it has data`;
    const hint = "The dataset refuses gaps between its land and depth areas, but not along their outer edge.";
    warnings.push(problem("chart-irregular", message, { hint }));
  }
  return { cover: options.cover ?? skin, extent };
}

export const isViolation = (error: unknown): error is TopostoreError =>
  error instanceof TopostoreError && CODES[error.code].kind === "violation";

/** The notice that a lower profile was taken, followed by the violations of the higher one. */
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

/** Adds the way out to an error, if the existing dataset's profile has refused a gap or an overlap. */
export function adviseOnCover(error: TopostoreError, name: string): TopostoreError {
  if (error.rule !== undefined || !["gap", "features-overlap"].includes(error.code)) return error;
  const hint = `The dataset's profile forbids it. To hold cells that overlap or have gaps, first run: topostore promote ${name} --profile ${DEFAULT_PROFILE}`;
  return new TopostoreError(error.code, error.message, { ...error.toJSON(), hint });
}
