/** Options and value parsers that several commands share. */
import { type Command, InvalidArgumentError, Option } from "commander";

export function parseNumber(text: string): number {
  if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("It must be a number, such as 0.001.");
}

export function parseSrid(text: string): number {
  const digits = text.replace(/^EPSG:/i, "");
  if (/^\d+$/.test(digits)) return Number(digits);
  throw new InvalidArgumentError("It must be an EPSG code, such as 4326, or 0 for local coordinates.");
}

/** Gathers an option that may be repeated, or given as a list with commas. */
export const parseList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(",").map((item) => item.trim()),
];

export function withDatasetOptions(command: Command, srid: { description: string; required: boolean }): Command {
  return command
    .addOption(new Option("--srid <n>", srid.description).argParser(parseSrid).makeOptionMandatory(srid.required))
    .option("--profile <name>", "the profile to enforce (default: L5.2D.2d)")
    .addOption(new Option("--z <mode>", "what to do with heights").choices(["none"]))
    .option("--resolution <size>", "the size of a grid cell (default: 1e-6, or 1e-11 in degrees)", parseNumber)
    .option(
      "--tolerance <distance>",
      "how far incoming geometry may move to meet other geometry (default: 0)",
      parseNumber,
    );
}

export function withWriteOptions(command: Command): Command {
  return command
    .option("--author <name>", "who made the change (default: your login)")
    .option("-m, --message <text>", "what the change is")
    .option("--dry-run", "show what would change, and change nothing")
    .option("--lock-timeout <seconds>", "how long to wait for other writers (default: 30)", parseNumber);
}
