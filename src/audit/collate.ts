/** Puts the findings of all tiles together, so that one fault gives a few. */

import type { Box } from "../geometry/box.js";
import type { Code } from "../problems/codes.js";
import { isError, type Problem } from "../problems/problem.js";
import { boxTest } from "./tile/tile.js";

/** Where anything else is wrong, these are likely to be its echo. They show once that is mended. */
const ECHOES: Code[] = ["border-differs"];

export function collate(findings: Problem[], excused: Box[]): Problem[] {
  const isExcused = boxTest(excused);
  const byCause = new Map<string, Problem>();
  for (const finding of findings) {
    const { code, subjects, location, clause } = finding;
    if (code.startsWith("needless-") && location && isExcused(location[0], location[1])) continue;
    const cause = `${code} ${clause} ${subjects[0]}`;
    if (!byCause.get(cause)?.location) byCause.set(cause, finding);
  }
  const all = [...byCause.values()];
  const hasCause = all.some(
    (finding) => isError(finding) && !ECHOES.includes(finding.code) && finding.code !== "properties-altered",
  );
  const blamed = new Set(all.flatMap(({ code, subjects }) => (code === "link-broken" ? subjects[0] : [])));
  const lacksDirections = all.some(({ code }) => code === "directed-edge-missing");
  const isEcho = ({ code, subjects }: Problem): boolean =>
    (hasCause && ECHOES.includes(code)) ||
    (lacksDirections && code === "exterior-ring-count") ||
    (code === "history-differs" && blamed.has(subjects[0]));
  return all.filter((finding) => !isEcho(finding));
}
