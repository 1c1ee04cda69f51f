/** GML parts the numbers of `pos` and `posList` by spaces. This reads those of writers that put commas there. */
import { type Element, placeOf, type XmlFile } from "./xml.js";

/** The text with spaces alone, and the size of a position where the commas show it. */
export function withoutCommas(element: Element, xml: XmlFile): { text: string; size?: number } {
  const pieces = element.text.split(",").map((piece) => piece.trim());
  const text = pieces.join(" ");
  const words = pieces.join(",").split(/\s+/);
  if (words.length === 1) return { text };
  const inWord = commonSize(words.map((word) => word.split(",").length));
  const mayBeDecimal = inWord === 2 && !text.includes(".") && !/,\s/.test(element.text);
  if (element.name === "pos") {
    if (mayBeDecimal && words.length <= 3) return { text: element.text.replaceAll(",", ".") };
  } else if (inWord) {
    const isTuples = !mayBeDecimal || words[0] === words.at(-1) || (words.length % 2 > 0 && words.length % 3 > 0);
    // With decimal commas, two words would be a line of one position.
    if (isTuples || words.length === 2) return { text, size: inWord };
  } else {
    const size = commonSize(pieces.map((piece) => piece.split(/\s+/).length));
    if (size) return { text, size };
  }
  const message = `the commas in ${element.name}, "${element.text.trim().slice(0, 40)}", may part numbers or be decimal marks`;
  throw xml.fault(placeOf(element), message, "Part the numbers by spaces, and use a decimal point.");
}

const commonSize = (sizes: number[]): number | undefined =>
  sizes[0] >= 2 && sizes[0] <= 3 && sizes.every((size) => size === sizes[0]) ? sizes[0] : undefined;
