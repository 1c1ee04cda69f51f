/** Makes flags of the library's options, and parses their text. The library checks the values. */
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Field, Fields, Moment } from "../requests/kinds.js";

export const SUBJECT = "LAYER/KEY, or a primitive: node:1, edge:2, face:3, solid:4";

export function parseNumber(text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("It must be a number, such as 500 or 0.001, without a unit.");
}

export function parseChangeset(text: string): number {
  if (/^-?\d+$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('It must be the number of a changeset. "topostore log" lists them, with their times.');
}

/** What is no number is left to the library, as a time. */
export const parseMoment = (text: string): Moment => (/^-?\d+$/.test(text.trim()) ? Number(text) : text);

function parseSrid(text: string): number {
  const digits = text.replace(/^EPSG:/i, "");
  if (/^\d+$/.test(digits)) return Number(digits);
  throw new InvalidArgumentError("It must be an EPSG code, such as 4326, or 0 for local coordinates.");
}

/** For an option that may be repeated. */
export const gather = (text: string, earlier: string[] = []): string[] => [...earlier, text];

/** Gathers an option that may be repeated, or given as a list with commas. */
export const parseList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(",").map((item) => item.trim()),
];

const parseNumbers = (text: string, earlier: number[] = []): number[] => [
  ...earlier,
  ...text.split(",").map(parseNumber),
];

/** Whether an option keeps all of its values. Any other may be given only once. */
export const isGathering = ({ parseArg }: Option): boolean =>
  [gather, parseList, parseNumbers].some((parser: unknown) => parser === parseArg);

export function parsePoint(text: string): number[] {
  const parts = text.split(",");
  if (parts.length === 2 || parts.length === 3) return parts.map(parseNumber);
  throw new InvalidArgumentError("It must be X,Y in the dataset's coordinates, or X,Y,Z in a 3D one.");
}

/** A date stays text, and so does a number with more digits than a double holds. */
const parseBound = (text: string): number | string => (/^-?(?=.{1,15}$)\d*\.?\d+$/.test(text) ? Number(text) : text);

/** By a field's title or name, where its type does not say how to parse it. */
const PARSERS: Record<string, (text: string, earlier: never) => unknown> = {
  "x,y": parsePoint,
  "west,south,east,north": (text) => text.split(",").map(parseNumber),
  // A field may have a comma in its name, so only the library can split these.
  "field,...": gather,
  bound: parseBound,
  changeset: parseChangeset,
  "changeset|time": parseMoment,
  srid: parseSrid,
  sourceSrid: parseSrid,
  report: gather,
  "ours=theirs": gather,
  within: parseNumbers,
};
const SPELLINGS: Record<string, string> = {
  message: "-m, --message",
  layers: "--layer",
  factors: "--factor",
  exceptionsBy: "--exceptions",
};

/** The flag's value arrives under the option's name, however the flag is spelt. */
export function flagOf(name: string, field: Field): Option {
  const { title, description = "", enum: words } = field;
  const { type = "" } = field.anyOf?.[0] ?? field;
  const spelling = SPELLINGS[name] ?? `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
  const help = description.replace(/^./, (first) => first.toLowerCase()).replace(/\.$/, "");
  const flag = new Option(title ? `${spelling} <${title}>` : spelling, help).makeOptionMandatory(
    !("~optional" in field),
  );
  flag.attributeName = () => name;
  const parser =
    PARSERS[name] ?? PARSERS[title ?? ""] ?? { number: parseNumber, integer: parseNumber, array: parseList }[type];
  return words ? flag.choices(words) : parser ? flag.argParser(parser as (text: string) => unknown) : flag;
}

export function withOptions(command: Command, fields: Fields): Command {
  for (const [name, field] of Object.entries(fields))
    if (field.title || field.type === "boolean") command.addOption(flagOf(name, field));
  return fields.id?.anyOf ? command.option("--no-id", "number the features, and ignore the ids in the file") : command;
}
