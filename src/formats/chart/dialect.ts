/** What the readers of S-57 and S-101 have in common: their interface, and the decoding of ids, coordinates and changes to lists. */
import { Malformed } from "../iso8211/description.js";
import type { Field } from "../iso8211/field.js";
import type { ChartRecord, Kind, Vertex } from "./records.js";

export const [INSERT, DELETE, MODIFY] = [1, 2, 3];

/** What one record of a file does. */
export interface Change extends Pick<ChartRecord, "kind" | "version" | "objectId"> {
  id: number;
  instruction: number;
  /** Fills in a blank record, or modifies the one that is there. */
  applyTo(record: ChartRecord): void;
}

export function kindOf(kinds: Record<number, Kind>, code: number): Kind {
  if (kinds[code]) return kinds[code];
  throw new Malformed(`it names a record of the unknown kind ${code}`);
}

/** Sixteen hexadecimal digits, which S-57 calls the long name. */
export const spellObjectId = (agency: number, number: number, subdivision: number): string =>
  (hex(agency, 4) + hex(number, 8) + hex(subdivision, 4)).toUpperCase();

const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, "0");

export function objectIdOf(fields: Field[]): string | undefined {
  const foid = findField(fields, "FOID");
  return foid && spellObjectId(foid.number("AGEN"), foid.number("FIDN"), foid.number("FIDS"));
}

/** How an update changes a list. The index counts from 1. */
export interface Control {
  instruction: number;
  index: number;
  count: number;
}

export function controlOf(field: Field | undefined, labels: string): Control | undefined {
  if (!field) return undefined;
  const [instruction, index, count] = labels.split(" ").map((label) => field.number(label));
  return { instruction, index, count };
}

/** Applies a control to a list. Without a control, the given items replace the whole list. */
export function spliced<Item>(list: Item[], control: Control | undefined, given: Item[]): Item[] {
  if (!control) return given.length > 0 ? given : list;
  const { instruction, index, count } = control;
  checkInstruction(instruction);
  const end = index - 1 + (instruction === INSERT ? 0 : count);
  if (index < 1 || end > list.length)
    throw new Malformed(`it changes ${count} items from number ${index} on, in a list of ${list.length}`);
  if (instruction !== DELETE && given.length !== count)
    throw new Malformed(`it announces ${count} items for a list, and has ${given.length}`);
  return list.slice(0, index - 1).concat(instruction === DELETE ? [] : given, list.slice(end));
}

export function checkInstruction(instruction: number): void {
  if (![INSERT, DELETE, MODIFY].includes(instruction))
    throw new Malformed(`it has the unknown instruction ${instruction}`);
}

/** Coordinates are whole numbers. Each is divided by its factor and added to its origin, for x, y and depth. */
export interface Scaling {
  factors: number[];
  origin: number[];
}

export function vertexOf(field: Field, row: number, scaling: Scaling): Vertex {
  const x = scaled(field.number("XCOO", row), 0, scaling);
  const y = scaled(field.number("YCOO", row), 1, scaling);
  const depth = field.tag === "SG3D" ? "VE3D" : field.tag.startsWith("C3") && "ZCOO";
  return depth ? [x, y, scaled(field.number(depth, row), 2, scaling)] : [x, y];
}

function scaled(whole: number, axis: number, { factors, origin }: Scaling): number {
  const value = origin[axis] + whole / factors[axis];
  if (Number.isFinite(value)) return value;
  throw new Malformed("it has coordinates, and the cell has no factor to divide them by");
}

export const findField = (fields: Field[], tag: string): Field | undefined => fields.find((field) => field.tag === tag);

/** The rows of all fields with these tags, since a long list may be spread over several. */
export function rowsOf<Item>(fields: Field[], tags: string[], take: (field: Field, row: number) => Item): Item[] {
  let rows: Item[] = [];
  for (const field of fields) if (tags.includes(field.tag)) rows = rows.concat(field.map((row) => take(field, row)));
  return rows;
}

/** What the first records of a base cell say about the whole cell. */
export interface Parameters extends Scaling {
  /** The EPSG code, unless the cell's datum is unknown. */
  srid?: number;
  /** The denominator of the compilation scale. Only S-57 states it here. */
  scale?: number;
}

/** Reads the records of one file. */
export interface Dialect {
  /** By kind, how many records the file says it has. */
  readonly declared: Partial<Record<Kind, number>>;
  /** Undefined for a record that describes the file. */
  read(fields: Field[]): Change | undefined;
}
