import { memoryFile } from "../../files/input-file.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Property, Value } from "../values.js";
import { NULL, numberValue, textValue } from "../values.js";
import { END, JsonCursor, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "./cursor.js";
import { Numeral } from "./stringify.js";

/** Reads any value as compact JSON. NaN and the infinities become null, and `onDropped` hears of it. */
export function readValue(cursor: JsonCursor, onDropped?: () => void): Value {
  const first = cursor.peek();
  if (first === QUOTE) return { type: "text", json: JSON.stringify(cursor.string()) };
  if (first === OPEN_OBJECT) return { type: "json", json: propertiesJson(readProperties(cursor, onDropped)) };
  if (first === OPEN_ARRAY) {
    const items: string[] = [];
    cursor.array(() => items.push(readValue(cursor, onDropped).json));
    return { type: "json", json: `[${items.join(",")}]` };
  }
  const word = cursor.word();
  if (word === "true" || word === "false") return { type: "boolean", json: word };
  if (word.charCodeAt(word.length - 1) <= 0x39) return numberValue(word);
  if (word !== "null") onDropped?.();
  return NULL;
}

export function readProperties(cursor: JsonCursor, onDropped?: () => void): Property[] {
  const properties: Property[] = [];
  cursor.object((name) => {
    const { type, json } = readValue(cursor, onDropped);
    properties.push({ name, type, json });
  });
  return properties;
}

export function propertiesJson(properties: readonly Property[]): string {
  return `{${properties.map(({ name, json }) => `${JSON.stringify(name)}:${json}`).join(",")}}`;
}

export const cursorOn = (json: string): JsonCursor => new JsonCursor(memoryFile("JSON", Buffer.from(json)));

/** What a column of JSON holds. Programs put plain text into such columns too, and that stays text. */
export function jsonValue(text: string): Value {
  try {
    const cursor = cursorOn(text);
    const value = readValue(cursor);
    if (cursor.peek() === END && (value.type !== "null" || text.trim() === "null")) return value;
  } catch (error) {
    if (!(error instanceof TopostoreError)) throw error;
  }
  return textValue(text);
}

/** As `JSON.parse`, but an integer that a double cannot hold becomes a bigint. */
export function parseJson(json: string): unknown {
  return /\d{16}/.test(json) ? toPlain(cursorOn(json)) : JSON.parse(json);
}

/** Within a member that `isVerbatim` picks, a number that would be spelt otherwise is a numeral. */
export function toPlain(cursor: JsonCursor, isVerbatim?: ((member: string) => boolean) | true): unknown {
  const first = cursor.peek();
  if (first === QUOTE) return cursor.string();
  if (first === OPEN_ARRAY) {
    const items: unknown[] = [];
    cursor.array(() => items.push(toPlain(cursor, isVerbatim)));
    return items;
  }
  if (first === OPEN_OBJECT) {
    const members: [string, unknown][] = [];
    cursor.object((name) =>
      members.push([name, toPlain(cursor, isVerbatim === true || isVerbatim?.(name) || isVerbatim)]),
    );
    return Object.fromEntries(members);
  }
  const word = cursor.word();
  if (isVerbatim === true && /\d$/.test(word) && String(Number(word)) !== word) return new Numeral(word);
  return /^-?\d+$/.test(word) && !Number.isSafeInteger(Number(word))
    ? BigInt(word)
    : /^-?[IN]/.test(word)
      ? Number(word)
      : JSON.parse(word);
}
