/** Which field labels each layer, and which colours it. The browser remembers both. */

import type { Spread, Values } from "../../../src/read/browse/values.js";
import type { SchemaChange } from "../../../src/values/schema-changes.js";
import { get } from "../api.js";
import { afterChanges, oneAtATime, touches } from "../refresh.js";
import { fieldAfter, layerAfter } from "../schema/renames.js";
import type { Workspace } from "../workspace.js";
import { type Legend, legendOf, MOST_VALUES } from "./legend.js";

/** Each is a field. The label can also be KEY. */
export interface Look {
  label?: string;
  colour?: string;
}

export const KEY = "$key";

/** The fields that name a feature in a list while none is chosen, the best first. */
const NAMING = [/^(label|name|title)$/i, /^(number|no|nr|apn|pin)$/i, /name/i];
const RETRY_MS = 2000;

export const isNumeric = (type = ""): boolean => /^(integer|number|decimal)$/.test(type);

export class Looks {
  private readonly chosen: Map<string, Look>;
  private readonly legends = new Map<string, Legend & { field: string; type: string }>();
  /** The layers whose legends are to be read again. */
  private readonly stale = new Set<string>();
  private readonly refresh = oneAtATime(() => this.readLegends());

  constructor(private readonly workspace: Workspace) {
    this.chosen = recall(this.storageKey);
    for (const layer of this.chosen.keys()) this.stale.add(layer);
    workspace.on("change", (change) => {
      for (const layer of this.chosen.keys()) if (touches(change, layer)) this.stale.add(layer);
    });
    workspace.on("schema", (step) => this.follow(step));
    workspace.on("layers", () => this.retype());
    afterChanges(workspace, () => this.stale.size > 0, this.refresh);
    void this.refresh();
  }

  /** A field that has gone since it was chosen is left out. */
  of(layer: string): Look {
    const { label, colour } = this.chosen.get(layer) ?? {};
    const known = (field: string | undefined): string | undefined =>
      this.fieldsOf(layer).find(({ name }) => name === field)?.name;
    return { label: label === KEY ? KEY : known(label), colour: known(colour) };
  }

  choose(layer: string, look: Look): Promise<void> {
    this.chosen.set(layer, { ...this.of(layer), ...look });
    this.remember();
    this.workspace.emit("looks");
    if ("colour" in look) this.stale.add(layer);
    return this.refresh();
  }

  legendOf(layer: string): (Legend & { field: string }) | undefined {
    const legend = this.legends.get(layer);
    return legend?.field === this.of(layer).colour ? legend : undefined;
  }

  /** What a feature is called beside its name, if anything. */
  labelOf(name: string, values: Values): string | undefined {
    const [layer] = name.split("/");
    const fields = this.fieldsOf(layer).map((field) => field.name);
    const field = this.of(layer).label ?? NAMING.flatMap((pattern) => fields.filter((one) => pattern.test(one)))[0];
    return (Object.hasOwn(values, field) && values[field]) || undefined;
  }

  fieldsOf(layer: string): { name: string; type: string }[] {
    return this.workspace.info.layers.find(({ name }) => name === layer)?.fields ?? [];
  }

  private follow(step: SchemaChange): void {
    const look = this.chosen.get(step.layer);
    if (!look || !("to" in step)) return;
    const [label, colour] = [look.label, look.colour].map((field) => field && fieldAfter(step, step.layer, field));
    const layer = layerAfter(step, step.layer);
    this.chosen.delete(step.layer);
    this.chosen.set(layer, { label, colour });
    this.stale.add(layer);
    this.remember();
  }

  /** The legend of a field that is back, or has another type, can only be read once the layers say so. */
  private retype(): unknown {
    for (const layer of this.chosen.keys()) {
      const field = this.fieldsOf(layer).find(({ name }) => name === this.of(layer).colour);
      const legend = this.legends.get(layer);
      if (field && (field.name !== legend?.field || field.type !== legend.type)) this.stale.add(layer);
    }
    return this.refresh();
  }

  private remember(): void {
    localStorage.setItem(this.storageKey, JSON.stringify([...this.chosen]));
  }

  private get storageKey(): string {
    return `topostore looks ${location.pathname} ${this.workspace.info.name}`;
  }

  private async readLegends(): Promise<void> {
    for (const layer of [...this.stale]) {
      this.stale.delete(layer);
      await this.readLegend(layer).catch(() => {
        this.stale.add(layer);
        setTimeout(this.refresh, RETRY_MS);
      });
    }
  }

  private async readLegend(layer: string): Promise<void> {
    const field = this.fieldsOf(layer).find(({ name }) => name === this.of(layer).colour);
    if (!field) return;
    const path = `${this.workspace.home}/collections/${layer}/values`;
    const spread = await get<Spread>(path, { field: field.name, limit: MOST_VALUES });
    const before = this.legends.get(layer);
    const legend = legendOf(spread, isNumeric(field.type), before?.field === field.name ? before : undefined);
    this.legends.set(layer, { ...legend, field: field.name, type: field.type });
    this.workspace.emit("looks");
  }
}

function recall(key: string): Map<string, Look> {
  try {
    return new Map(JSON.parse(localStorage.getItem(key) ?? "[]"));
  } catch {
    return new Map();
  }
}
