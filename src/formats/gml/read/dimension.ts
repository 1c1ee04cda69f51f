/** Works out how many numbers each position of a `posList` has. */
import { OWN_SPACE } from "../names.js";
import type { System } from "../systems.js";
import type { Surroundings } from "./coordinates.js";
import { envelopeOf } from "./walk.js";
import { type Element, placeOf, type XmlFile } from "./xml.js";

/** `extra` is 1 where each position ends in a weight. */
export function sizeOfPositions(list: Element, numbers: number[], around: Surroundings, extra: number): number {
  const { xml, isStrict } = around;
  const stated = statedSize(list, xml);
  const isRing = !isStrict && list.parent?.name === "LinearRing";
  const closing = isRing ? [2, 3].filter((size) => closes(numbers, size)) : [];
  // A ring of the wrong dimension would otherwise pass for one that only lacks its last position.
  if (stated !== undefined && stated < 4 && closing.length === 1 && closing[0] !== stated) {
    const message = `srsDimension is ${stated}, and the ring closes only with ${closing[0]} numbers to a position`;
    throw xml.fault(placeOf(list), message, "Correct srsDimension.");
  }
  if (stated !== undefined) return stated + extra;
  const counted = numbers.length / Number(list.attributes.count);
  if (counted === 2 + extra || counted === 3 + extra) return counted;
  if (closing.length === 1) return closing[0];
  // An export states the dimension of every list that has heights.
  if (list.scope.spaces.get("app")?.startsWith(OWN_SPACE)) return 2 + extra;
  const presumed = presumedSize(list, numbers, around, extra);
  if (extra > 0 || numbers.length < 6) return presumed + extra;
  const size = sizeByNumbers(numbers, presumed, around.systemAt(list));
  if (size) return size;
  const message = `posList has no srsDimension, and its ${numbers.length} numbers may be pairs or triples`;
  throw xml.fault(placeOf(list), message, 'Add srsDimension="2" or "3" to it, or to the root for the whole file.');
}

/** What the system and the envelopes suggest. */
function presumedSize(list: Element, numbers: number[], around: Surroundings, extra: number): number {
  const { key, hasHeights } = around.systemAt(list);
  const envelopes = envelopesRound(list).filter(({ element }) => around.systemAt(element).key === key);
  if (!hasHeights && envelopes.every(({ size }) => size !== 3)) return 2;
  const [nearest] = envelopes;
  // An envelope has heights if any geometry in it has, so others may still be flat.
  const fits = (size: number): boolean =>
    numbers.length % (size + extra) === 0 && (!nearest || extra > 0 || liesNear(numbers, size, nearest));
  const [likely, other] = nearest?.size === 2 && !hasHeights ? [2, 3] : [3, 2];
  return !fits(likely) && fits(other) ? other : likely;
}

/** In metres or feet: few heights are greater than the first, and few sides on a map longer than the second. */
const [HIGH, FAR] = [10_000, 30_000];

/**
 * A list that is read in the wrong dimension mixes its axes, so its line leaps to and fro.
 * The presumed size yields to the other if that leaps far less. Undefined where the lead is too small to be sure.
 */
function sizeByNumbers(numbers: number[], presumed: number, { label }: System): number | undefined {
  const leap = leapOf(numbers, presumed);
  // Triples that are read as pairs leap about as far as they lie from the origin.
  if (presumed === 2 && 10 * leap < Math.max(Math.abs(numbers[0]), Math.abs(numbers[1]))) return 2;
  const other = 5 - presumed;
  const isFar = leap > FAR && label.kind !== "none";
  if (!isFar && numbers.length % other !== 0) return presumed;
  // Pairs near the origin may look like triples by chance.
  const [doubtful, sure] = isFar || presumed === 3 ? [3, 10] : [30, 100];
  const lead = leap / leapOf(numbers, other);
  if (lead >= sure) return other;
  return lead >= doubtful && numbers.length % 6 === 0 ? undefined : presumed;
}

/** The mean step in plan among the first positions, plus any height beyond belief. An upright line counts by its height. */
function leapOf(numbers: number[], size: number): number {
  const count = Math.floor(Math.min(numbers.length, 60) / size);
  let [length, height] = [0, 0];
  for (let i = 0; i < count * size; i += size) {
    if (i > 0) length += Math.abs(numbers[i] - numbers[i - size]) + Math.abs(numbers[i + 1] - numbers[i + 1 - size]);
    if (size === 3) height = Math.max(height, Math.abs(numbers[i + 2]) || 0);
  }
  return length === 0 ? height : length / (count - 1) + Math.max(0, height - HIGH);
}

function statedSize(list: Element, xml: XmlFile): number | undefined {
  for (let element: Element | undefined = list; element; element = element.parent) {
    const stated = element.attributes.srsDimension ?? (element === list ? list.attributes.dimension : undefined);
    if (stated === undefined) continue;
    if (!/^\s*[234]\s*$/.test(stated))
      throw xml.fault(placeOf(element), `srsDimension is "${stated.slice(0, 20)}", and must be 2 or 3`);
    return Number(stated);
  }
  return undefined;
}

function closes(numbers: number[], size: number): boolean {
  const last = numbers.length - size;
  if (last < 3 * size || last % size !== 0) return false;
  return numbers[0] === numbers[last] && numbers[1] === numbers[last + 1] && numbers[size - 1] === numbers.at(-1);
}

interface Envelope {
  element: Element;
  /** How many axes it has. */
  size: number;
  /** Empty unless it has corners. */
  lower: number[];
  upper: number[];
}

const known = new WeakMap<Element, Envelope>();

/** Those of the feature and of the collections round it, from the nearest on. */
function envelopesRound(list: Element): Envelope[] {
  const found: Envelope[] = [];
  for (let at = list.parent; at; at = at.parent) {
    const element = envelopeOf(at);
    if (!element) continue;
    const envelope = known.get(element) ?? readEnvelope(element);
    known.set(element, envelope);
    if (envelope.size > 0) found.push(envelope);
  }
  return found;
}

function readEnvelope(element: Element): Envelope {
  const corners = element.children.filter(({ name }) => /Corner$|^pos$/.test(name));
  const [lower = [], upper = []] = corners.map(({ text }) => text.trim().split(/\s+/).map(Number));
  return { element, size: Number(element.attributes.srsDimension ?? lower.length), lower, upper };
}

/** Envelopes are often rounded or out of date, so a position may lie as far outside as the envelope is wide. */
function liesNear(numbers: number[], size: number, { lower, upper }: Envelope): boolean {
  if (upper.length < 2) return true;
  const margin = Math.max(upper[0] - lower[0], upper[1] - lower[1]);
  return numbers.every((value, i) => {
    const axis = i % size;
    return axis === 2 || (value >= lower[axis] - margin && value <= upper[axis] + margin);
  });
}
