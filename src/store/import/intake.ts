/** Takes in what the readers find, compactly, before anything is known about the dataset. */
import { diskFile, extensionOf, findSibling } from "../../formats/input-file.js";
import { propertiesJson } from "../../formats/json/values.js";
import { readFile, SHAPEFILE_SIDECARS } from "../../formats/read.js";
import type { Property, Sink, SourceFeature, SourceLayer, Value } from "../../formats/source.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import { type FieldType, isRespelled, widen } from "../fields.js";
import type { ImportOptions } from "./options.js";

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

export class Intake implements Sink {
  readonly shapes = new ShapeList();
  readonly sources: Source[] = [];
  readonly warnings: Problem[] = [];
  private path = "";
  private bytesRead = 0;
  private totalBytes = 0;

  constructor(
    private readonly options: ImportOptions,
    private readonly onProgress: (fraction: number) => void,
  ) {}

  read(paths: readonly string[]): void {
    if (paths.length === 0)
      throw new TopostoreError("invalid-argument", "there is no file to read", { hint: "Name at least one." });
    // A shell's "roads.*" names every part of a shapefile.
    const isPart = (path: string): boolean =>
      SHAPEFILE_SIDECARS.includes(extensionOf(path)) && findSibling(path, ".shp", paths) !== undefined;
    const wanted = paths.filter((path) => !isPart(path));
    wanted.forEach((path, i) => {
      const file = diskFile(path);
      try {
        this.path = path;
        this.totalBytes = file.size * wanted.length;
        this.bytesRead = file.size * i;
        readFile(file, this, this.options);
      } finally {
        file.close();
      }
    });
  }

  openLayer(layer: SourceLayer): (feature: SourceFeature) => void {
    const source: Source = { layer, path: this.path, features: [], signatures: new Map() };
    this.sources.push(source);
    return (feature) => this.add(source, feature);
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
    source.features.push({
      source,
      number: source.features.length + 1,
      shape: this.shapes.length,
      id:
        field === false ? undefined : (field !== undefined && properties.findLast(({ name }) => name === field)) || id,
      properties: propertiesJson(properties),
      signature,
      needsText,
    });
    this.shapes.add(shape);
  }
}

function signatureOf(source: Source, properties: Property[]): Signature {
  const last = source.features.at(-1)?.signature;
  if (last?.names.length === properties.length && properties.every(({ name }, i) => name === last.names[i]))
    return last;
  const names = properties.map(({ name }) => name);
  const key = JSON.stringify(names);
  const signature = source.signatures.get(key) ?? { names, types: names.map((): FieldType => "null") };
  source.signatures.set(key, signature);
  return signature;
}
