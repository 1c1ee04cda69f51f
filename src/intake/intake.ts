/** Takes in what the readers find, before anything is known about the dataset. */

import type { Readable } from "node:stream";
import { extensionOf, findSibling, type InputFile } from "../files/input-file.js";
import { Records } from "../files/records.js";
import { isStream, openFile } from "../files/scratch.js";
import type { ExchangeSet } from "../formats/chart/exchange-set.js";
import { expandCharts } from "../formats/chart/find.js";
import { NUMBERED } from "../formats/chart/names.js";
import { readFile, SIDECARS } from "../formats/read.js";
import type { Sink, SourceFeature, SourceLayer } from "../formats/source.js";
import { type Problem, TopostoreError } from "../problems/problem.js";
import { is3d } from "../profiles/profiles.js";
import type { ReadOptions } from "../requests/options/datasets.js";
import { layerNames } from "../values/names.js";
import { type Prejudge, Source } from "./source.js";

/** Sees each source, to tell a repeated import from another. */
export interface Fingerprinting {
  addFile(file: InputFile): void;
  addTable(layer: SourceLayer): (row: SourceFeature) => void;
}

export interface Watchers {
  onProgress?(fraction: number): void;
  fingerprint?: Fingerprinting;
  prejudge?: Prejudge;
}

export class Intake implements Sink {
  readonly sources: Source[] = [];
  readonly warnings: Problem[] = [];
  /** The features that a reader has left out. */
  readonly skipped: Problem[] = [];
  /** The files of charts, which become sources only once it is known what a dataset has of their cells. */
  private charts: ExchangeSet | undefined;
  private path = "";
  private isFromDatabase = false;
  private bytesRead = 0;
  private totalBytes = 0;
  private readonly records = new Records();

  /** `tables` are the dataset's layers that are plain tables. */
  constructor(
    private readonly options: ReadOptions & { layer?: string; profile?: string; onInvalid?: string; tables?: string[] },
    private readonly watchers: Watchers = {},
  ) {}

  get isStrict(): boolean {
    return this.options.onInvalid === "fail";
  }

  get skip(): Sink["skip"] {
    return this.options.onInvalid === "skip" ? (problem) => void this.skipped.push(problem) : undefined;
  }

  get is3d(): boolean {
    const { profile } = this.options;
    return profile !== undefined && is3d({ profile });
  }

  /** `readOther` reads a source that is no file into this sink. */
  async read<Other>(
    given: readonly (string | Readable | Other)[],
    readOther?: (source: Other) => Promise<void>,
  ): Promise<void> {
    if (given.length === 0)
      throw new TopostoreError("invalid-argument", "there is nothing to read", {
        hint: "Name a file, or --table, --query or --postgis-topology.",
      });
    // A shell's "roads.*" names every part of a shapefile.
    const paths = given.flatMap((source) => (typeof source === "string" ? [source] : []));
    const isPart = (path: string): boolean =>
      SIDECARS.includes(extensionOf(path)) && [".shp", ".csv", ".gml"].some((main) => findSibling(path, main, paths));
    const wanted = given.flatMap<string | Readable | Other>((source) =>
      typeof source !== "string" ? [source] : isPart(source) ? [] : expandCharts(source),
    );
    for (const [i, source] of wanted.entries()) {
      this.path = typeof source === "string" ? source : `source ${i + 1}`;
      this.isFromDatabase = typeof source !== "string" && !isStream(source);
      const before = this.sources.length;
      if (this.isFromDatabase && readOther) await readOther(source as Other);
      else await this.readFile(await openFile(source as string | Readable), i, wanted.length);
      if (typeof source === "string" && NUMBERED.test(source)) this.charts?.seekCatalogue(source);
      for (const ended of this.sources.slice(before)) ended.end();
    }
  }

  /** For features that `add` has at hand. */
  fill(add: () => void): void {
    const before = this.sources.length;
    add();
    for (const ended of this.sources.slice(before)) ended.end();
  }

  async takeChart(file: InputFile): Promise<void> {
    this.charts ??= new (await import("../formats/chart/exchange-set.js")).ExchangeSet();
    this.charts.add(file);
  }

  /** The charts that were read, if any. They cannot come with other data. */
  chartsAlone(): ExchangeSet | undefined {
    const [other] = this.sources;
    if (!this.charts || !other) return this.charts;
    throw new TopostoreError("invalid-argument", `charts cannot be read together with ${other.layer.file}`, {
      hint: "Name the charts in one command, and the other data in another.",
    });
  }

  choose<Layer extends { name: string }>(layers: Layer[]): Layer[] {
    const names = layerNames(layers.map(({ name }) => name));
    const chosen = layers.filter((_, i) => names[i] === this.options.layer);
    return chosen.length > 0 ? chosen : layers;
  }

  wantsTable(name: string): boolean {
    return this.options.tables?.includes(this.options.layer ?? layerNames([name])[0]) ?? false;
  }

  openLayer(layer: SourceLayer): (feature: SourceFeature) => void {
    const source = new Source(layer, this.path, this.records, this.watchers.prejudge);
    this.sources.push(source);
    const noteRow = this.isFromDatabase ? this.watchers.fingerprint?.addTable(layer) : undefined;
    return (feature) => {
      noteRow?.(feature);
      source.add(feature, this.options.id);
    };
  }

  warn(problem: Problem): void {
    this.warnings.push(problem);
  }

  advance(bytes: number): void {
    this.bytesRead += bytes;
    this.watchers.onProgress?.(Math.min(1, this.bytesRead / this.totalBytes));
  }

  /** Lets go of the features. */
  close(): void {
    this.records.close();
  }

  private async readFile(file: InputFile, place: number, count: number): Promise<void> {
    try {
      this.totalBytes = file.size * count;
      this.bytesRead = file.size * place;
      this.watchers.fingerprint?.addFile(file);
      await readFile(file, this, this.options);
    } finally {
      file.close();
    }
  }
}
