/** Σ factors[i] · unknown[first + i] = value, where the unknowns and the value are vectors. */
export interface Equation {
  first: number;
  factors: number[];
  value: number[];
}

/**
 * Gaussian elimination with partial pivoting, in time that follows the number of equations.
 * Requires: as many equations as unknowns, in the order of `first`, all with as many factors. It changes them.
 * A singular system gives values that are not finite.
 */
export function solveBanded(equations: Equation[]): number[][] {
  equations.forEach((_, k) => {
    let end = k;
    while (equations[end]?.first === k) end++;
    for (let i = k + 1; i < end; i++) {
      if (Math.abs(equations[i].factors[0]) > Math.abs(equations[k].factors[0]))
        [equations[i], equations[k]] = [equations[k], equations[i]];
    }
    const pivot = equations[k];
    for (const other of equations.slice(k + 1, end)) {
      const ratio = other.factors[0] / pivot.factors[0];
      other.first++;
      other.factors = [...other.factors.map((factor, i) => factor - ratio * pivot.factors[i]).slice(1), 0];
      other.value = other.value.map((value, i) => value - ratio * pivot.value[i]);
    }
  });
  const unknowns: number[][] = equations.map(() => []);
  for (let k = equations.length - 1; k >= 0; k--) {
    const { factors, value } = equations[k];
    const known = (axis: number): number =>
      factors.reduce((sum, factor, i) => (i === 0 ? 0 : sum + factor * (unknowns[k + i]?.[axis] ?? 0)), 0);
    unknowns[k] = value.map((total, axis) => (total - known(axis)) / factors[0]);
  }
  return unknowns;
}
