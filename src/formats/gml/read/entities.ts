/** The entities that a document type declares. They stand for text only, and within limits. */
import type { Code } from "../../../problems/codes.js";

/** In characters: one entity, and all uses together. */
const [MAX_ENTITY, MAX_EXPANDED] = [2 ** 16, 2 ** 24];
const MAX_NESTING = 10;

type Fault = (message: string, hint: string, code?: Code) => Error;

/** Each is expanded when it is used, so one that is only declared does no harm. */
export function declareEntities(doctype: string, entities: Record<string, string>, fault: Fault): void {
  const declared = new Map<string, string | undefined>();
  for (const [, name, double, single] of doctype.matchAll(/<!ENTITY\s+([^\s%<]+)\s+(?:"([^"<]*)"|'([^'<]*)')?/g))
    if (!declared.has(name) && !(name in entities)) declared.set(name, double ?? single);
  const expanded = new Map<string, string>();
  const tooMuch = (what: string): Error => fault(what, "Write the text out in place of the entity.", "limit-exceeded");
  const expand = (name: string, depth: number): string => {
    const known = expanded.get(name) ?? (declared.has(name) ? undefined : entities[name]);
    if (known !== undefined) return known;
    const text = declared.get(name);
    if (text === undefined)
      throw fault(
        `the entity &${name}; is external, holds markup or is not declared, and nothing is ever fetched`,
        "Write its text out in its place.",
      );
    if (depth > MAX_NESTING) throw tooMuch(`entities are nested more than ${MAX_NESTING} deep at &${name};`);
    let length = text.length;
    const whole = text.replace(/&(#x?)?([^&;\s]+);/g, (_, mark, inner) => {
      const code = Number.parseInt(inner, mark === "#" ? 10 : 16);
      const part = mark ? String.fromCodePoint(code <= 0x10ffff && code > 0 ? code : 0xfffd) : expand(inner, depth + 1);
      length += part.length;
      if (length > MAX_ENTITY) throw tooMuch(`the entity &${name}; expands to more than 65,536 characters`);
      return part;
    });
    expanded.set(name, whole);
    return whole;
  };
  let total = 0;
  for (const name of declared.keys()) {
    const get = (): string => {
      const text = expand(name, 1);
      total += text.length;
      if (total > MAX_EXPANDED) throw tooMuch("entities expand to more than 16 million characters in all");
      return text;
    };
    Object.defineProperty(entities, name, { get });
  }
}
