/** Where no schema gives a field's type, all of its values together do. That takes a pass of its own. */
import { guessType } from "./properties.js";
import type { FieldRule, TextType } from "./schema.js";
import { isFeature } from "./walk.js";
import type { Element, XmlFile } from "./xml.js";

/** By the name of a feature's element, and then of its property's. */
export type Rules = Map<string, Map<string, FieldRule>>;

function widen(a: TextType | undefined, b: TextType | undefined): TextType | undefined {
  if (!a || !b || a === b) return a ?? b;
  const both = [a, b].sort().join();
  return both === "integer,number" ? "number" : both === "date,datetime" ? "datetime" : "text";
}

export function guessRules(xml: XmlFile): Rules {
  const found = new Map<string, Map<string, Partial<FieldRule>>>();
  const note = ({ name, children }: Element): void => {
    const rules = found.get(name) ?? new Map<string, Partial<FieldRule>>();
    found.set(name, rules);
    const seen = new Set<string>();
    for (const child of children) {
      const { type, isList } = rules.get(child.name) ?? {};
      rules.set(child.name, { type: widen(type, guessType(child)), isList: isList || seen.has(child.name) });
      seen.add(child.name);
    }
  };
  let feature: Element | undefined;
  let count = 0;
  const root = xml.parse({
    open(element) {
      if (!feature && isFeature(element)) feature = element;
    },
    close(element) {
      if (element !== feature) return element.parent === feature || (!element.parent?.parent && count++ < 2000);
      note(element);
      feature = undefined;
      return false;
    },
  });
  note(root);
  const settled = (rules: Map<string, Partial<FieldRule>>): Map<string, FieldRule> =>
    new Map(Array.from(rules, ([name, { type = "text", isList = false }]) => [name, { type, isList }]));
  return new Map(Array.from(found, ([name, rules]) => [name, settled(rules)]));
}
