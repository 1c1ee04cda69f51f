/** Keeps loans right where an operation makes new shapes out of old ones. */
import { type Path, pathsOf } from "../../geometry/shape.js";
import { type Drawn, ownShape, positionsOf } from "../../kernel/patch/own-shape.js";
import type { Patch } from "../../kernel/patch/patch.js";
import type { Loan } from "../../kernel/patch/rows.js";

/** The vertices on these paths now serve features other than their first lenders, so no departure may simply take them. */
export function forgetLenders(patch: Patch, paths: readonly Path[]): void {
  const xs = paths.flatMap((xy) => xy.filter((x, i) => i % 2 === 0 && patch.borrowersAt.has(x)));
  const lent = [...new Set(xs.flatMap((x) => patch.borrowersAt.of(x)))].map((id) => patch.featureLinks.get(id));
  const isOnPaths = positionsOf(lent.length > 0 ? paths : []);
  for (const links of lent) {
    const loans = links.loans.map((loan) =>
      loan.lender !== 0 && isOnPaths(loan.x, loan.y) ? { ...loan, lender: 0 } : loan,
    );
    if (loans.some((loan, i) => loan !== links.loans[i])) patch.featureLinks.put({ ...links, loans });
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

/** Some of a feature's linework, and all of its loans. */
export interface Outline {
  paths: readonly Path[];
  loans: readonly Loan[];
}

/** The loans of an area that has gained or lost faces, and so has stretches of the others' outlines in its own. */
export function loansAmong(own: Outline, others: readonly Outline[]): Loan[] {
  // Of a large feature only the part near the change is loaded, and its loans elsewhere stay.
  const paths = [own, ...others].flatMap((outline) => outline.paths);
  return [...loansOff(own.loans, paths), ...pooledLoans([own, ...others])];
}

/**
 * The loans of a shape that is made of several. Where two of them meet may be a corner, and so is its own,
 * unless both have borrowed the vertex and run through it together.
 */
export function pooledLoans(sources: readonly Outline[]): Loan[] {
  const all = new Map(sources.flatMap(({ loans }) => loans.map((loan) => [`${loan.x} ${loan.y}`, loan])));
  const xs = new Set([...all.values()].map(({ x }) => x));
  const ways = new Map<string, string>();
  for (const { paths, loans } of all.size > 0 ? sources : []) {
    const borrowed = new Set(loans.map(({ x, y }) => `${x} ${y}`));
    for (const [place, beside] of neighboursAlong(paths, (x) => xs.has(x))) {
      const way = String([...beside].sort());
      if (!borrowed.has(place) || (ways.get(place) ?? way) !== way) all.delete(place);
      ways.set(place, way);
    }
  }
  return [...all].flatMap(([place, loan]) => (ways.has(place) ? loan : []));
}

/** Tells the loans that some features have from each other: where one of them has a corner, or where they cross. */
function mutualAmong(all: readonly Drawn[]): (loan: Loan) => boolean {
  const xs = new Set(all.flatMap(({ loans }) => loans.map(({ x }) => x)));
  const lenders = xs.size > 0 ? all : [];
  const isCorner = positionsOf(lenders.flatMap((drawn) => pathsOf(ownShape(drawn))));
  const paths = lenders.flatMap(({ shape }) => pathsOf(shape));
  const beside = neighboursAlong(paths, (x) => xs.has(x));
  return ({ x, y }) => isCorner(x, y) || (beside.get(`${x} ${y}`)?.size ?? 0) > 2;
}

/**
 * Some features go from the shapes `olds` to `news`, which were noded at another time. Each new shape keeps the loans
 * that still have a cause: those from the other new shapes, and those that it has today from features that stay.
 */
export function withLastingLoans(olds: readonly Drawn[], news: readonly Drawn[]): Drawn[] {
  const [wasMutual, isMutual] = [olds, news].map(mutualAmong);
  return news.map(({ shape, loans }, i) => {
    const isStaying = positionsOf(olds[i].loans.flatMap((loan) => (wasMutual(loan) ? [] : [[loan.x, loan.y]])));
    const lasts = (loan: Loan): boolean => isMutual(loan) || isStaying(loan.x, loan.y);
    return { shape: ownShape({ shape, loans: loans.filter((loan) => !lasts(loan)) }), loans: loans.filter(lasts) };
  });
}

/** For each vertex whose x is wanted, those next to it. */
function neighboursAlong(paths: readonly Path[], isWanted: (x: number) => boolean): Map<string, Set<string>> {
  const found = new Map<string, Set<string>>();
  for (const xy of paths) {
    for (let i = 0; i < xy.length; i += 2) {
      if (!isWanted(xy[i])) continue;
      const beside = found.get(`${xy[i]} ${xy[i + 1]}`) ?? new Set<string>();
      found.set(`${xy[i]} ${xy[i + 1]}`, beside);
      for (const k of [i - 2, i + 2]) if (k >= 0 && k < xy.length) beside.add(`${xy[k]} ${xy[k + 1]}`);
    }
  }
  return found;
}

/** The lines of the edges that bound an area feature round some faces: by default, round all of its own that are loaded. */
export function boundaryOf(patch: Patch, feature: number, faces = patch.facesOfFeature.of(feature)): Path[] {
  return [...new Set(faces.flatMap((face) => patch.edgesOfFace.of(face)))]
    .map((id) => patch.edges.get(id))
    .filter((edge) => [0, 1].some((side) => patch.boundedBy(edge, side).includes(feature)))
    .map(({ xy }) => xy);
}
