/** The stored things as an edit sees them. Rows are never changed, only replaced. Coordinates are in cells. */
import type { Section } from "../../geometry/curves/segment.js";
import type { Grid } from "../../geometry/grid.js";
import type { Path, Shape } from "../../geometry/shape.js";

export interface NodeRow {
  readonly id: number;
  readonly x: number;
  readonly y: number;
  readonly face: number | null;
  readonly computed: boolean;
}

/** Each pair is for the edge forwards, then backwards. A **directed id** is +id or -id. */
export interface EdgeRow {
  readonly id: number;
  readonly origin: readonly [number, number];
  readonly face: readonly [number, number];
  readonly next: readonly [number, number];
  /** The same array for as long as the geometry is the same. */
  readonly xy: Path;
}

export interface FaceRow {
  readonly id: number;
  /** In rising order. */
  readonly features: readonly number[];
  /** Set only once the edit has changed it. */
  readonly polygon?: Path[];
}

/** A vertex that a feature has only because of another. The lender is 0 if it is not known, or not just one. */
export interface Loan {
  readonly x: number;
  readonly y: number;
  readonly lender: number;
}

/** From x, y and the lender of each, in the dataset's coordinates. */
export const loansFrom = (values: readonly number[], grid: Pick<Grid, "toCells">): Loan[] =>
  Array.from({ length: values.length / 3 }, (_, n) => ({
    x: grid.toCells(values[3 * n]),
    y: grid.toCells(values[3 * n + 1]),
    lender: values[3 * n + 2],
  }));

/** What a feature is made of, but for its faces, which name it. A node or an edge that a user placed is a feature here too. */
export interface FeatureLinks {
  readonly id: number;
  readonly nodes: readonly number[];
  /** Each line as directed ids. */
  readonly lines: readonly (readonly number[])[];
  readonly loans: readonly Loan[];
}

export interface ShapeRow {
  readonly id: number;
  readonly shape: Shape | null;
}

export interface SectionRow {
  readonly id: number;
  readonly sections: readonly Section[];
}

/** 0 for a directed id that runs forwards, 1 for one that runs backwards. */
export const way = (directed: number): 0 | 1 => (directed > 0 ? 0 : 1);

export const directedId = (edge: EdgeRow, side: number): number => (side ? -edge.id : edge.id);

export function reversed(path: Path): Path {
  const out: Path = [];
  for (let i = path.length - 2; i >= 0; i -= 2) out.push(path[i], path[i + 1]);
  return out;
}

export function sameNumbers(a: readonly number[], b: readonly number[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; a !== b && i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export const sameLists = (a: readonly (readonly number[])[], b: readonly (readonly number[])[]): boolean =>
  a.length === b.length && a.every((list, i) => sameNumbers(list, b[i]));

export const sameNode = (a: NodeRow, b: NodeRow): boolean =>
  a.x === b.x && a.y === b.y && a.face === b.face && a.computed === b.computed;

export const sameEdge = (a: EdgeRow, b: EdgeRow): boolean =>
  a.xy === b.xy && sameNumbers(a.origin, b.origin) && sameNumbers(a.face, b.face) && sameNumbers(a.next, b.next);

export function sameLoans(a: readonly Loan[], b: readonly Loan[]): boolean {
  const text = (loans: readonly Loan[]): string =>
    String(loans.map(({ x, y, lender }) => `${x} ${y} ${lender}`).sort());
  return a === b || (a.length === b.length && text(a) === text(b));
}
