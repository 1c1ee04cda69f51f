/** Gives the values of a draft, and of its base, the names and types that their fields have today. */
import { layersBefore, type PastStep } from "../../catalog/past-layers.js";
import { Succession } from "../../catalog/succession.js";
import { convert } from "../../values/conversion.js";
import { FieldList, type Layer } from "../../values/fields.js";
import { storableText } from "../../values/storable-text.js";
import { isOf } from "../../values/stored-properties.js";
import type { Property, Value } from "../../values/values.js";
import type { State } from "../../write/states.js";

/** A change of the schema that stands in the way of what a draft has done to a feature. */
export interface Obstacle {
  /** Completes "the dataset has". */
  deed: string;
  changeset: number;
  field?: string;
  /** Whether the draft can have its way, by making the field or the layer again. */
  canYield: boolean;
}

export class Translation {
  private readonly succession: Succession;
  private readonly past: Map<string, Layer & { list: FieldList }>;

  /** `steps` are those since the draft's base. */
  constructor(
    today: readonly Layer[],
    private readonly steps: readonly PastStep[],
  ) {
    this.succession = new Succession(steps);
    const layers = [...layersBefore(today, steps)];
    this.past = new Map(layers.map(([name, layer]) => [name, { ...layer, list: new FieldList(layer.fields) }]));
  }

  /** As they were at the base. */
  fieldsOf(layer: string): FieldList {
    return this.past.get(layer)?.list ?? new FieldList();
  }

  /** It loses the values that have no place today, but for those of the dropped fields in `kept`. */
  state(layer: string, state: State | undefined, kept: readonly string[] = []): State | undefined {
    if (!state || this.steps.length === 0) return state;
    const carried = state.properties.flatMap((one) => (kept.includes(one.name) ? one : (this.carry(layer, one) ?? [])));
    return { ...state, properties: [...new Map(carried.map((one) => [one.name, one])).values()] };
  }

  obstacles(layer: string, base: State | undefined, target: State | undefined): Obstacle[] {
    if (!target || this.steps.length === 0) return [];
    const dropper = this.past.has(layer) ? this.succession.dropperOf(layer) : undefined;
    if (dropper !== undefined) return base ? [] : [{ deed: "dropped its layer", changeset: dropper, canYield: true }];
    const isNew = ({ name, json, type }: Property): boolean =>
      type !== "null" && base?.properties.find((old) => old.name === name)?.json !== json;
    return target.properties.filter(isNew).flatMap((property) => this.obstacleTo(layer, property, target) ?? []);
  }

  private obstacleTo(layer: string, property: Property, target: State): Obstacle | undefined {
    const [field, carried] = [property.name, this.carry(layer, property)];
    const last = (change: PastStep["change"]): number =>
      this.steps.findLast((step) => step.stored === layer && step.change === change)?.changeset ?? 0;
    if (carried) {
      const twin = target.properties.find(
        (other) => other !== property && this.carry(layer, other)?.name === carried.name,
      );
      const deed = `given another field the name "${field}"`;
      return twin && carried.name === field
        ? { deed, field, changeset: last("rename-field"), canYield: false }
        : undefined;
    }
    const retype = this.succession.fateOf(layer, storableText(field))?.retypes.at(-1);
    return retype
      ? {
          deed: `made the field "${field}" ${retype.type}, which cannot hold ${property.json.slice(0, 60)}`,
          field,
          changeset: retype.changeset,
          canYield: false,
        }
      : { deed: `dropped the field "${field}"`, field, changeset: last("drop-field"), canYield: true };
  }

  /** A field that the draft has made keeps its name. */
  private carry(layer: string, property: Property): Property | undefined {
    const field = storableText(property.name);
    if (this.fieldsOf(layer).positionOf(field) === undefined) return property;
    const fate = this.succession.fateOf(layer, field);
    const value = fate?.retypes.reduce<Value | undefined>((old, { type }) => old && convert(old, type), property);
    return fate && value && { ...value, name: isOf(fate.name)(property) ? property.name : fate.name };
  }
}
