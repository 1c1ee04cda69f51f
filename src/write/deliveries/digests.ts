/**
 * Digests of what a supplier has delivered, as whole numbers of 52 bits. The next delivery is compared with them.
 * They are part of the stored format, and must never change.
 */
import type { Grid } from "../../geometry/grid.js";
import { LINE, SHELL, type ShapeList } from "../../geometry/shape-list.js";
import { Numeral } from "../../values/json/stringify.js";
import { cursorOn, jsonValue, toPlain } from "../../values/json/values.js";
import { storableText } from "../../values/storable-text.js";
import { NULL, numberValue } from "../../values/values.js";

/** By name, the digest of each field that has a value. */
export type FieldDigests = Map<string, number>;

/** A digest joins two hashes of 32 bits, each with its own odd multiplier. */
const [LOW, HIGH] = [0x9e3779b1 | 0, 0x85ebca6b | 0];
const STEPS_IN_A_UNIT_OF_HEIGHT = 1e6;

const joined = (low: number, high: number): number => (low >>> 0) + (high >>> 12) * 2 ** 32;

function stir(hash: number, word: number, multiplier: number): number {
  const once = Math.imul(hash ^ word, multiplier);
  const twice = Math.imul(once ^ (once >>> 15), 0xc2b2ae35);
  return twice ^ (twice >>> 13);
}

const stirWhole = (hash: number, whole: number, multiplier: number): number =>
  stir(hash + Math.imul(Math.floor(whole / 2 ** 32), 0x27d4eb2f), whole | 0, multiplier);

/**
 * Of shape s, on the grid. It ignores where a ring starts and how it turns, repeated vertices, the order of
 * points, polygons and holes, and whether a single part is called a multi-part. Without any part it is 0.
 */
export const digestShape = (shapes: ShapeList, s: number, grid: Grid): number =>
  joined(hashShape(shapes, s, grid, LOW), hashShape(shapes, s, grid, HIGH));

function hashShape(shapes: ShapeList, s: number, grid: Grid, multiplier: number): number {
  let [unordered, lines] = [0, 0];
  for (let p = shapes.firstPath.data[s]; p < shapes.firstPath.data[s + 1]; p++) {
    const hash = hashPath(shapes, p, grid, multiplier);
    if (shapes.role.data[p] === LINE) lines = stir(lines + 1, hash, multiplier);
    else unordered = (unordered + hash) | 0;
  }
  return unordered + lines;
}

/** The sides of a ring are added up, each without its direction. The vertices of a line are chained. */
function hashPath(shapes: ShapeList, p: number, grid: Grid, multiplier: number): number {
  const [xy, first, end] = [shapes.xy.data, shapes.firstVertex.data[p], shapes.firstVertex.data[p + 1]];
  const [z, m] = shapes.hasOrdinates ? [shapes.heights.get(p), shapes.measures.get(p)] : [];
  const isRing = shapes.role.data[p] >= SHELL;
  let [hash, last] = [0, 0];
  for (let v = first; v < end; v++) {
    let vertex = stirWhole(1, Math.round(grid.toCells(xy[2 * v])), multiplier);
    vertex = stirWhole(vertex, Math.round(grid.toCells(xy[2 * v + 1])), multiplier);
    if (z) vertex = withOrdinate(vertex, 1, z[v - first], multiplier);
    if (m) vertex = withOrdinate(vertex, 2, m[v - first], multiplier);
    if (v > first && vertex === last) continue;
    if (!isRing) hash = stir(hash + 1, vertex, multiplier);
    else if (v > first) hash = (hash + stir(1, last + vertex, multiplier)) | 0;
    last = vertex;
  }
  return hash;
}

const withOrdinate = (hash: number, tag: number, value: number, multiplier: number): number =>
  Number.isNaN(value) ? hash : stirWhole(hash + tag, Math.round(value * STEPS_IN_A_UNIT_OF_HEIGHT), multiplier);

function digestText(text: string, seed = 0): number {
  let [low, high] = [stirWhole(text.length, seed, LOW), stirWhole(text.length, seed, HIGH)];
  for (let i = 0; i < text.length; i++) {
    low = stir(low, text.charCodeAt(i), LOW);
    high = stir(high, text.charCodeAt(i), HIGH);
  }
  return joined(low, high);
}

/** Numbers that a double may not hold. */
const LONG_NUMBER = /[\d.]{17}|\d{16}|\d[eE][+-]?\d{3}/;

const parse = (json: string): unknown => (LONG_NUMBER.test(json) ? toPlain(cursorOn(json), true) : JSON.parse(json));

/** Of properties as JSON. Null, empty text and a missing member are all no value, since formats do not tell them apart. */
export function digestFields(json: string): FieldDigests {
  const values = parse(json) as Record<string, unknown>;
  const digests: FieldDigests = new Map();
  for (const name in values)
    if (values[name] !== null && values[name] !== "") digests.set(storableText(name), digestText(spell(values[name])));
  return digests;
}

/** One spelling for all that formats make of a value: 7, 7.0 and "7" are the same, and so are true and 1. */
function spell(value: unknown): string {
  if (typeof value === "string") return spellText(value);
  if (value instanceof Numeral) return spellNumber(value.digits);
  if (typeof value !== "object") return String(Number(value));
  return JSON.stringify(value, function (this: Record<string, unknown>, name, plain) {
    const own = this[name];
    return own instanceof Numeral && spellNumber(own.digits) !== String(plain) ? spellNumber(own.digits) : plain;
  });
}

/** A format without JSON has it as text, with spaces of its own choice. */
function spellText(text: string): string {
  const { type, json } = text[0] === "{" || text[0] === "[" ? jsonValue(text) : NULL;
  if (type === "json") return spell(parse(json));
  return text[13] === ":" ? spellTime(text) : text;
}

const spellTime = (text: string): string =>
  text.replace(
    /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(?:(\.\d*[1-9])0*|\.0+)?(?:(Z|\+00(?::?00)?)|([+-][\d:]+))?$/,
    (_, day, time, seconds = ":00", fraction = "", utc, zone = "") =>
      `${day}T${time}${seconds}${fraction}${utc ? "Z" : zone}`,
  );

function spellNumber(digits: string): string {
  const short = digits.replace(/(\.\d*[1-9])0+$|\.0+$/, "$1");
  return numberValue(short).type === "number" || short === "-0" ? String(Number(short)) : short;
}

/** One digest of all fields, in whatever order they come. */
export function sumOfFields(fields: FieldDigests): number {
  let sum = 0;
  for (const [name, digest] of fields) sum = (sum + digestText(name, digest)) % 2 ** 52;
  return sum;
}

/** The names of the fields in which two features differ. */
export const differingFields = (a: FieldDigests, b: FieldDigests): string[] =>
  [...new Set([...a.keys(), ...b.keys()])].filter((name) => a.get(name) !== b.get(name));
