/** Sums a file up in a pass of its own: each path of elements once, with what all the elements on that path have. */
import { classOf, SPATIAL_NAME } from "./items.js";
import { derivedType } from "./objects.js";
import { guessType, hasOwnValue } from "./properties.js";
import type { TextType } from "./schema.js";
import { idOf, isBox } from "./walk.js";
import { childNamed, detached, type Element, type XmlFile } from "./xml.js";

/** All the elements that have one path. What is inside GML's geometries is left out. */
export class Branch {
  readonly children = new Map<string, Branch>();
  count = 0;
  /** Whether one parent has several of them. */
  repeats = false;
  /** Whether one of them has more than one child. */
  isForked = false;
  hasId = false;
  /** Text, a link or an attribute. */
  hasValue = false;
  /** The narrowest that holds all of their texts. */
  type: TextType | undefined;
  isGeometry = false;
  /** Whether they are a geometry, or have one at any depth. */
  hasGeometry = false;
  /** How many paths lead from them to a value, other than those through a child that has geometry. */
  values = 0;
  /** The parent's `count` when the last of them began. */
  private lastParent = 0;
  private childrenOfLast = 0;

  constructor(
    readonly name: string,
    readonly isGml: boolean,
    readonly parent?: Branch,
  ) {}

  childFor({ name, isGml }: Element): Branch {
    const key = isGml ? `gml:${name}` : name;
    const child = this.children.get(key) ?? new Branch(name, isGml, this);
    if (child.count === 0) this.children.set(key, child);
    return child;
  }

  /** Notes an element at its start tag. */
  enter(element: Element): void {
    const { parent } = this;
    this.count++;
    this.childrenOfLast = 0;
    this.hasId ||= idOf(element) !== undefined;
    if (!parent) return;
    this.repeats ||= this.lastParent === parent.count;
    this.lastParent = parent.count;
    parent.isForked ||= ++parent.childrenOfLast > 1;
  }

  /** Notes an element at its end tag. */
  leave(element: Element): void {
    this.hasValue ||= hasOwnValue(element);
    if (this.childrenOfLast > 0) return;
    if (this.type !== "text") this.type = widen(this.type, guessType(element));
    this.isGeometry ||= element.attributes.href !== undefined && SPATIAL_NAME.test(this.name);
  }

  /** At the end of the file. With `takesBoxes`, envelopes that recur are geometries. */
  conclude(takesBoxes: boolean): void {
    const children = [...this.children.values()];
    for (const child of children) child.conclude(takesBoxes);
    this.isGeometry ||= (this.isGml ? classOf(this.name) : derivedType(this.name, children)) !== undefined;
    this.isGeometry ||= takesBoxes && this.count > 1 && isBox(this);
    this.hasGeometry = this.isGeometry || children.some((child) => child.hasGeometry);
    const plain = children.filter((child) => !child.hasGeometry && child.name !== "boundedBy");
    this.values = plain.reduce((sum, child) => sum + child.values, Number(this.hasValue));
  }
}

export function widen(a: TextType | undefined, b: TextType | undefined): TextType | undefined {
  if (!a || !b || a === b) return a ?? b;
  const both = [a, b].sort().join();
  return both === "integer,number" ? "number" : both === "date,datetime" ? "datetime" : "text";
}

export interface Outline {
  root: Branch;
  /** The `srsName` that the header of a NAS file gives to all geometry without one. */
  defaultSystem: string | undefined;
}

const NAS_SYSTEM = "AA_Koordinatenreferenzsystemangaben";

export function outlineOf(xml: XmlFile): Outline {
  const top = new Branch("", false);
  const systems: { name: string; isDefault: boolean }[] = [];
  let branch = top;
  let geometry: Element | undefined;
  const root = xml.parse({
    open(element) {
      if (geometry) return;
      branch = branch.childFor(element);
      branch.enter(element);
      if (element.isGml && classOf(element.name)) geometry = element;
    },
    close(element) {
      if (geometry && element !== geometry) return false;
      geometry = undefined;
      branch.leave(element);
      branch = branch.parent ?? top;
      const name = element.name === NAS_SYSTEM && childNamed(element, "crs")?.attributes.href;
      const isDefault = !!name && /true|1/.test(childNamed(element, "standard")?.text ?? "");
      if (name) systems.push({ name: detached(name), isDefault });
      return element.parent?.name === NAS_SYSTEM;
    },
  });
  const whole = top.childFor(root);
  whole.conclude(false);
  // Beside other geometry, an envelope is mostly an extent, and no sign of a feature.
  if (!whole.hasGeometry) whole.conclude(true);
  const chosen = systems.length === 1 ? systems[0] : systems.find(({ isDefault }) => isDefault);
  return { root: whole, defaultSystem: chosen?.name };
}
