/** A difference as rows of text, for the command line, the report and the editor alike. */
import { type LengthUnit, listSome } from "../../problems/wording.js";
import { stringifyJson } from "../../values/json/stringify.js";
import type { Diff, FeatureDiff, FeatureState } from "./diff.js";

/** Empty where there is no value. */
export type Row = [what: string, before: string, after: string];

const DIMENSIONS = { length: "", area: "²", volume: "³" } as const;

/** "2 created, 1 deleted" */
export const describeCounts = (counts: Diff["counts"]): string =>
  Object.entries(counts)
    .flatMap(([change, count]) => (count > 0 ? `${count.toLocaleString("en-US")} ${change}` : []))
    .join(", ") || "no feature differs";

export const totalOf = (counts: Diff["counts"]): number => Object.values(counts).reduce((sum, count) => sum + count);

/** The sizes or the points if the shape has changed, and then the fields that differ. */
export function rowsOf(
  { before, after, fields, reshaped }: FeatureDiff,
  unit?: LengthUnit,
  json = stringifyJson,
): Row[] {
  const sizes = (reshaped ? (["area", "length", "volume"] as const) : []).flatMap((name): Row[] => {
    const [old, fresh] = [before?.[name], after?.[name]].map((size) =>
      size === undefined ? "" : describeSize(size, name, unit),
    );
    return old || fresh ? [[`(${name})`, old, fresh]] : [];
  });
  const text = (value: unknown): string =>
    value === undefined || value === null ? "" : typeof value === "string" && value !== "" ? value : json(value);
  const values = fields.map((name): Row => [name, text(before?.properties[name]), text(after?.properties[name])]);
  return [...sizes, ...(reshaped && before && after ? pointRows(before, after) : []), ...values];
}

/** Points have no size, so those that have gone and come are named. */
function pointRows(before: FeatureState, after: FeatureState): Row[] {
  const [old, fresh] = [pointsOf(before), pointsOf(after)];
  const only = (own: Set<string>, other: Set<string>): string => {
    const points = [...own].filter((at) => !other.has(at));
    return points.length > 0 ? listSome(points) : "";
  };
  const [gone, come] = [only(old, fresh), only(fresh, old)];
  return gone || come ? [["(points)", gone, come]] : [];
}

function pointsOf({ geometry }: FeatureState): Set<string> {
  const points =
    geometry?.type === "Point" ? [geometry.coordinates] : geometry?.type === "MultiPoint" ? geometry.coordinates : [];
  return new Set(points.map((point) => `(${[point].flat().join(", ")})`));
}

export const describeSize = (size: number, name: keyof typeof DIMENSIONS, unit?: LengthUnit): string =>
  `${digitsOf(size)}${unit ? ` ${unit}${DIMENSIONS[name]}` : ""}`;

const digitsOf = (size: number): string =>
  size.toLocaleString("en-US", size < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 });
