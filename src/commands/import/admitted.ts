/** The features that go in, numbered from 1. Only the few that are not stored as they came are kept in memory. */

import type { Losses } from "../../bulk/losses.js";
import { Lots } from "../../bulk/lots.js";
import type { FeatureTable } from "../../bulk/part-rows.js";
import { RowWriter } from "../../db/copy/in.js";
import { Row } from "../../db/copy/row.js";
import { ByteWriter } from "../../geometry/byte-writer.js";
import type { Grid } from "../../geometry/grid.js";
import { FloatList } from "../../geometry/lists.js";
import type { Shape } from "../../geometry/shape.js";
import { viewOf } from "../../geometry/wkb.js";
import type { Source } from "../../intake/source.js";
import type { Invalidity } from "../../kernel/planar/validity.js";
import { INVALID, Lot, VALID } from "../../kernel/tiles/lot.js";
import { keyAfter, keyNumber } from "../../values/names.js";
import { type Clamping, findRepairs, type Repairs } from "../../write/bulk/repairs.js";
import { digestShape } from "../../write/deliveries/digests.js";
import { type Batch, freeCollapse } from "./screening.js";

export const FEATURE_TABLE: FeatureTable = {
  table: "feature",
  values: ["layer", "key", "properties", "properties_text"],
};

function readValues(row: Row, lot: Lot, f: number): void {
  row.bytes = lot.valuesOf(f);
  row.view = viewOf(row.bytes);
  row.parseValues(0, FEATURE_TABLE.values.length);
}

/** They come after the version of jsonb. */
const propertiesIn = (row: Row): string => row.text(2).slice(1);

export class Admitted {
  readonly lots = new Lots();
  count = 0;
  /** By layer, how many features it gets, and the greatest number among the keys that they came with. */
  readonly layers = new Map<string, { count: number; lastGiven: number }>();
  readonly repaired = new Map<number, Shape>();
  /** Of the shapes as they were delivered: that of feature n is at n - 1. */
  readonly shapeDigests = new FloatList();
  private readonly invalid = new Map<number, Invalidity>();
  private readonly clamping = new Map<number, Clamping>();
  /** Each has the features from its `first` up to that of the next. */
  private readonly runs: { first: number; layer: string; source: Source }[] = [];
  /** For each feature, 1 if its key is from the counter. */
  private readonly counted = new ByteWriter();
  /** For each of those, its key from `countOn`. */
  private newKeys: Float64Array | undefined;

  add({ features, shapes, invalid, repaired }: Batch, grid: Grid): void {
    const lot = new Lot(shapes);
    const values = new RowWriter(FEATURE_TABLE.values.length);
    features.forEach(({ layer, key, isCounted, source, properties, propertiesText, clamping }, f) => {
      const id = ++this.count;
      values.out.length = 0;
      values.text(layer).text(key).jsonb(properties).text(propertiesText);
      lot.describe(id, invalid.has(f) ? INVALID : VALID, values.out.written());
      if (this.runs.at(-1)?.source !== source) this.runs.push({ first: id, layer, source });
      if (clamping) this.clamping.set(id, clamping);
      this.shapeDigests.push(digestShape(shapes, f, grid));
      this.counted.byte(Number(isCounted));
      const tally = this.layers.get(layer) ?? { count: 0, lastGiven: 0 };
      if (tally.count++ === 0) this.layers.set(layer, tally);
      if (!isCounted) tally.lastGiven = Math.max(tally.lastGiven, keyNumber(key));
    });
    for (const [f, fault] of invalid) this.invalid.set(lot.ids.data[f], fault);
    for (const [f, shape] of repaired) this.repaired.set(lot.ids.data[f], shape);
    this.lots.add(lot);
  }

  /** Gives the features without a key of their own the numbers after all that their layer has, or is about to have. */
  countOn(lastKeys: ReadonlyMap<string, number>): void {
    const last = new Map(
      [...this.layers].map(([name, { lastGiven }]) => [name, Math.max(lastGiven, lastKeys.get(name) ?? 0)]),
    );
    this.newKeys = new Float64Array(this.count).map((_, i) => {
      if (!this.counted.bytes[i]) return 0;
      const { layer } = this.runOf(i + 1);
      const key = Number(keyAfter(last.get(layer) ?? 0, layer));
      last.set(layer, key);
      return key;
    });
  }

  /** Requires: the numbers rise. */
  pick(numbers: readonly number[]): Batch {
    const lot = this.lots.pick(numbers);
    const those = <Value>(byNumber: Map<number, Value>): Map<number, Value> =>
      new Map(numbers.flatMap((n, f) => (byNumber.has(n) ? [[f, byNumber.get(n) as Value]] : [])));
    const row = new Row();
    const features = numbers.map((n, f) => {
      readValues(row, lot, f);
      const { layer, source } = this.runOf(n);
      return {
        layer,
        key: String(this.newKeys?.[n - 1] || row.text(1)),
        isCounted: this.counted.bytes[n - 1] === 1,
        shape: f,
        source,
        properties: propertiesIn(row),
        propertiesText: row.isNull(3) ? null : row.text(3),
        clamping: this.clamping.get(n),
      };
    });
    return { features, shapes: lot.shapes, invalid: those(this.invalid), repaired: those(this.repaired) };
  }

  /** Visits the features of a layer in turn, with their properties as JSON. */
  forEachOf(layer: string, visit: (number: number, key: string, json: string) => void): void {
    const row = new Row();
    for (const lot of this.lots) {
      for (let f = 0; f < lot.length; f++) {
        if (this.layerOf(lot.ids.data[f]) !== layer) continue;
        readValues(row, lot, f);
        visit(lot.ids.data[f], row.text(1), row.isNull(3) ? propertiesIn(row) : row.text(3));
      }
    }
  }

  layerOf(number: number): string {
    return this.runOf(number).layer;
  }

  /** `losses` are by number. `isStored` says whose shapes have gone in, if not all. */
  repairs(losses: Losses = new Map(), isStored: (number: number) => boolean = () => true): Repairs {
    const numbers = [...new Set([...this.invalid.keys(), ...this.clamping.keys(), ...losses.keys()])]
      .filter(isStored)
      .sort((a, b) => a - b);
    const batch = this.pick(numbers);
    return findRepairs(batch, (f) => losses.get(numbers[f]) ?? freeCollapse(batch, f));
  }

  close(): void {
    this.lots.close();
  }

  private runOf(number: number): Admitted["runs"][number] {
    return this.runs.findLast(({ first }) => first <= number) ?? this.runs[0];
  }
}
