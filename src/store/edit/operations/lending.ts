/** Keeps loans right where an operation makes new shapes out of old ones. */
import type { Path } from "../../../geometry/shape.js";
import { positionsOf } from "../../../kernel/patch/own-shape.js";
import type { Patch } from "../../../kernel/patch/patch.js";
import type { Loan } from "../../../kernel/patch/rows.js";

/** The vertices on these paths now serve features other than their first lenders, so no departure may simply take them. */
export function forgetLenders(patch: Patch, paths: readonly Path[]): void {
  const lent = [...patch.makeUps.ids()]
    .flatMap((id) => patch.makeUps.find(id) ?? [])
    .filter(({ loans }) => loans.some(({ lender }) => lender !== 0));
  const isOnPaths = positionsOf(lent.length > 0 ? paths : []);
  for (const makeUp of lent) {
    const loans = makeUp.loans.map((loan) =>
      loan.lender !== 0 && isOnPaths(loan.x, loan.y) ? { ...loan, lender: 0 } : loan,
    );
    if (loans.some((loan, i) => loan !== makeUp.loans[i])) patch.makeUps.put({ ...makeUp, loans });
  }
}

export function loansOff(loans: readonly Loan[], paths: readonly Path[]): Loan[] {
  const isOnPaths = positionsOf(loans.length > 0 ? paths : []);
  return loans.filter(({ x, y }) => !isOnPaths(x, y));
}

export function loansOnPaths(loans: readonly Loan[], paths: readonly Path[]): Loan[] {
  const off = new Set(loansOff(loans, paths));
  return loans.filter((loan) => !off.has(loan));
}

/** The loans of a shape that is made of several. Where two of them meet may be a corner, and so is its own. */
export function pooledLoans(sources: readonly { paths: readonly Path[]; loans: readonly Loan[] }[]): Loan[] {
  const counts = new Map(sources.flatMap(({ loans }) => loans.map(({ x, y }) => [`${x} ${y}`, 0])));
  const xs = new Set(sources.flatMap(({ loans }) => loans.map(({ x }) => x)));
  for (const { paths } of counts.size > 0 ? sources : []) {
    const met = new Set<string>();
    for (const xy of paths) for (let i = 0; i < xy.length; i += 2) if (xs.has(xy[i])) met.add(`${xy[i]} ${xy[i + 1]}`);
    for (const place of met) counts.set(place, (counts.get(place) ?? 0) + 1);
  }
  return sources.flatMap(({ loans }) => loans.filter(({ x, y }) => counts.get(`${x} ${y}`) === 1));
}

/** The lines of the loaded edges that bound an area feature. */
export function boundaryOf(patch: Patch, feature: number): Path[] {
  const edges = new Set(patch.facesOfFeature.of(feature).flatMap((face) => patch.edgesOfFace.of(face)));
  return [...edges]
    .map((id) => patch.edges.get(id))
    .filter((edge) => [0, 1].some((side) => patch.boundedBy(edge, side).includes(feature)))
    .map(({ xy }) => xy);
}
