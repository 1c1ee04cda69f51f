/** Where a file has its features, and what types their fields have. Its schema says so, or else its outline. */
import { type Branch, type Outline, outlineOf, widen } from "./outline.js";
import { COLLECTION, MEMBER, placesOf, type Role, rolesOf } from "./roles.js";
import type { FieldRule, Schema } from "./schema.js";
import { idOf, isComplex } from "./walk.js";
import type { Element, XmlFile } from "./xml.js";

interface Structure extends Outline {
  roles: Map<Branch, Role>;
  places: Map<Branch, string>;
  /** By the name of a feature's element, and then of its property's. */
  fields: Map<string, Map<string, Partial<FieldRule>>>;
}

export class Layout {
  private structure: Structure | undefined;
  /** Whether the schema vouches for a plain collection, which saves the pass for the outline. */
  private readonly isPlain: boolean;

  constructor(
    private readonly xml: XmlFile,
    private readonly schema: Schema | undefined,
    root: Element,
  ) {
    this.isPlain = schema?.level !== undefined || (!!schema?.isFlat && COLLECTION.test(root.name));
  }

  get defaultSystem(): string | undefined {
    return this.isPlain ? undefined : this.inferred().defaultSystem;
  }

  /** Of an element that is in no feature and no geometry. */
  roleOf(element: Element): Role | undefined {
    return this.isPlain ? plainRole(element) : this.inferred().roles.get(this.branchOf(element));
  }

  /** What tells a feature from those of its class in other wrappers, if there are any. */
  placeOf(feature: Element): string | undefined {
    return this.isPlain ? undefined : this.inferred().places.get(this.branchOf(feature));
  }

  private branchOf(element: Element): Branch {
    return element.parent ? this.branchOf(element.parent).childFor(element) : this.inferred().root;
  }

  /** Where no schema gives a field's type, all of its values together do. */
  ruleOf(feature: string, field: string): Partial<FieldRule> | undefined {
    return this.schema?.fields.get(feature)?.get(field) ?? this.inferred().fields.get(feature)?.get(field);
  }

  private inferred(): Structure {
    if (this.structure) return this.structure;
    const outline = outlineOf(this.xml);
    const roles = rolesOf(outline.root);
    const fields: Structure["fields"] = new Map();
    for (const [{ name, children }, role] of roles) {
      if (role === "wrapper" || role === "aside") continue;
      const rules = fields.get(name) ?? new Map<string, Partial<FieldRule>>();
      fields.set(name, rules);
      for (const child of children.values()) {
        const { type, isList } = rules.get(child.name) ?? {};
        rules.set(child.name, { type: widen(type, child.type), isList: isList || child.repeats });
      }
    }
    this.structure = { ...outline, roles, places: placesOf(roles), fields };
    return this.structure;
  }
}

function plainRole(element: Element): Role | undefined {
  const { name, isGml, parent } = element;
  const hasId = idOf(element) !== undefined;
  if (name === "truncatedResponse") return "aside";
  if (!parent || COLLECTION.test(name) || name === "Tuple" || (MEMBER.test(name) && !hasId)) return "wrapper";
  if (isGml) return undefined;
  if (MEMBER.test(parent.name)) return !parent.isGml || parent.name.startsWith("feature") ? "feature" : undefined;
  return hasId && !parent.parent?.parent && !isComplex(parent) ? "feature" : undefined;
}
