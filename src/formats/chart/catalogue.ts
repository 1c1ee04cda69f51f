/** The names and types that the catalogues give to classes and attributes. */
import { S57_ATTRIBUTES, S57_CLASSES, S101_ATTRIBUTES, S101_LISTS, S101_SINGLES } from "./catalogue-tables.js";
import type { Standard } from "./records.js";

export type AttributeType = keyof typeof S57_ATTRIBUTES | keyof typeof S101_ATTRIBUTES;

const wordsOf = (text: string): string[] => text.trim().split(/\s+/);

const byNumber = (text: string): Map<number, string> =>
  new Map(wordsOf(text).map((word) => [Number.parseInt(word, 10), word.split(":")[1]]));

const byName = (table: Partial<Record<AttributeType, string>>): Map<string, AttributeType> =>
  new Map(
    Object.entries(table).flatMap(([type, text]) =>
      wordsOf(text).map((word) => [word.replace(/^\d+:/, ""), type as AttributeType] as const),
    ),
  );

const [CLASSES, ATTRIBUTES] = [S57_CLASSES, Object.values(S57_ATTRIBUTES).join(" ")].map(byNumber);
const TYPES = { "S-57": byName(S57_ATTRIBUTES), "S-101": byName(S101_ATTRIBUTES) };
/** Those of S-101 1.1 that its present catalogue lacks. Every category is an enumeration. */
const RETIRED = byName({ boolean: "displayName", integer: "heightLengthUnits sectorExtension" });
const [LISTS, SINGLES] = [S101_LISTS, S101_SINGLES].map((text) => new Set(wordsOf(text)));

export const s57ClassName = (code: number): string => CLASSES.get(code) ?? `class_${code}`;

export const s57AttributeName = (code: number): string => ATTRIBUTES.get(code) ?? `attribute_${code}`;

export const typeOf = (standard: Standard, attribute: string): AttributeType | undefined =>
  TYPES[standard].get(attribute) ??
  RETIRED.get(attribute) ??
  (attribute.startsWith("categoryOf") ? "integer" : undefined);

/** In S-101. The owner is a class or a complex attribute. */
export const mayRepeat = (owner: string, attribute: string): boolean =>
  LISTS.has(attribute) && !SINGLES.has(`${owner}.${attribute}`);
