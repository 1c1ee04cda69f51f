/** Options and value parsers that several commands share. */
import { type Command, InvalidArgumentError, Option } from "commander";

export const SUBJECT = "LAYER/KEY, or a primitive: node:1, edge:2, face:3, solid:4";

export function parseNumber(text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("It must be a number, such as 500 or 0.001, without a unit.");
}

export function parseChangeset(text: string): number {
  if (/^-?\d+$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('It must be the number of a changeset. "topostore log" lists them, with their times.');
}

export function parseSrid(text: string): number {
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

export const parseNumbers = (text: string, earlier: number[] = []): number[] => [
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

export const parseBox = (text: string): number[] => text.split(",").map(parseNumber);

export const withPlanarityOption = (command: Command): Command =>
  command.option(
    "--planarity <distance>",
    "for a 3D profile: how far a polygon may leave its plane (default: 1 cm)",
    parseNumber,
  );

export function withCoverOptions(command: Command): Command {
  return command
    .option(
      "--cover <layers>",
      "for s100-3b: the layers that must cover without overlap or gap (default: all)",
      parseList,
    )
    .option("--extent <layer>", "for s100-3b: a layer all of which they must cover");
}

export function withReadOptions(command: Command): Command {
  return command
    .option("--id <field>", "the property that holds each feature's key (default: the file's own ids, else a counter)")
    .option("--no-id", "number the features, whatever ids they have")
    .option("--encoding <name>", "the encoding of a text file or a shapefile, whatever it says")
    .option(
      "--geometry <column>",
      "the column or the GML property that holds the geometry, two as X,Y, or CityJSON's level of detail",
    )
    .addOption(
      new Option("--axis-order <order>", "whether GML has east (xy) or north (yx) first, whatever it says").choices([
        "xy",
        "yx",
      ]),
    )
    .addOption(
      new Option("--decimal <mark>", "the decimal mark of a CSV file (default: its numbers tell)").choices([
        "point",
        "comma",
      ]),
    );
}

export function withDatasetOptions(command: Command, srid: { description: string; required: boolean }): Command {
  return withPlanarityOption(withCoverOptions(command))
    .addOption(new Option("--srid <n>", srid.description).argParser(parseSrid).makeOptionMandatory(srid.required))
    .option("--profile <name>", "the profile to enforce (default: L5.2D.2d)")
    .addOption(
      new Option(
        "--z <mode>",
        "keep no heights, one for each position, or each feature's own (default: loose if the first import has any)",
      ).choices(["none", "strict", "loose"]),
    )
    .option(
      "--z-tolerance <height>",
      "by how much two heights may differ and count as one (default: 0.001)",
      parseNumber,
    )
    .option(
      "--curve-tolerance <distance>",
      "how far a curve's line may be from it (default: 1 mm, or 10 cm in degrees)",
      parseNumber,
    )
    .option("--resolution <size>", "the size of a grid cell (default: 1e-6, or 1e-11 in degrees)", parseNumber)
    .option(
      "--tolerance <distance>",
      "how far incoming geometry may move to meet other geometry (default: 0)",
      parseNumber,
    );
}

export const withWriteOptions = (command: Command): Command =>
  withNoteOptions(command).option("--dry-run", "show what would change, and change nothing");

export function withNoteOptions(command: Command): Command {
  return command
    .option("--author <name>", "who made the change (default: your login)")
    .option("-m, --message <text>", "what the change is")
    .addOption(lockTimeoutOption());
}

export const lockTimeoutOption = (): Option =>
  new Option("--lock-timeout <seconds>", "how long to wait for other writers (default: 30)").argParser(parseNumber);
