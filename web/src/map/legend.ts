/** Sorts the values of a field into classes, each with its colour. */
import type { Spread } from "../../../src/read/browse/values.js";

export interface LegendEntry {
  text: string;
  colour: string;
  count?: number;
}

export interface Legend {
  entries: LegendEntry[];
  /** Takes a value as a tile has it. */
  colourOf(value: unknown): string;
}

const DISTINCT = [
  "#4e79a7",
  "#f28e2b",
  "#59a14f",
  "#e15759",
  "#b07aa1",
  "#edc948",
  "#76b7b2",
  "#9c755f",
  "#ff9da7",
  "#364f6b",
];
const RAMP = ["#f3dd6b", "#8ccb7f", "#3aa6a0", "#2c6fad", "#3b3480"];
const [OTHER, EMPTY] = ["#aeb6bd", "#e9ebed"];

export const MOST_VALUES = DISTINCT.length;

/** A value keeps the colour that it had in the legend `before`, so that an edit does not repaint the map. */
export function legendOf(spread: Spread, isNumeric: boolean, before?: Legend): Legend {
  const { entries, colourOf } = spread.breaks ? byRanges(spread.breaks) : byValues(spread, isNumeric, before);
  return {
    entries: [...entries, ...(spread.empty > 0 ? [{ text: "No value", colour: EMPTY, count: spread.empty }] : [])],
    colourOf: (value) => (value === undefined ? EMPTY : colourOf(value)),
  };
}

function byValues({ values, others }: Spread, isNumeric: boolean, before: Legend | undefined): Legend {
  const kept = values
    .map(({ value }) => before?.colourOf(value))
    .map((colour) => DISTINCT.find((one) => one === colour));
  const free = DISTINCT.filter((colour) => !kept.includes(colour));
  // A tile has 1.50 as 1.5.
  const plain = (value: unknown): unknown => (isNumeric ? Number(value) : String(value));
  const classes = new Map<unknown, Required<LegendEntry>>();
  for (const [i, { value, count }] of values.entries()) {
    const entry = classes.get(plain(value)) ?? {
      text: value || "Empty text",
      colour: kept[i] ?? free.shift() ?? OTHER,
      count: 0,
    };
    classes.set(plain(value), { ...entry, count: entry.count + count });
  }
  const entries = [...classes.values()].sort((a, b) =>
    isNumeric ? Number(a.text) - Number(b.text) : a.text.localeCompare(b.text, undefined, { numeric: true }),
  );
  return {
    entries: [...entries, ...(others > 0 ? [{ text: "Other values", colour: OTHER, count: others }] : [])],
    colourOf: (value) => classes.get(plain(value))?.colour ?? OTHER,
  };
}

/** Each class takes in its upper end. */
function byRanges([least, ...rest]: number[]): Legend {
  const ends = [...new Set(rest)];
  const colourAt = (i: number): string => RAMP[Math.round((i * (RAMP.length - 1)) / Math.max(1, ends.length - 1))];
  const write = (value: number): string => value.toLocaleString("en-US", { maximumSignificantDigits: 12 });
  return {
    entries: ends.map((end, i) => ({
      text:
        i > 0
          ? `over ${write(ends[i - 1])} to ${write(end)}`
          : end === least
            ? write(end)
            : `${write(least)} to ${write(end)}`,
      colour: colourAt(i),
    })),
    colourOf: (value) => colourAt(ends.slice(0, -1).filter((end) => Number(value) > end).length),
  };
}
