import type { Grid } from "../../geometry/grid.js";
import type { Position } from "../../geometry/shape.js";
import type { Code } from "../../problems/codes.js";
import { type Problem, problem } from "../../problems/problem.js";

const MOST_SUBJECTS = 12;

/**
 * What the audit has found, and what it therefore no longer trusts.
 *
 * Checks run from rows up to features, and each passes over what an earlier one has put in doubt.
 * So one fault gives one finding or a few, while faults elsewhere are still found.
 */
export class Findings {
  readonly list: Problem[] = [];
  /** Ids of the primitives that are in doubt. */
  readonly doubtedNodes = new Set<number>();
  readonly doubtedEdges = new Set<number>();
  readonly doubtedFaces = new Set<number>();
  private readonly byCause = new Map<string, Problem>();
  private readonly unplaced = new Map<string, Problem>();

  constructor(private readonly grid: Grid) {}

  /** `at` is in cells. Reports with the same code and first subject are one finding. */
  report(code: Code, subjects: string[], message: string, at: Position | undefined): void {
    const earlier = this.byCause.get(`${code} ${subjects[0]}`);
    if (earlier) {
      earlier.subjects = [...new Set([...earlier.subjects, ...subjects])].slice(0, MOST_SUBJECTS);
      return;
    }
    const location = this.toLocation(at);
    const finding = problem(code, message, { subjects: [...new Set(subjects)].slice(0, MOST_SUBJECTS), location });
    this.byCause.set(`${code} ${subjects[0]}`, finding);
    this.list.push(finding);
    if (!location) this.unplaced.set(subjects[0], finding);
  }

  /** Gives a place to the finding about a subject, if its own row had none to give. */
  locate(subject: string, at: Position | undefined): void {
    const finding = this.unplaced.get(subject);
    const location = this.toLocation(at);
    if (finding && location) finding.location ??= location;
  }

  private toLocation(at: Position | undefined): Position | undefined {
    return at?.every(Number.isFinite) ? [this.grid.fromCells(at[0]), this.grid.fromCells(at[1])] : undefined;
  }
}
