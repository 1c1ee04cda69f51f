/** Takes in what the readers find, compactly, before anything is known about the dataset. */

import type { Readable } from "node:stream";
import { getHeapStatistics } from "node:v8";
import { extensionOf, findSibling, type InputFile } from "../files/input-file.js";
import { isStream, openFile } from "../files/scratch.js";
import { readFile, SIDECARS } from "../formats/read.js";
import type { Sink, SourceFeature, SourceLayer } from "../formats/source.js";
import { hasHeights, hasMeasures } from "../geometry/shape.js";
import { ShapeList } from "../geometry/shape-list.js";
import { type Problem, TopostoreError } from "../problems/problem.js";
import { plural } from "../problems/wording.js";
import { is3d } from "../profiles/profiles.js";
import type { ReadOptions } from "../requests/options/datasets.js";
import { type FieldType, isRespelled, widen } from "../values/fields.js";
import { propertiesJson } from "../values/json/values.js";
import { layerNames } from "../values/names.js";
import type { Property, Value } from "../values/values.js";

/** A list of property names, which most features share with many others. */
export interface Signature {
  names: string[];
  types: FieldType[];
}

/** A layer of one file. */
export interface Source {
  layer: SourceLayer;
  /** The path that was given, which for a zip holds several files. */
  path: string;
  features: IncomingFeature[];
  signatures: Map<string, Signature>;
  hasHeights?: boolean;
  hasMeasures?: boolean;
  /** Whether a feature has the property that the user named as the key. */
  hasKeyField?: boolean;
}

export interface IncomingFeature {
  source: Source;
  /** Its place in its source, from 1. */
  number: number;
  /** Its place in the intake's shapes. */
  shape: number;
  /** What its key is to be made from. */
  id: Value | undefined;
  properties: string;
  signature: Signature;
  /** Whether jsonb would print one of its values otherwise. */
  needsText: boolean;
}

/** Sees each source, to tell a repeated import from another. */
export interface Fingerprinting {
  addFile(file: InputFile): void;
  addTable(layer: SourceLayer): (row: SourceFeature) => void;
}

export class Intake implements Sink {
  readonly shapes = new ShapeList();
  readonly sources: Source[] = [];
  readonly warnings: Problem[] = [];
  /** The features that a reader has left out. */
  readonly skipped: Problem[] = [];
  private path = "";
  private isFromDatabase = false;
  private bytesRead = 0;
  private totalBytes = 0;
  /** Keying and screening the features takes about as much again as reading them, so they may have 40% of what is free. */
  private readonly mostHeap = 0.6 * getHeapStatistics().used_heap_size + 0.4 * getHeapStatistics().heap_size_limit;

  constructor(
    private readonly options: ReadOptions & { layer?: string; profile?: string; onInvalid?: string },
    private readonly onProgress: (fraction: number) => void,
    private readonly fingerprint?: Fingerprinting,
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
    const wanted = given.filter((source) => typeof source !== "string" || !isPart(source));
    for (const [i, source] of wanted.entries()) {
      this.path = typeof source === "string" ? source : `source ${i + 1}`;
      this.isFromDatabase = typeof source !== "string" && !isStream(source);
      if (this.isFromDatabase && readOther) {
        await readOther(source as Other);
        continue;
      }
      const file = await openFile(source as string | Readable);
      try {
        this.totalBytes = file.size * wanted.length;
        this.bytesRead = file.size * i;
        this.fingerprint?.addFile(file);
        await readFile(file, this, this.options);
      } finally {
        file.close();
      }
    }
  }

  choose<Layer extends { name: string }>(layers: Layer[]): Layer[] {
    const names = layerNames(layers.map(({ name }) => name));
    const chosen = layers.filter((_, i) => names[i] === this.options.layer);
    return chosen.length > 0 ? chosen : layers;
  }

  openLayer(layer: SourceLayer): (feature: SourceFeature) => void {
    const source: Source = { layer, path: this.path, features: [], signatures: new Map() };
    this.sources.push(source);
    const noteRow = this.isFromDatabase ? this.fingerprint?.addTable(layer) : undefined;
    return (feature) => {
      noteRow?.(feature);
      this.add(source, feature);
    };
  }

  warn(problem: Problem): void {
    this.warnings.push(problem);
  }

  advance(bytes: number): void {
    this.bytesRead += bytes;
    this.onProgress(Math.min(1, this.bytesRead / this.totalBytes));
  }

  private add(source: Source, { id, properties, shape }: SourceFeature): void {
    const field = this.options.id;
    const signature = signatureOf(source, properties);
    let needsText = false;
    for (let i = 0; i < properties.length; i++) {
      signature.types[i] = widen(signature.types[i], properties[i].type);
      needsText ||= isRespelled(properties[i]);
    }
    const keyed = typeof field === "string" ? properties.findLast(({ name }) => name === field) : undefined;
    source.hasKeyField ||= keyed !== undefined;
    source.features.push({
      source,
      number: source.features.length + 1,
      shape: this.shapes.length,
      id: field === false ? undefined : (keyed ?? id),
      properties: propertiesJson(properties),
      signature,
      needsText,
    });
    source.hasHeights ||= hasHeights(shape);
    source.hasMeasures ||= hasMeasures(shape);
    this.shapes.add(shape);
    if (this.shapes.length % 2 ** 14 === 0 && getHeapStatistics().used_heap_size > this.mostHeap) {
      const message = `${source.layer.file} does not fit in memory: ${plural(this.shapes.length, "feature")} leave too little of Node's heap`;
      throw new TopostoreError("limit-exceeded", message, {
        hint: "Import it in parts, or raise the limit, as with NODE_OPTIONS=--max-old-space-size=16000.",
      });
    }
  }
}

function signatureOf(source: Source, properties: Property[]): Signature {
  const last = source.features.at(-1)?.signature;
  if (last?.names.length === properties.length && properties.every(({ name }, i) => name === last.names[i]))
    return last;
  return signatureNamed(
    source,
    properties.map(({ name }) => name),
  );
}

export function signatureNamed(source: Source, names: string[]): Signature {
  const key = JSON.stringify(names);
  const signature = source.signatures.get(key) ?? { names, types: names.map((): FieldType => "null") };
  source.signatures.set(key, signature);
  return signature;
}
