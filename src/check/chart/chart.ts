/** A cell under check: what all checks need to know of it, and their findings. */
import type { Cell } from "../../formats/chart/cell.js";
import type { ChartFeature } from "../../formats/chart/features.js";
import type { ChartRecord } from "../../formats/chart/records.js";
import type { Use } from "../../formats/chart/trace.js";
import type { Position } from "../../geometry/shape.js";
import { type Problem, problem } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { CHART_LAYERS, NO_COVERAGE } from "../../profiles/charts.js";
import { referenceTo } from "../../values/names.js";
import { Areas } from "./areas.js";
import { type CheckName, cite } from "./checks.js";

const MOST_SUBJECTS = 12;
export const METRES_IN_A_DEGREE = 111_120;

export type User = Use & { feature: ChartFeature };

export const isArea = ({ tracing }: ChartFeature): boolean => (tracing.shape?.polygons.length ?? 0) > 0;

export const isCurve = ({ kind }: ChartRecord): boolean => kind === "edge" || kind === "curve";

/** A feature's name with the number of its record, by which a producer's tools know it. */
export const describe = (feature: ChartFeature): string => `${referenceTo(feature)} (${feature.record.name})`;

/** Names all but the first feature, which is the subject of the message. */
export const describeOthers = (features: ChartFeature[]): string => listSome(features.slice(1).map(describe), 3);

/** The value of the first of these attributes that the feature has, or NaN if it is absent or unknown. */
export const numberOf = ({ properties }: ChartFeature, ...names: string[]): number =>
  Number(properties.find(({ name }) => names.includes(name))?.json);

export class Chart {
  readonly problems: Problem[] = [];
  readonly isS101: boolean;
  /** One step of the cell's coordinates, in degrees. */
  readonly tolerance: number;
  /** The least distance that the chart shows, which is 0.3 mm at its scale, in metres on the ground. NaN if the cell has no scale. */
  readonly leastShown: number;
  readonly skin: ChartFeature[];
  readonly coverage: ChartFeature[];
  /** The areas in which a cell of S-57 says that it has no data. */
  readonly blanks: ChartFeature[];
  readonly covered: Areas;
  /** The features that use each primitive. */
  readonly users = new Map<ChartRecord, User[]>();

  constructor(
    readonly cell: Cell,
    readonly features: ChartFeature[],
  ) {
    const { skin, coverage } = CHART_LAYERS[cell.standard];
    const isBlank = (one: ChartFeature): boolean => String(numberOf(one, NO_COVERAGE.field)) === NO_COVERAGE.value;
    this.isS101 = cell.standard === "S-101";
    this.tolerance = 1 / (cell.parameters.factors[0] || 1e7);
    this.skin = this.areasOf(...skin);
    this.coverage = this.areasOf(coverage).filter((one) => !isBlank(one));
    this.blanks = this.areasOf(coverage).filter(isBlank);
    const scales = this.coverage.map((one) => numberOf(one, "optimumDisplayScale", "maximumDisplayScale"));
    this.leastShown = 0.0003 * (cell.parameters.scale ?? (scales.length > 0 ? Math.min(...scales) : Number.NaN));
    this.covered = new Areas(this.coverage, this.tolerance);
    for (const feature of features) {
      for (const use of feature.tracing.uses) {
        if (!this.users.has(use.record)) this.users.set(use.record, []);
        this.users.get(use.record)?.push({ ...use, feature });
      }
    }
  }

  areasOf(...layers: string[]): ChartFeature[] {
    return this.features.filter((one) => layers.includes(one.layer) && isArea(one));
  }

  /** The message follows the name of the first feature, if there is one. */
  report(
    check: CheckName,
    features: ChartFeature[],
    message: string,
    at?: ArrayLike<number | undefined>,
    isSlight = false,
  ): void {
    const { code, clause, isWarning } = cite(check, this.isS101);
    const [first] = features;
    const location = at?.[1] === undefined ? first?.tracing.uses.find((use) => use.vertices[0])?.vertices[0] : at;
    this.problems.push(
      problem(code, `${this.cell.name}: ${first ? `${describe(first)} ` : ""}${message}`, {
        clause,
        severity: isWarning || isSlight ? "warning" : "error",
        subjects: [...new Set(features)].slice(0, MOST_SUBJECTS).map(referenceTo),
        location: location && ([location[0], location[1]] as Position),
      }),
    );
  }
}
