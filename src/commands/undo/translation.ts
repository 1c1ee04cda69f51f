/** Gives the properties that features had at an old changeset in today's fields, as if they had gone through each change since. */
import { historyPruned, oldestKept } from "../../catalog/moments.js";
import { layersBefore, type PastStep } from "../../catalog/past-layers.js";
import { type Fate, type Revival, Succession } from "../../catalog/succession.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { convert } from "../../values/conversion.js";
import { FieldList, type Layer } from "../../values/fields.js";
import { referenceTo } from "../../values/names.js";
import { storableText } from "../../values/storable-text.js";
import { fromStored, insertInOrder, isOf } from "../../values/stored-properties.js";
import type { Property, Value } from "../../values/values.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";

interface Feature {
  id: number;
  layer: string | null;
  key: string;
}

export class Translation {
  private readonly succession: Succession;
  /** The layers as they were. */
  private readonly past: Map<string, Layer & { list: FieldList }>;
  /** By feature, the values that an undo has brought back since. */
  private readonly revived = new Map<number, { value: Property; fate: Fate }[]>();

  /** `steps` are those of the changeset and of all later ones. */
  constructor(
    private readonly buffer: EditBuffer,
    private readonly changeset: number,
    private readonly steps: PastStep[],
  ) {
    this.succession = new Succession(steps);
    const later = steps.filter((step) => step.changeset > changeset);
    const layers = [steps, later].flatMap((since) => [...layersBefore(buffer.start.layers, since)]);
    this.past = new Map(layers.map(([name, layer]) => [name, { ...layer, list: new FieldList(layer.fields) }]));
  }

  /** Whether it was a derived layer, and is none now. */
  isAbandoned(layer: string): boolean {
    const { layers } = this.buffer;
    return !!this.past.get(layer)?.derivation && !(layers.has(layer) && layers.get(layer).derivation);
  }

  /** Makes sure that the features' layers are there, and reads what is to be added to their properties. */
  async prepare(features: Omit<Feature, "key">[]): Promise<void> {
    if (this.steps.length === 0) return;
    for (const layer of new Set(features.flatMap(({ layer }) => layer ?? [])))
      if (!this.past.get(layer)?.derivation) this.requireLayer(layer);
    for (const revival of this.succession.revivals(this.changeset)) await this.revive(revival, features);
  }

  /** From a row of history. */
  properties(feature: Feature, json: string, isSorted: boolean): Property[] {
    const { layer } = feature;
    if (layer === null) return [];
    const old = fromStored(this.past.get(layer)?.list ?? new FieldList(), json, isSorted);
    if (this.steps.length === 0 || !this.buffer.layers.has(layer)) return old;
    let properties = old.flatMap((value) => {
      const fate = this.succession.fateOf(layer, storableText(value.name));
      return fate ? this.carry(feature, value, fate) : [];
    });
    for (const { value, fate } of this.revived.get(feature.id) ?? [])
      if (!properties.some(isOf(fate.name)))
        properties = insertInOrder(this.buffer.layers.get(layer).list, properties, this.carry(feature, value, fate));
    return properties;
  }

  /** A field that an undo has removed, when nothing used it, may be needed again. */
  admit(layer: string, properties: readonly Property[]): void {
    if (!this.steps.some(({ stored, memo }) => stored === layer && memo?.cause === "values")) return;
    for (const property of properties.filter(({ type }) => type !== "null")) {
      const isNew = this.buffer.layers.get(layer).list.positionOf(storableText(property.name)) === undefined;
      const was = this.past.get(layer)?.fields.find(({ name }) => name === storableText(property.name));
      this.buffer.layers.admit(layer, { ...property, type: (isNew && was?.type) || property.type });
    }
  }

  /** For each dropped field in which the undo would have brought values back. */
  warnings(images: { layer: string | null; before?: string | null; after?: string | null }[]): Problem[] {
    if (!this.steps.some(({ change }) => change === "drop-field")) return [];
    const read = (json?: string | null): Property[] => fromStored(new FieldList(), json ?? "{}", false);
    const messages = images.flatMap(({ layer, before, after }) => {
      const left = read(after);
      return read(before)
        .filter(({ name }) => layer && !this.succession.fateOf(layer, storableText(name)))
        .filter(({ name, json }) => left.find((other) => other.name === name)?.json !== json)
        .map(({ name }) => `the field "${name}" of layer "${layer}" has been dropped, so its values are not restored`);
    });
    const hint = `"topostore export --as-of ${this.changeset - 1}" has them.`;
    return [...new Set(messages)].map((message) => problem("value-dropped", message, { hint }));
  }

  private requireLayer(layer: string): void {
    const dropper = this.succession.dropperOf(layer);
    const { name, numericKeys = true, geometryType } = this.past.get(layer) ?? {};
    if (dropper === undefined) return void this.buffer.layers.open(layer, numericKeys, geometryType);
    throw this.conflict(`layer "${name}" was dropped in changeset ${dropper}`, dropper);
  }

  private async revive({ layer, changeset, field, fate }: Revival, features: Omit<Feature, "key">[]): Promise<void> {
    const rows = await this.buffer.session.rows<{ id: number; json: string | null }>(
      `SELECT feature AS id, coalesce(properties_text, properties::text) AS json FROM _history
       WHERE feature = ANY ($1) AND changeset = $2 AND (properties ? $3 OR trace IS NOT NULL)`,
      [features.flatMap((feature) => (feature.layer === layer ? feature.id : [])), changeset, field],
    );
    for (const { id, json } of rows) {
      if (json === null) {
        const message = `changeset ${this.changeset} cannot be undone: the values that "${field}" had before changeset ${changeset} have been pruned`;
        throw historyPruned(message, await oldestKept(this.buffer.session), "Make the change as a new edit.");
      }
      const values = fromStored(new FieldList(), json, false).filter(isOf(field));
      this.revived.set(id, [...(this.revived.get(id) ?? []), ...values.map((value) => ({ value, fate }))]);
    }
  }

  private carry(feature: Feature, property: Property, { name, retypes }: Fate): Property {
    const value = retypes.reduce((old: Value, { changeset, type }) => {
      const converted = convert(old, type);
      if (converted) return converted;
      const had = `${referenceTo(feature)} had ${old.json.slice(0, 60)}`;
      throw this.conflict(`${had} in the field "${name}", which changeset ${changeset} made ${type}`, changeset);
    }, property);
    return { ...value, name: isOf(name)(property) ? property.name : name };
  }

  private conflict(reason: string, culprit: number): TopostoreError {
    return new TopostoreError("undo-conflict", `changeset ${this.changeset} cannot be undone: ${reason}`, {
      subjects: [`changeset:${culprit}`],
      hint: `Undo changeset ${culprit} first, or make the change as a new edit.`,
    });
  }
}
