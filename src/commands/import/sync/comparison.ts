/** Compares one layer of a delivery with the last. All features are streamed past their digests, and only those that differ are looked at. */
import type { Session } from "../../../db/session.js";
import type { Grid } from "../../../geometry/grid.js";
import { partCount, type Shape } from "../../../geometry/shape.js";
import type { IncomingLayer } from "../../../intake/layering.js";
import type { Problem } from "../../../problems/problem.js";
import type { Layer } from "../../../values/fields.js";
import { referenceTo } from "../../../values/names.js";
import { digestFields, type FieldDigests, sumOfFields } from "../../../write/deliveries/digests.js";
import { toCells } from "../../../write/deliveries/traces.js";
import type { Prepared } from "../options.js";
import type { Chronicle } from "./chronicle.js";
import type { Delivery } from "./delivery.js";
import { Memory } from "./memory.js";
import { OtherKeys } from "./other-keys.js";
import {
  checkDeletions,
  checkErasures,
  checkKeys,
  checkRenames,
  conflictOver,
  missingColumn,
  unreadRows,
} from "./refusals.js";
import { readTimelines, type Timeline } from "./timeline.js";
import type { Change, Delivered, Referee, Verdict } from "./verdict.js";

/** How many features are looked at together. */
const BATCH = 2000;

/** What all layers of a sync have in common. */
export interface Syncing {
  session: Session;
  /** The number that it is remembered under. In a draft that is below zero. */
  changeset: number;
  prepared: Prepared;
  delivery: Delivery;
  chronicle: Chronicle;
  referee: Referee;
  importedShapes: Float64Array;
  storedLayers: Layer[];
}

type Arrival = Exclude<Change, { isDeletion: true }>;

/** What a sync is to write. */
export class Plan {
  /** By the number of a delivered feature. */
  readonly arrivals = new Map<number, Arrival>();
  readonly deletions: { layer: string; key: string; id: number }[] = [];
  readonly conflicts: Problem[] = [];
  /** Whether a conflict is over a key that both sides have given to a new feature. */
  hasClash = false;
  readonly warnings: Problem[] = [];
  /** By layer and id, the keys of the features whose edited shapes give way to the supplier. */
  readonly overruled = new Map<string, Map<number, string>>();
  /** By layer, the columns that are not taken, since their fields have been dropped here. */
  readonly dropped = new Map<string, string[]>();
  /** Whether the supplier has changed anything, even if nothing is to be written. */
  isNews = false;
}

export function* batchesOf<Item>(items: readonly Item[], size = BATCH): Generator<Item[]> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}

const hasParts = (shape: Shape | null | undefined): boolean => !!shape && partCount(shape) > 0;

export class Comparison {
  readonly session: Session;
  readonly chronicle: Chronicle;
  readonly grid: Grid;
  readonly layer: string;
  private readonly memory: Memory;
  /** The names of the layer's fields. */
  private readonly stored: string[];
  private readonly dropped: string[];
  /** How many features would stay, but without their shapes. */
  private erased = 0;
  /** For each field that the delivery has no column for, how many features lose their value. */
  private readonly cleared: Map<string, number>;

  constructor(
    private readonly syncing: Syncing,
    private readonly incoming: IncomingLayer,
    private readonly plan: Plan,
    /** The keys that a file of changes marks as deleted. Undefined for any other delivery. */
    private readonly marked: Set<string> | undefined,
  ) {
    ({ session: this.session, chronicle: this.chronicle } = syncing);
    [this.grid, this.layer] = [syncing.prepared.book.grid, incoming.name];
    this.memory = new Memory(this.session, this.layer, this.chronicle, syncing.importedShapes);
    this.stored = syncing.storedLayers.find(({ name }) => name === this.layer)?.fields.map(({ name }) => name) ?? [];
    this.dropped = this.chronicle.droppedFields(this.layer).filter((name) => !this.stored.includes(name));
    plan.dropped.set(this.layer, this.dropped);
    const vanished = this.stored.filter((name) => !incoming.fields.some((column) => column.name === name));
    this.cleared = new Map(vanished.map((name) => [name, 0]));
  }

  /** Adds to the plan, and remembers the delivery. */
  async run(): Promise<void> {
    const { differing, missing } = await this.sift();
    const { prepared, delivery } = this.syncing;
    await this.checkKeys(differing);
    if (missing.length > 0 && delivery.unread > 0 && !this.marked)
      throw unreadRows(this.layer, delivery.unread, missing.length);
    // A truncated file is refused before all that it lacks is read.
    if (missing.length > BATCH && prepared.options.onConflict !== "ours")
      await this.checkDeletions(await this.count(missing));
    for (const keys of batchesOf(missing)) await this.judgeMissing(keys);
    await this.checkDeletions(this.plan.deletions.filter(({ layer }) => layer === this.layer).length);
    for (const numbers of batchesOf(differing)) await this.judgeDelivered(numbers);
    if (this.erased > 0) checkErasures(this.layer, this.erased, await this.count(), prepared.options.maxDelete);
    // A file of changes or a chart may be too short to have every column.
    if (this.marked || delivery.chartLayers) return;
    for (const [field, count] of this.cleared)
      if (count > 0) this.plan.warnings.push(missingColumn(this.layer, field, count));
  }

  /** The numbers of the delivered features that are new or have other digests, and the keys of those that are gone. */
  private async sift(): Promise<{ differing: number[]; missing: string[] }> {
    const { features } = this.syncing.prepared;
    const [numbers, sums] = [new Map<string, number>(), new Float64Array(features.count + 1)];
    features.forEachOf(this.layer, (number, key, json) => {
      numbers.set(key, number);
      sums[number] = sumOfFields(this.digestsOf(json));
    });
    const missing: string[] = [];
    await this.memory.scan((key, { shape, fields }) => {
      const number = numbers.get(key);
      if (number === undefined) return void (this.isWithdrawn(key) && missing.push(key));
      if (shape === features.shapeDigests.data[number - 1] && sumOfFields(fields) === sums[number]) numbers.delete(key);
    });
    return { differing: [...numbers.values()], missing };
  }

  /** In a whole delivery, new keys for old features show as deletions. Nothing else shows that the keys are from another column. */
  private async checkKeys(differing: number[]): Promise<void> {
    const { prepared, delivery } = this.syncing;
    const { features, options } = prepared;
    const size = features.layers.get(this.layer)?.count ?? 0;
    if (delivery.chartLayers || options.anyKeys || differing.length <= size / 5) return;
    const [others, suspects] = [new OtherKeys(), new Set(differing)];
    await this.memory.scan((key, last) => this.marked?.has(key) || others.noteStored(key, last));
    features.forEachOf(this.layer, (number, key, json) => {
      if (suspects.has(number))
        others.noteDelivered(key, { shape: features.shapeDigests.data[number - 1], fields: this.digestsOf(json) });
    });
    const { swapped, doubled, keyField } = others;
    checkKeys(this.layer, { swapped, doubled: options.keepMissing || this.marked ? doubled : [], keyField }, size);
  }

  /** Whether the supplier has deleted a feature that is not among those to be stored. */
  private isWithdrawn(key: string): boolean {
    const { delivery, prepared } = this.syncing;
    if (this.marked) return this.marked.has(key);
    return !prepared.options.keepMissing && !delivery.skipped.has(referenceTo({ layer: this.layer, key }));
  }

  private async judgeMissing(keys: string[]): Promise<void> {
    const [last, timelines] = [await this.memory.of(keys), await readTimelines(this, keys)];
    const verdicts = [...last].map(([key, remembered]) => ({
      key,
      ...this.syncing.referee.judgeMissing(remembered, timelines.get(key) as Timeline),
    }));
    await this.record(verdicts);
  }

  private async judgeDelivered(numbers: number[]): Promise<void> {
    const { prepared, referee } = this.syncing;
    const { features, shapes } = prepared.features.pick(numbers);
    const keys = features.map(({ key }) => key);
    const [last, timelines] = [await this.memory.of(keys), await readTimelines(this, keys)];
    const delivered = features.map(
      ({ properties, propertiesText }, f): Delivered => ({
        shape: prepared.features.shapeDigests.data[numbers[f] - 1],
        fields: this.digestsOf(propertiesText ?? properties),
        geometry: toCells(shapes.get(f), this.grid),
      }),
    );
    this.checkColumns(keys.map((key, f) => [last.get(key)?.fields ?? new Map(), delivered[f].fields]));
    const verdicts = keys.map((key, f) => ({
      key,
      number: numbers[f],
      ...referee.judgeDelivered(last.get(key), timelines.get(key) as Timeline, delivered[f]),
    }));
    for (const [f, { key, change, conflict }] of verdicts.entries()) {
      this.plan.hasClash ||= conflict !== undefined && !last.has(key);
      if (change && "takesShape" in change) this.countLosses(change, delivered[f], timelines.get(key) as Timeline);
    }
    await this.record(verdicts);
  }

  private countLosses({ takesShape, takesFields }: Arrival, { geometry }: Delivered, { now }: Timeline): void {
    if (takesShape && !hasParts(geometry) && hasParts(now?.own)) this.erased++;
    for (const [name, count] of this.cleared) if (takesFields.includes(name)) this.cleared.set(name, count + 1);
  }

  private record(verdicts: (Verdict & { key: string; number?: number })[]): Promise<void> {
    const { plan, layer } = this;
    for (const { key, number = 0, change, conflict, isNews, dropsOurShape } of verdicts) {
      plan.isNews ||= isNews;
      if (conflict) plan.conflicts.push(conflictOver(layer, key, conflict));
      if (dropsOurShape && change?.id)
        plan.overruled.set(layer, (plan.overruled.get(layer) ?? new Map()).set(change.id, key));
      if (change && "isDeletion" in change) plan.deletions.push({ layer, key, id: change.id });
      else if (change) plan.arrivals.set(number, change);
    }
    return this.memory.keep(this.syncing.changeset, verdicts);
  }

  private digestsOf(json: string): FieldDigests {
    const digests = digestFields(json);
    for (const name of this.dropped) digests.delete(name);
    return digests;
  }

  private checkColumns(pairs: [FieldDigests, FieldDigests][]): void {
    const { renames } = this.syncing.delivery;
    const columns = this.incoming.fields.map(({ name }) => name);
    const appeared = columns.filter((name) => !this.stored.includes(name) && renames.get(name) !== name);
    const columnOf = (field: string): string => [...renames].find(([, ours]) => ours === field)?.[0] ?? field;
    checkRenames(this.layer, pairs, [...this.cleared.keys()], appeared, columnOf);
  }

  private async checkDeletions(count: number): Promise<void> {
    const { maxDelete } = this.syncing.prepared.options;
    if (count > 0) checkDeletions(this.layer, count, await this.count(), maxDelete, this.marked !== undefined);
  }

  /** How many features the layer has: in all, or with these keys. */
  private async count(keys?: string[]): Promise<number> {
    const [{ count }] = await this.session.rows<{ count: number }>(
      `SELECT count(*) FROM feature ${keys ? "JOIN unnest($2::text[]) given (key) USING (key)" : ""} WHERE layer = $1`,
      keys ? [this.layer, keys] : [this.layer],
    );
    return count;
  }
}
