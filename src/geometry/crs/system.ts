/** A coordinate reference system, as a file names it and as a dataset has it. */
import { TopostoreError } from "../../problems/problem.js";
import { type CrsDefinition, isInDegrees } from "./definition.js";

/** What a file says its coordinates are in. With `presumed` it says nothing, but its format has a default. */
export type CrsLabel =
  | { kind: "code"; authority: string; code: number }
  | { kind: "wkt"; text: string }
  | { kind: "unknown"; text: string }
  | { kind: "presumed"; code: number }
  | { kind: "none" };

export interface Crs {
  /** 0 for local coordinates. Undefined for a definition that `spatial_ref_sys` does not hold yet. */
  srid: number | undefined;
  label: Extract<CrsLabel, { kind: "code" | "wkt" | "none" }>;
  definition?: CrsDefinition;
  /** In version 1, for files. */
  wkt?: string;
  /** What PROJ is given for it. */
  projName?: string;
}

export const LOCAL: Crs = { srid: 0, label: { kind: "none" } };

export const isGeographic = (crs: Crs): boolean => crs.definition?.kind === "geographic";

export function describeCrs({ label, definition }: Crs): string {
  if (label.kind === "none") return "local coordinates";
  if (label.kind === "wkt") return `"${definition?.name}"`;
  return `${label.authority}:${label.code}${definition ? ` (${definition.name})` : ""}`;
}

/** Refuses a system in which x and y are neither a map nor degrees. */
export function checkStorable(crs: Crs): void {
  const { definition } = crs;
  if (!definition || definition.kind === "projected" || (isGeographic(crs) && isInDegrees(definition))) return;
  throw new TopostoreError("unknown-crs", `a dataset cannot be in ${describeCrs(crs)}`, {
    hint: "Choose a projected system, or a geographic one in degrees, with --srid.",
  });
}

/** A coordinate system, and whether y comes first. */
export interface Axes {
  srid: number;
  isSwapped: boolean;
}
