/** Says what has become of the layers and fields of an old changeset. */

import type { FieldType } from "../values/fields.js";
import { isIncidental } from "../values/schema-changes.js";
import type { PastStep } from "./past-layers.js";

export interface Fate {
  name: string;
  /** The retypes that stand, oldest first. */
  retypes: { changeset: number; type: FieldType }[];
}

/** A field that was dropped at the time, and whose values an undo has brought back since. */
export interface Revival {
  layer: string;
  /** The changeset that dropped it, and its name in that. */
  changeset: number;
  field: string;
  fate: Fate;
}

/** Layers go by the names that the tables have for them. What values made or an undo removed with them can be made again, and does not count. */
export class Succession {
  private readonly steps: PastStep[];
  private readonly fates = new Map<string, Fate | undefined>();

  /** `steps` are all since that time. */
  constructor(steps: readonly PastStep[]) {
    this.steps = steps.filter((step) => !isIncidental(step));
  }

  /** The changeset that has dropped a layer, unless that is undone. A new layer of its name is another. */
  dropperOf(layer: string): number | undefined {
    return this.walk(layer).dropper;
  }

  /** Undefined if it is dropped. */
  fateOf(layer: string, field: string): Fate | undefined {
    const key = `${layer}/${field}`;
    if (!this.fates.has(key)) this.fates.set(key, follow(field, this.walk(layer).steps));
    return this.fates.get(key);
  }

  /** Of the fields that were dropped before a changeset. */
  revivals(before: number): Revival[] {
    return this.steps.flatMap((step) => {
      const { stored: layer, memo: { undoes = before } = {} } = step;
      if (step.change !== "add-field" || undoes >= before) return [];
      const { steps } = this.walk(layer);
      const fate = steps.includes(step) && follow(step.field, steps.slice(steps.indexOf(step) + 1));
      return fate ? { layer, changeset: undoes, field: step.field, fate } : [];
    });
  }

  private walk(layer: string): { steps: PastStep[]; dropper?: number } {
    const steps: PastStep[] = [];
    let dropper: number | undefined;
    for (const step of this.steps.filter(({ stored }) => stored === layer)) {
      if (dropper === undefined && step.change === "drop-layer") dropper = step.changeset;
      else if (dropper === undefined) steps.push(step);
      else if (step.change === "create-layer" && step.memo?.undoes === dropper) dropper = undefined;
    }
    return { steps, dropper };
  }
}

function follow(name: string, steps: PastStep[]): Fate | undefined {
  const fate: Fate = { name, retypes: [] };
  let dropper: number | undefined;
  for (const step of steps) {
    if (!("field" in step) || step.field !== fate.name) continue;
    const undoes = step.memo?.undoes;
    if (dropper !== undefined) dropper = step.change === "add-field" && undoes === dropper ? undefined : dropper;
    else if (step.change === "drop-field") dropper = step.changeset;
    else if (step.change === "rename-field") fate.name = step.to;
    else if (step.change !== "retype-field") continue;
    else if (undoes !== undefined && fate.retypes.at(-1)?.changeset === undoes) fate.retypes.pop();
    else fate.retypes.push({ changeset: step.changeset, type: step.type });
  }
  return dropper === undefined ? fate : undefined;
}
