/** The part of the import dialog that offers a sync, and says beforehand what an import would do to stored features. */

import { SYNC_OPTIONS, type SyncCounts } from "../../../src/commands/import/sync/options.js";
import type { ImportResult } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import type { DeedOptions } from "../../../src/requests/options/writes.js";
import { get, type Query } from "../api.js";
import { type Child, h, note } from "../dom.js";
import { askDeed } from "../register/deed.js";
import { OptionFields } from "../review/option-fields.js";
import { verdict } from "../review/section.js";
import { sentenceOf } from "../words.js";
import type { Info } from "../workspace.js";
import { rehearse } from "./upload.js";

export const SYNC_LABELS = {
  sync: "Next delivery",
  onConflict: "In a conflict, keep",
  keepMissing: "Keep missing features",
  maxDelete: "Most deletions",
  rename: "Renamed columns",
  anyOrder: "Accept changes in any order",
  anyKeys: "Accept the keys as they are",
  clean: "Clean what changes",
};

export const describeSync = (counts: SyncCounts): string =>
  (["created", "updated", "deleted", "unchanged"] as const)
    .map((verb) => `${counts[verb].toLocaleString("en-US")} ${verb}`)
    .join(", ");

/** What the user is to see first, and the label of the button that goes on. */
export interface Forecast {
  content: Child;
  yes: string;
}

export class Delivery {
  private readonly box = h("input", { type: "checkbox", onchange: () => this.follow() });
  private readonly options = new OptionFields();
  private readonly more = h(
    "details",
    { hidden: true },
    h("summary", {}, "Conflicts, keys and deletions"),
    this.options.element,
  );
  readonly element = h(
    "div",
    { class: "delivery" },
    h("label", { class: "check" }, this.box, `${SYNC_LABELS.sync}: make the layer match this file`),
    this.more,
  );
  private registers: string[] = [];
  private deed: DeedOptions = {};

  /** The file of a chart is always the next delivery of its cell. */
  constructor(isChart: boolean) {
    if (!isChart) return;
    Object.assign(this.box, { checked: true, disabled: true });
    this.follow();
  }

  get isSync(): boolean {
    return this.box.checked && !this.element.hidden;
  }

  get query(): Query {
    const given = Object.entries(this.options.values).map(([name, value]) => [name, String(value)]);
    return this.isSync ? { sync: true, ...Object.fromEntries(given) } : {};
  }

  /** Opens the options if a hint names one of them. */
  reveal(hint: string): void {
    this.more.open ||= this.isSync && Object.values(SYNC_LABELS).some((label) => hint.includes(`“${label}”`));
  }

  /** Undefined if the import only makes new layers, or fills empty ones. */
  async forecast(home: string, files: File[], query: Query, signal: AbortSignal): Promise<Forecast | undefined> {
    const [result, { layers }] = await Promise.all([rehearse(home, files, query, signal), get<Info>(home)]);
    const held = (name: string): number => layers.find((layer) => layer.name === name)?.features ?? 0;
    this.registers = layers.flatMap(({ name, register }) =>
      register && result.layers.some((layer) => layer.name === name) ? name : [],
    );
    if (result.sync) return syncForecast(result, result.sync, held);
    const warnings = result.layers
      .filter(({ name, features }) => features > 0 && held(name) > 0)
      .map(({ name, features }) =>
        verdict(
          `The layer ${name} has ${plural(held(name), "feature")} already, and this adds ${features.toLocaleString("en-US")}.`,
        ),
      );
    const advice = note(`If they are the same features, they would be there twice. Choose “${SYNC_LABELS.sync}” then.`);
    return warnings.length > 0 ? { content: [warnings, advice], yes: "Add them anyway" } : undefined;
  }

  /** The record and the date, if the last forecast has found a register. Undefined if the user cancels. */
  async askDeed(): Promise<DeedOptions | undefined> {
    if (this.element.hidden || this.registers.length === 0) return {};
    const deed = await askDeed(`Import into ${this.registers.join(", ")}`, this.deed);
    this.deed = deed ?? this.deed;
    return deed;
  }

  private follow(): void {
    const { sync: _, ...options } = SYNC_OPTIONS;
    this.options.offer(options, { labels: SYNC_LABELS });
    this.more.hidden = !this.box.checked;
  }
}

function syncForecast(
  { layers, warnings, charts }: ImportResult,
  counts: SyncCounts,
  held: (layer: string) => number,
): Forecast {
  const fresh = layers.filter(({ name }) => !charts && held(name) === 0);
  const content = [
    verdict(`${describeSync(counts)}.`, "Nothing is written yet."),
    fresh.map(({ name }) =>
      note(`There are no features in ${name} so far. If another layer is meant, name it under “Layer”.`),
    ),
    warnings.slice(0, 3).map((warning) => note(sentenceOf(warning))),
  ];
  return { content, yes: "Take it in" };
}
