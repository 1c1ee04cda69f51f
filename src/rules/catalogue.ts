/** The layer rules: what each takes, and how a violation of it is put. sql/ has what each forbids. */
import type { RuleRow } from "../db/schema/tables.js";
import type { Code } from "../problems/codes.js";
import { TopostoreError } from "../problems/problem.js";

/** The parts of a message. */
export interface Words {
  /** The first feature, and the others. */
  it: string;
  rest: string;
  /** With its unit. Empty for a point. */
  size: string;
  /** The layers that it is judged against. */
  others: string;
  degree: number;
}

export type RuleOption = keyof RuleRow["options"];

export interface RuleKind {
  code: Code;
  meaning: string;
  otherLayers: "none" | "optional" | "required";
  /** The options that it must have, and those that it may have beside filters. */
  needs?: RuleOption[];
  takes?: RuleOption[];
  /** In the form "would ...". A rule on attributes has none, since SQL words its violations. */
  say?(words: Words): string;
  hint: string;
  /** Whether it can be broken at a single node. */
  atNodes?: boolean;
  /** The one kind of feature in its layers that it speaks of, if there is just one. */
  subjects?: "point" | "line" | "area";
  /** Set if a 3D dataset can have this spatial rule. */
  inSpace?: { hint?: string };
}

const partOf = ({ it, size }: Words): string => (size ? `${size} of ${it}` : it);

export const RULES = {
  "no-overlaps": {
    code: "features-overlap",
    meaning: "no two features share an area, a stretch of line or a point",
    otherLayers: "optional",
    say: ({ it, rest, size }) => `${it} would overlap ${rest}${size && ` by ${size}`}`,
    hint: 'Trim one of them. For an area, an edit can pass "overlap": "take" or "yield".',
    inSpace: { hint: "Keep one of them there." },
    atNodes: true,
  },
  "no-gaps": {
    code: "gap",
    subjects: "area",
    meaning: "the areas enclose nothing uncovered, and cover all of the other layers",
    otherLayers: "optional",
    say: ({ it, rest, size }) => `there would be a gap of ${size}${it && ` beside ${rest ? `${it}, ${rest}` : it}`}`,
    hint: "Cover it, or merge a feature into its neighbour instead of deleting it. An import or a promotion can pass --fill LAYER.",
    inSpace: { hint: "Fill it with a solid in the same changeset." },
  },
  "no-crossings": {
    code: "lines-cross",
    meaning: "no line passes through another, or through an area's boundary",
    otherLayers: "optional",
    takes: ["endsOnly"],
    say: ({ it, rest }) => `${it} would meet ${rest} where one of them does not end`,
    hint: "Split them where they meet, or keep them apart.",
    atNodes: true,
  },
  "no-dangles": {
    code: "dangle",
    subjects: "line",
    meaning: "each line ends on a line, or on a line or boundary of the other layers",
    otherLayers: "optional",
    say: ({ it }) => `${it} would end where nothing goes on`,
    hint: "Extend it to another line, or trim it.",
    inSpace: {},
    atNodes: true,
  },
  "no-pseudo-nodes": {
    code: "pseudo-node",
    subjects: "line",
    meaning: "no two lines meet end to end where there is no third",
    otherLayers: "none",
    say: ({ it, rest }) => `${it} would join just ${rest || "another of its own parts"}, end to end`,
    hint: "Merge them.",
    atNodes: true,
  },
  simple: {
    code: "not-simple",
    subjects: "line",
    meaning: "no line feature crosses, touches or runs along itself",
    otherLayers: "none",
    takes: ["allowCrossings"],
    say: ({ it, size }) => (size ? `${it} would run along itself for ${size}` : `${it} would meet itself`),
    hint: "Redraw it, or split it into several features.",
    atNodes: true,
  },
  "single-part": {
    code: "multi-part",
    meaning: "each feature is one point, line or polygon",
    otherLayers: "none",
    say: ({ it, degree }) => `${it} would have ${degree} parts`,
    hint: "Make each part a feature of its own.",
    inSpace: {},
  },
  "covered-by": {
    code: "not-covered",
    meaning: "each feature is covered by the features of the other layers together",
    otherLayers: "required",
    say: (words) => `${partOf(words)} would not be covered by ${words.others}`,
    hint: "Trim it, or cover it in the same changeset.",
    inSpace: {},
    atNodes: true,
  },
  "inside-one": {
    code: "not-inside-one",
    meaning: "each feature lies in one feature of the other layers, and a point not on its boundary",
    otherLayers: "required",
    say: (words) => `${partOf(words)} would not be inside ${words.rest || `a feature of ${words.others}`}`,
    hint: "Trim it, or change the feature round it in the same changeset.",
    atNodes: true,
  },
  "same-cover": {
    code: "cover-differs",
    meaning: "the layers and the other layers cover the same ground",
    otherLayers: "required",
    say: (words) => `${partOf(words)} would not be covered by ${words.others}`,
    hint: "Change both layers in one changeset.",
    atNodes: true,
  },
  "boundary-covered-by": {
    code: "boundary-not-covered",
    subjects: "area",
    meaning: "each area's boundary lies on lines or boundaries of the other layers",
    otherLayers: "required",
    say: ({ it, size, others }) => `${size} of the boundary of ${it} would not be covered by ${others}`,
    hint: "Draw the line or the area along it in the same changeset.",
  },
  "on-boundary-of": {
    code: "not-on-boundary",
    meaning: "each point and line lies on boundaries of the other layers",
    otherLayers: "required",
    say: (words) => `${partOf(words)} would not be on a boundary of ${words.others}`,
    hint: "Move it onto one.",
    atNodes: true,
  },
  "ends-covered-by": {
    code: "end-not-covered",
    subjects: "line",
    meaning: "each line ends at a feature of the other layers",
    otherLayers: "required",
    say: ({ it, others }) => `${it} would end at no feature of ${others}`,
    hint: "Put one there in the same changeset.",
    atNodes: true,
  },
  "on-line-end": {
    code: "not-on-line-end",
    subjects: "point",
    meaning: "each point is at an end of a line of the other layers",
    otherLayers: "required",
    say: ({ it, others }) => `${it} would not be at an end of a line of ${others}`,
    hint: "Move it to one, or split a line there.",
    atNodes: true,
  },
  "contains-point": {
    code: "no-point-inside",
    subjects: "area",
    meaning: "each area has a point of the other layers in its interior",
    otherLayers: "required",
    say: ({ it, others }) => `${it} would hold no point of ${others}`,
    hint: "Put one into it in the same changeset.",
  },
  "contains-one-point": {
    code: "not-one-point",
    subjects: "area",
    meaning: "each area has exactly one point of the other layers in its interior",
    otherLayers: "required",
    say: ({ it, rest, others, degree }) =>
      degree > 0 ? `${it} would hold ${degree} points: ${rest}` : `${it} would hold no point of ${others}`,
    hint: "Add, move or delete points in the same changeset.",
  },
  "min-size": {
    code: "too-small",
    meaning: "each area or line has at least a size, and no feature has collapsed",
    otherLayers: "none",
    takes: ["size"],
    say: ({ it, size }) => (size ? `${it} would measure only ${size}` : `${it} would be empty`),
    hint: "Enlarge it, or merge it into a neighbour.",
    inSpace: {},
  },
  required: {
    code: "value-required",
    meaning: "each feature has a value in the field, and not an empty text",
    otherLayers: "none",
    needs: ["field"],
    hint: "Give it one.",
  },
  unique: {
    code: "value-not-unique",
    meaning: "no two features have the same value in the field",
    otherLayers: "none",
    needs: ["field"],
    hint: 'Give one of them another value. A split can give its pieces their own, in "parts".',
  },
  "one-of": {
    code: "value-not-listed",
    meaning: "each value of the field is one of --values",
    otherLayers: "none",
    needs: ["field", "values"],
    hint: 'Choose one of them. "topostore rule list" shows them all.',
  },
  range: {
    code: "value-out-of-range",
    meaning: "each value of the field is at least --min and at most --max",
    otherLayers: "none",
    needs: ["field"],
    takes: ["min", "max"],
    hint: "Correct the value.",
  },
  matches: {
    code: "pattern-not-matched",
    meaning: "each value of the field matches --pattern",
    otherLayers: "none",
    needs: ["field", "pattern"],
    hint: "Correct the value.",
  },
  references: {
    code: "reference-broken",
    meaning: "each value of the field is a key of the other layers, or is in --column of --table",
    otherLayers: "optional",
    needs: ["field"],
    takes: ["table", "column"],
    hint: "Correct the value, or keep or add what it refers to.",
  },
} satisfies Record<string, RuleKind>;

export type RuleName = keyof typeof RULES;

export function findRuleKind(name: string): RuleKind {
  if (Object.hasOwn(RULES, name)) return RULES[name as RuleName];
  throw new TopostoreError("unknown-rule", `"${name}" is not a rule`, {
    hint: `The rules are: ${Object.keys(RULES).join(", ")}.`,
  });
}
