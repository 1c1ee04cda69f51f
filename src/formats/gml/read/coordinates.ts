/** Reads the positions of an element, in any of GML's spellings, as x, y and height. */
import { MAX_VERTICES, type Path, pathThrough, positions, withHeights } from "../../../geometry/shape.js";
import type { System } from "../systems.js";
import { withoutCommas } from "./commas.js";
import { sizeOfPositions } from "./dimension.js";
import type { Item } from "./items.js";
import { childNamed, type Element, placeOf, type XmlFile } from "./xml.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$|^NaN$/;

export interface Surroundings {
  xml: XmlFile;
  /** Set if what GML forbids is refused, even where its meaning is plain. */
  isStrict?: boolean | undefined;
  systemAt(element: Element): System;
  /** The position of a point, or of a feature that has one. */
  pointOf(item: Item): Path;
}

const POWERS = Array.from({ length: 16 }, (_, i) => Number(`1e${i}`));

/** Up to 15 digits and their power of ten are exact doubles, so their quotient is rightly rounded. */
export function numbersIn(element: Element, xml: XmlFile, text = element.text): number[] {
  const numbers: number[] = [];
  for (let i = 0; i < text.length; i++) {
    if (text.charCodeAt(i) <= 32) continue;
    const start = i;
    const isNegative = text.charCodeAt(i) === 45;
    let digits = 0;
    let count = 0;
    let point = -1;
    for (i += Number(isNegative); i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code <= 32) break;
      if (code >= 48 && code <= 57) {
        digits = 10 * digits + (code - 48);
        count++;
      } else if (code === 46 && point < 0) point = count;
      else count = 99;
    }
    if (count > 0 && count <= 15) {
      numbers.push((isNegative ? -digits : digits) / POWERS[point < 0 ? 0 : count - point]);
      continue;
    }
    const word = text.slice(start, i);
    if (word.length > 400 || !NUMBER.test(word))
      throw xml.fault(placeOf(element), `"${word.slice(0, 40)}" in ${element.name} is not a number`);
    numbers.push(Number(word));
  }
  return numbers;
}

/** With `weights`, each position ends in one that its other numbers were multiplied by. They are added to that list. */
export function readPositions(owner: Element, around: Surroundings, weights?: number[]): Path {
  const paths: Path[] = [];
  for (const child of owner.children) {
    const found = numbersOf(child, around, Number(weights !== undefined));
    if (found) paths.push(toPath(child, found[0], found[1], around, weights));
    else if (child.item && /^point(Property|Rep)$/.test(child.name)) paths.push(around.pointOf(child.item));
  }
  return paths.length === 1 ? paths[0] : pathThrough(paths.flatMap(positions));
}

function numbersOf(element: Element, around: Surroundings, extra: number): [number[], size: number] | undefined {
  const { xml } = around;
  const isMended = !around.isStrict && /^pos(List)?$/.test(element.name) && element.text.includes(",");
  const mended = isMended ? withoutCommas(element, xml) : undefined;
  switch (element.name) {
    case "lowerCorner":
    case "upperCorner":
    case "pos": {
      const numbers = numbersIn(element, xml, mended?.text);
      return [numbers, Math.max(2, Math.min(numbers.length, element.attributes.srsDimension === "4" ? 4 : 3 + extra))];
    }
    case "posList": {
      const numbers = numbersIn(element, xml, mended?.text);
      const size = mended?.size ?? sizeOfPositions(element, numbers, around, extra);
      const count = Number(element.attributes.count);
      // Some writers count the numbers, and not the positions.
      if (numbers.length % size === 0 && count > 0 && count * size !== numbers.length && count !== numbers.length)
        throw xml.fault(placeOf(element), `posList has ${numbers.length / size} positions, and its count is ${count}`);
      return [numbers, size];
    }
    case "coordinates":
      return readTuples(element, xml);
    case "coord": {
      const numbers = ["X", "Y", "Z"].flatMap((axis) => numbersIn(element, xml, childNamed(element, axis)?.text ?? ""));
      return [numbers, Math.max(2, numbers.length)];
    }
    default:
      return undefined;
  }
}

function readTuples(element: Element, xml: XmlFile): [number[], number] {
  const { decimal = ".", cs = ",", ts = " " } = element.attributes;
  const text = element.text.trim();
  const tight =
    cs.trim() === ""
      ? text
      : text
          .split(cs)
          .map((part) => part.trim())
          .join(cs);
  const tuples = tight.split(ts.trim() === "" ? /\s+/ : ts).filter((tuple) => tuple.trim() !== "");
  const lists = tuples.map((tuple) => numbersIn(element, xml, tuple.replaceAll(cs, " ").replaceAll(decimal, ".")));
  const odd = lists.findIndex(({ length }) => length !== lists[0].length || length < 2 || length > 3);
  if (odd >= 0) {
    const message = `position ${odd + 1} of coordinates, "${tuples[odd].slice(0, 40)}", needs ${odd > 0 ? lists[0].length : "2 or 3"} numbers`;
    throw xml.fault(placeOf(element), message);
  }
  return [lists.flat(), lists[0]?.length ?? 2];
}

function toPath(element: Element, numbers: number[], size: number, around: Surroundings, weights?: number[]): Path {
  const { xml } = around;
  if (numbers.length % size !== 0) {
    const message = `${element.name} has ${numbers.length} number${numbers.length === 1 ? "" : "s"}, and each position needs ${size}`;
    throw xml.fault(placeOf(element), message, "Add the one that is missing, or correct srsDimension.");
  }
  if (numbers.length > size * MAX_VERTICES)
    throw xml.fault(placeOf(element), "it has more than 10,000,000 positions", "Divide it.", "limit-exceeded");
  const system = around.systemAt(element);
  const x = Number(system.isSwapped);
  const hasHeights = size > (weights ? 3 : 2);
  const [path, heights]: [Path, number[]] = [[], []];
  for (let i = 0; i < numbers.length; i += size) {
    const weight = weights ? numbers[i + size - 1] : 1;
    weights?.push(weight);
    const [east, north] = [numbers[i + x] / weight, numbers[i + 1 - x] / weight];
    if (isSwapped(system, east, north)) {
      const message = `the position (${numbers[i]}, ${numbers[i + 1]}) is far outside its system, and seems to have its axes swapped`;
      throw xml.fault(
        placeOf(element),
        message,
        "Correct it. If all are so, pass --axis-order.",
        "coordinate-out-of-range",
      );
    }
    path.push(system.isZoneOptional ? asInEpsg(system, east) : east, north);
    if (hasHeights) heights.push(numbers[i + 2] / weight);
  }
  // A copy has no room to spare.
  return withHeights(path.slice(), heights);
}

function isSwapped({ isGeographic, isUtm, zone }: System, east: number, north: number): boolean {
  if (isGeographic) return Math.abs(north) > 90 && Math.abs(north) <= 360 && Math.abs(east) <= 90;
  if (zone) return Math.floor(north / 1e6) === zone && Math.floor(east / 1e6) !== zone && east > 5e6;
  return isUtm && east > 3e6 && east < 1e7 && north > 0 && north < 1e6;
}

/** EPSG has the zone before the eastings of Gauss-Krüger, and not before those of UTM. Rounding keeps the decimals. */
function asInEpsg({ zone = 0 }: System, east: number): number {
  const shift = zone > 0 ? (east < 1e6 ? zone : 0) : east > 3e7 ? -Math.floor(east / 1e6) : 0;
  return shift === 0 ? east : Number((east + 1e6 * shift).toFixed(7));
}
