/**
 * The patterns of `matches`: what PostgreSQL and JSON Schema read alike, and an automaton of bounded size decides.
 * So there are no back references and no looking around, and anchors stand only outside of groups.
 */
import { invalidArgument, type TopostoreError } from "../problems/problem.js";

/** The characters of a value, and of a pattern with its repetitions written out. Their product bounds the time of a match. */
export const LONGEST_MATCHED = 10_000;
const LARGEST = 400;
const [LONGEST_PATTERN, MOST_REPEATS] = [2000, 255];

const ESCAPE = String.raw`\\[dDwWsSnrt!-/:-@[-\x60{-~ ]`;
const TOKEN = new RegExp(
  [
    String.raw`(?<atom>${ESCAPE}|\[\^?(?:${ESCAPE}|[^\\[\]])+\]|[^\\[\](){}|*+?^$])`,
    String.raw`(?<repeat>[*+?]|\{(?<least>\d+)(?<open>,(?<most>\d+)?)?\})\??`,
    String.raw`(?<mark>\((?:\?:|(?!\?))|[)|^$])`,
  ].join("|"),
  "uy",
);

const refusal = (fault: string): TopostoreError =>
  invalidArgument(
    `the pattern ${fault}`,
    String.raw`A pattern has characters, ".", classes such as [A-Z] and \d, groups, "|", and repetitions such as + and {2,4}. Put a \ before a sign that stands for itself.`,
  );

export function checkPattern(pattern: string): void {
  if (pattern === "") throw refusal("is empty");
  if (pattern.length > LONGEST_PATTERN || sizeOf(pattern) > LARGEST)
    throw refusal(`is too large: with its repetitions written out, it may have ${LARGEST} characters`);
  try {
    new RegExp(portablePattern(pattern), "u");
  } catch (error) {
    throw refusal(`is malformed: ${String(error).split(": ").at(-1)?.toLowerCase()}`);
  }
}

function sizeOf(pattern: string): number {
  const groups = [0];
  let last = 0;
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < pattern.length; ) {
    const at = TOKEN.lastIndex;
    const { atom, repeat, least = 1, open, most, mark = "" } = TOKEN.exec(pattern)?.groups ?? {};
    const isMisplaced = /[$^]/.test(mark) ? groups.length > 1 : mark === ")" && groups.length === 1;
    if (!(atom || repeat || mark) || isMisplaced)
      throw refusal(`cannot have ${pattern.slice(at, at + 3)} at character ${at + 1}`);
    if (Number(most ?? least) > MOST_REPEATS) throw refusal(`may repeat something at most ${MOST_REPEATS} times`);
    if (mark[0] === "(") groups.push(0);
    const times = Math.max(1, Number(most ?? Number(least) + (open ? 1 : 0)));
    last = repeat ? last * (times - 1) : mark === ")" ? (groups.pop() ?? 0) : 1;
    groups[groups.length - 1] += last;
  }
  return groups.reduce((sum, size) => sum + size);
}

/** As JSON Schema needs it. A pattern must match all of a value, unless it starts with ^ or ends with $. */
export function portablePattern(pattern: string): string {
  const plain = pattern.replace(/\\(.)/g, (whole, sign: string) =>
    /[a-z^$\\.*+?()[\]{}|/]/i.test(sign) ? whole : `\\x${sign.charCodeAt(0).toString(16)}`,
  );
  return /^\^|(^|[^\\])(\\\\)*\$$/.test(pattern) ? plain : `^(?:${plain})$`;
}
