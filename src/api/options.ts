import { TopostoreError } from "../problems/problem.js";

type Kind = "string" | "number" | "count" | "boolean" | "list" | "any";

export const DATASET_OPTIONS = {
  srid: "number",
  profile: "string",
  resolution: "number",
  tolerance: "number",
  z: "string",
  zTolerance: "number",
  planarity: "number",
  curveTolerance: "number",
  cover: "list",
  extent: "string",
} as const;
export const WRITE_OPTIONS = { dryRun: "boolean", lockTimeout: "number" } as const;
export const NETWORK_OPTIONS = {
  cost: "string",
  perLength: "boolean",
  oneway: "string",
  level: "string",
  connect: "string",
  avoid: "list",
} as const;
export const READ_OPTIONS = {
  layer: "string",
  id: "any",
  encoding: "string",
  geometry: "string",
  decimal: "string",
  axisOrder: "string",
} as const;
export const NOTE_OPTIONS = { author: "string", message: "string" } as const;

/** Types do not reach a caller in plain JavaScript, where a misspelt option would otherwise be passed over in silence. */
export function checked<Options extends object>(options: Options, kinds: Record<keyof Options, Kind>): Options {
  for (const [name, value] of Object.entries(options ?? {})) {
    const kind: Kind | undefined = Object.hasOwn(kinds, name) ? kinds[name as keyof Options] : undefined;
    if (value === undefined || kind === "any" || kind === (Array.isArray(value) ? "list" : typeof value)) continue;
    if (kind === "count" && Number.isInteger(value) && value > 0 && value < 2 ** 31) continue;
    throw new TopostoreError(
      "invalid-argument",
      kind
        ? `the option "${name}" must be a ${kind === "count" ? "whole number from 1" : kind}`
        : `there is no option "${name}"`,
      {
        hint: `The options are: ${Object.keys(kinds).join(", ")}.`,
      },
    );
  }
  return options ?? {};
}
