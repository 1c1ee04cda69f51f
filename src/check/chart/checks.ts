/** The geometric checks of S-58 8.0.0, for S-57, and of S-158:100 1.0.0 and S-158:101 1.1.0, for S-101. */
import type { Code } from "../../problems/codes.js";

/** A number, and then C for critical, E for error or W for warning. Several numbers mean that it is one of those. */
type Citation = `${string} ${"C" | "E" | "W"}`;

/** A check without a number in S-158 is run on S-101 as S-58 has it. */
type Check = [code: Code, s58: Citation, s158?: Citation];

const OTHER = "chart-check-failed";

export const CHECKS = {
  "skin-gap": ["gap", "519a C", "101_0002 C"],
  "skin-outside": ["cover-differs", "519a C", "101_0002 C"],
  "skin-overlap": ["features-overlap", "519b C", "101_0003 C"],
  "skin-edge-inner": [OTHER, "42 C", "101_0001/0004 C"],
  "skin-edge-outer": [OTHER, "554 C", "101_0001/0004 C"],
  "outside-coverage": ["not-covered", "500 C"],
  "in-no-coverage": ["not-covered", "544 C"],
  "coverage-overlap": ["features-overlap", "548b C"],
  "line-broken": [OTHER, "13a–d C", "100_0143/0144 C"],
  "ring-broken": [OTHER, "13a–d C", "100_0143/0144 C"],
  "ring-open": ["ring-not-closed", "15 C", "100_0035 C"],
  "shell-direction": ["wrong-orientation", "16 C", "100_0036 C"],
  "hole-direction": ["wrong-orientation", "17 C", "100_0037 C"],
  "shell-count": [OTHER, "18a–c C", "100_0145 C"],
  "hole-touches": ["invalid-geometry", "14 C", "100_0034 C"],
  "hole-misplaced": ["invalid-geometry", "80a–c C", "100_0146–0148 C"],
  "boundary-crosses": ["invalid-geometry", "78 C", "100_0021/0042 C"],
  "line-crosses": ["curve-not-simple", "79 E", "100_0021/0042 C"],
  "edge-reused": [OTHER, "82 C", "100_0059 C"],
  "end-missing": [OTHER, "2/22/25a/25c/31 C", "100_0058/0135/0136 C"],
  "record-missing": ["geometry-malformed", "2/22/25a/25c/31 C", "100_0058/0135/0136 C"],
  "vertex-repeated": ["vertex-repeated", "87 E", "100_0045 C"],
  "edge-doubled": [OTHER, "1 E"],
  "node-doubled": ["nodes-coincide", "83 W"],
  "node-kind": [OTHER, "84a–b C"],
  "primitive-unused": [OTHER, "20b E", "100_0030 C"],
  "feature-doubled": [OTHER, "67a E", "100_0002 E"],
  "limit-false": [OTHER, "11 E", "100_0161 E"],
  "limit-unmarked": [OTHER, "19 W", "101_0017 W"],
  "contours-cross": ["lines-cross", "77 C"],
  "contour-in-depth-area": [OTHER, "74 C"],
  "contour-in-dredged-area": [OTHER, "75 C"],
  "contour-floats": [OTHER, "43 W"],
  "vertices-close": [OTHER, "571 W"],
} satisfies Record<string, Check>;

export type CheckName = keyof typeof CHECKS;

/** IHO's own sound cells have these, and they change no shape. */
const TOLERATED: CheckName[] = ["primitive-unused", "feature-doubled"];

/** The clause, and whether a finding is only a warning. */
export function cite(name: CheckName, isS101: boolean): { code: Code; clause: string; isWarning: boolean } {
  const [code, s58, s158]: Check = CHECKS[name];
  const [publication, citation] = isS101 && s158 ? ["S-158", s158] : ["S-58", s58];
  return {
    code,
    clause: `${publication} ${citation.slice(0, -2)}`,
    isWarning: citation.endsWith("W") || TOLERATED.includes(name),
  };
}
