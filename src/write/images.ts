/** A stored state of a feature, on its way from a row of history or of a draft to an edit buffer. */
import type { Section } from "../geometry/curves/segment.js";
import type { FieldList } from "../values/fields.js";
import { fromStored } from "../values/stored-properties.js";
import type { CoordinateFrame } from "./buffer/coordinate-frame.js";
import type { State } from "./states.js";

export type ImageRecord = [
  properties: string | null,
  isSorted: boolean,
  loans: number[] | null,
  shape: string,
  sections: Section[] | null,
];

/** SQL for the `ImageRecord` of a row. */
export const imageSql = (row: string): string => `json_build_array(
  coalesce(${row}.properties_text, ${row}.properties::text), ${row}.properties_text IS NULL, ${row}.loans,
  coalesce(encode(ST_AsBinary(${row}.geom), 'hex'), ''), ${row}.curves -> 'sections')`;

export function drawnFrom(frame: CoordinateFrame, [, , loans, hex, sections]: ImageRecord): Omit<State, "properties"> {
  const stored = frame.stored(hex);
  const shape = stored && { ...stored, sections: sections ?? undefined };
  return { loans: frame.storedLoans(loans, shape), shape };
}

export const stateFrom = (frame: CoordinateFrame, image: ImageRecord, list: FieldList): State => ({
  properties: fromStored(list, image[0] ?? "{}", image[1]),
  ...drawnFrom(frame, image),
});
