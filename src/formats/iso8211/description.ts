/** What the first record of an ISO 8211 file says of a field: the labels and formats of its subfields. */

export interface Subfield {
  /** A numeral is a number that is written as text. */
  type: "text" | "numeral" | "bits" | "unsigned" | "signed" | "float";
  /** In bytes. Without one it ends at a terminator. */
  width?: number;
}

export interface Description {
  tag: string;
  subfields: Subfield[];
  /** By label, the place of its subfield. */
  places: Map<string, number>;
  /** How many subfields come once. The others repeat until the field ends. */
  headLength: number;
}

/** Bytes that break the standard. `Iso8211File` catches this, and adds the file's name and the offset. */
export class Malformed extends Error {}

const BINARY_TYPES: Record<string, [Subfield["type"], widths: number[]]> = {
  1: ["unsigned", [1, 2, 4]],
  2: ["signed", [1, 2, 4]],
  4: ["float", [4, 8]],
};
const MOST_SUBFIELDS = 1000;

/** `text` is the field's name, labels and formats, without its controls and its terminator. */
export function parseDescription(tag: string, text: string): Description {
  const parts = text.split("\x1f");
  // Where a field has no labels, GDAL leaves out their terminator too.
  const [, labelText = "", formats = ""] = parts[1]?.startsWith("(") ? [] : parts;
  const [head, tail = ""] = labelText.split("*");
  const [once, repeated] = [head, tail].map((part) => part.split(/[!\\]/).filter(Boolean));
  const labels = [...once, ...repeated].map((label) => label.trim());
  const subfields = labels.length === 0 ? [] : parseFormats(tag, formats);
  if (subfields.length !== labels.length)
    throw new Malformed(`the field ${tag} is described with ${labels.length} labels and ${subfields.length} formats`);
  return { tag, subfields, places: new Map(labels.map((label, i) => [label, i])), headLength: once.length };
}

/** Producers bracket a repeating tail in several ways, and not always evenly, so brackets matter only where a count of repeats precedes them. */
function parseFormats(tag: string, formats: string): Subfield[] {
  const subfields: Subfield[] = [];
  const groups: { from: number; times: number }[] = [];
  const repeat = ({ from, times }: (typeof groups)[number]): void => {
    const group = subfields.slice(from);
    if (times > MOST_SUBFIELDS || from + times * group.length > MOST_SUBFIELDS)
      throw new Malformed(`the field ${tag} is described with too many subfields`);
    for (let n = 1; n < times; n++) subfields.push(...group);
  };
  for (const [, count, token] of formats.matchAll(/(\d{0,9})(b\d\d|[A-Z](?:\(\d+\))?|[^\s,])/g)) {
    const group = { from: subfields.length, times: Number(count || 1) };
    if ("({".includes(token)) groups.push(group);
    else if (")}".includes(token)) repeat(groups.pop() ?? group);
    else {
      subfields.push(parseFormat(tag, token));
      repeat(group);
    }
  }
  return subfields;
}

function parseFormat(tag: string, format: string): Subfield {
  const width = format[1] === "(" ? Number(format.slice(2, -1)) : undefined;
  const [type, widths] = (format[0] === "b" && BINARY_TYPES[format[1]]) || [];
  if (type && widths?.includes(Number(format[2]))) return { type, width: Number(format[2]) };
  if (format[0] === "B" && width && width % 8 === 0) return { type: "bits", width: width / 8 };
  if ("AC".includes(format[0]) && width !== 0) return { type: "text", width };
  if ("IRS".includes(format[0]) && width !== 0) return { type: "numeral", width };
  throw new Malformed(`the field ${tag} is described with the unknown format ${JSON.stringify(format)}`);
}
