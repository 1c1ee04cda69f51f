/** Longer names are compared by their beginnings. */
const LONGEST = 100;

/** How many letters must be added, removed, replaced or swapped. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? rows[i - 2][j - 2] : i + j;
      const replacement = rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      row.push(Math.min(row[j - 1] + 1, rows[i - 1][j] + 1, swap + 1, replacement));
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** The start of a hint, unless all names differ from the given one in more than half of their letters. */
export function suggestNearest(given: string, names: readonly string[]): string {
  const plain = (name: string): string => name.slice(0, LONGEST).toLowerCase();
  const [nearest] = names
    .map((name) => ({ name, steps: distance(plain(given), plain(name)) }))
    .filter(({ name, steps }) => 2 * steps <= Math.max(plain(given).length, plain(name).length))
    .sort((a, b) => a.steps - b.steps);
  return nearest ? `Did you mean "${nearest.name}"? ` : "";
}
