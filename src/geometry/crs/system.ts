/** A coordinate reference system, as a file names it and as a dataset has it. */
import { TopostoreError } from "../../problems/problem.js";
import { type CrsDefinition, isInDegrees } from "./definition.js";

/**
 * What a file says its coordinates are in. With `presumed` it says nothing, but its format has a default.
 * `vertical` is the second EPSG code of a compound name.
 */
export type CrsLabel =
  | { kind: "code"; authority: string; code: number; vertical?: number }
  | { kind: "wkt"; text: string }
  | { kind: "unknown"; text: string }
  | { kind: "presumed"; code: number }
  | { kind: "none" };

export const codeLabel = (authority: string, code: number, vertical?: number): CrsLabel => ({
  kind: "code",
  authority: authority.toUpperCase(),
  code,
  ...(vertical && { vertical }),
});

/** The second code of a compound name: a URN, a URL of OGC's, or two codes with a plus. */
export function verticalCodeIn(name: string): number | undefined {
  const second = /(?:\d\s?\+\s?(?:EPSG:+)?|(?:\d,\s?crs:|&(?:amp;)?2=.{0,60})EPSG(?:[:/][\d.]{0,12})?[:/])(\d{4,5})$/i;
  return Number(second.exec(name.slice(-200))?.[1]) || undefined;
}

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
