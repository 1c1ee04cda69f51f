/** Applies the rows of an S-101 field to a tree of attributes. Each row names its parent by its place in the same field. */
import { Malformed } from "../iso8211/description.js";
import type { Field } from "../iso8211/field.js";
import { checkInstruction, DELETE, INSERT } from "./dialect.js";
import type { Attribute } from "./records.js";

const MOST_LEVELS = 20;

/** `isNew` says that the owner is being inserted, so that the indices are final and may come in any order. */
export function changeAttributes(
  top: Attribute[],
  field: Field,
  nameOf: (code: number) => string,
  isNew: boolean,
): void {
  const parents = [{ children: top, level: 0 }];
  const indices = new Map<Attribute, number>();
  for (let row = 0; row < field.count; row++) {
    const parent = parents[field.number("PAIX", row)];
    if (!parent) throw new Malformed("an attribute comes before its parent");
    if (parent.level === MOST_LEVELS) throw new Malformed(`its attributes nest more than ${MOST_LEVELS} deep`);
    const given = { name: nameOf(field.number("NATC", row)), value: field.text("ATVL", row), children: [] };
    const index = field.number("ATIX", row);
    indices.set(given, index);
    if (isNew) parent.children.push(given);
    const { children } = isNew ? given : change(parent.children, given, index, field.number("ATIN", row));
    parents.push({ children, level: parent.level + 1 });
  }
  if (isNew) for (const { children } of parents) children.sort((a, b) => (indices.get(a) ?? 0) - (indices.get(b) ?? 0));
}

/** Returns the attribute that later rows mean if they name this one as their parent. */
function change(siblings: Attribute[], given: Attribute, index: number, instruction: number): Attribute {
  checkInstruction(instruction);
  const namesakes = siblings.filter(({ name }) => name === given.name);
  const found = namesakes[index - 1];
  if (instruction === INSERT) {
    siblings.splice(found ? siblings.indexOf(found) : siblings.length, 0, given);
    return given;
  }
  if (!found) throw new Malformed(`it changes ${given.name} number ${index}, and there are ${namesakes.length}`);
  if (instruction === DELETE) siblings.splice(siblings.indexOf(found), 1);
  else found.value = given.value;
  return found;
}
