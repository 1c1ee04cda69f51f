/** The ids of the city objects in an export, and their ties. Each tie is written at both ends, and none leads out of the file. */

import type { Property } from "../../values/values.js";
import { contentOf } from "../city/semantics.js";
import { CITY_TYPES } from "../city/types.js";

export interface Ties {
  parents: Set<string>;
  children: Set<string>;
}

/** Undefined if the feature has no such property, or has something else in it. */
export function idsIn(properties: Property[], name: keyof Ties): string[] | undefined {
  const ids = contentOf(properties.find((property) => property.name === name));
  return Array.isArray(ids) && ids.every((id) => typeof id === "string") ? ids : undefined;
}

export class Families {
  /** By id, the types of the parents that are not exported, and that their parts cannot do without. */
  readonly standIns = new Map<string, string>();
  /** For each key, its layer, or null if several have it. */
  private readonly owners = new Map<string, string | null>();
  private readonly stated: { layer: string; key: string; parents: string[]; children: string[] }[] = [];
  private readonly ties = new Map<string, Ties>();

  note(layer: string, key: string, properties: Property[]): void {
    this.owners.set(key, this.owners.has(key) ? null : layer);
    const [parents = [], children = []] = [idsIn(properties, "parents"), idsIn(properties, "children")];
    if (parents.length + children.length > 0) this.stated.push({ layer, key, parents, children });
  }

  /** Once all features are noted. Children come first, so that they keep their order. */
  resolve(): void {
    const isWritten = (id: string): boolean => !!this.owners.get(id);
    for (const { layer, key, children } of this.stated)
      for (const child of children.filter(isWritten)) this.tie(this.idOf(layer, key), child);
    for (const { layer, key, parents } of this.stated) {
      const [id, whole] = [this.idOf(layer, key), CITY_TYPES.get(layer)?.whole];
      for (const parent of parents.filter(isWritten)) this.tie(parent, id);
      if (!whole || parents.length === 0 || this.tiesOf(id)?.parents.size) continue;
      this.standIns.set(parents[0], whole);
      this.tie(parents[0], id);
    }
  }

  idOf(layer: string, key: string): string {
    return this.owners.get(key) ? key : `${layer}/${key}`;
  }

  tiesOf(id: string): Ties | undefined {
    return this.ties.get(id);
  }

  private tie(parent: string, child: string): void {
    for (const id of [parent, child])
      if (!this.ties.has(id)) this.ties.set(id, { parents: new Set(), children: new Set() });
    this.ties.get(parent)?.children.add(child);
    this.ties.get(child)?.parents.add(parent);
  }
}
