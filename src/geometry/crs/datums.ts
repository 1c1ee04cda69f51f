/** Datums go by their names: most modern ones have no shift between them, so no coordinates tell them apart. */
import { append } from "../multimap.js";
import type { CrsDefinition, Datum } from "./definition.js";
import { ESRI_DATUMS } from "./esri-datums.js";

const codes = new Map<string, number[]>();
for (const [, name, code] of ESRI_DATUMS.matchAll(/(\S+)=(\d+)/g)) append(codes, name, Number(code));

const codesOf = ({ code, names }: Datum): number[] => (code ? [code] : (codes.get(names[0]) ?? []));

/** 2 if their codes or their own names agree, 1 if only a system on them has the same name, and else 0. */
export function likenessOf(a: Datum, b: Datum): number {
  if (codesOf(a).some((code) => codesOf(b).includes(code))) return 2;
  if (!a.names.some((name) => b.names.includes(name))) return 0;
  return a.names[0] === b.names[0] ? 2 : 1;
}

/** Definitions print their constants to different lengths. */
export const isAlike = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-7 * Math.max(1, Math.abs(a));

export const sameEllipsoid = (a: CrsDefinition, b: CrsDefinition): boolean =>
  isAlike(a.semiMajorAxis, b.semiMajorAxis) && isAlike(a.inverseFlattening, b.inverseFlattening);

export const sameDatum = (a: CrsDefinition, b: CrsDefinition): boolean =>
  likenessOf(a.datum, b.datum) > 0 && sameEllipsoid(a, b);
