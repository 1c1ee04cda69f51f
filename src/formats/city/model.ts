/** What CityJSON and CityGML have in common: each type of city object is a layer, and each object a feature at one level of detail. */

import { stemOf } from "../../files/input-file.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import type { Vec } from "../../geometry/space/vector.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { parseRange } from "../../values/change-range.js";
import { toName } from "../../values/names.js";
import type { Property } from "../../values/values.js";
import { textValue } from "../../values/values.js";
import { explainShape } from "../records.js";
import { Skipping } from "../skipping.js";
import { fieldsOfNoChanges, type ReadOptions, type Sink, type SourceFeature } from "../source.js";
import { Drawing, Placer } from "./drawing.js";

/** An attribute gets this before its name if the object has an address or semantic surfaces of that name. */
export const DISPLACED = "attribute_";

export interface CityObject {
  id: string | undefined;
  type: string;
  /** Set by our own export, where the type does not tell the layer or the feature has no `lod`. */
  layer?: string;
  attributes: Property[];
  /** What stands beside its attributes, such as `parents`, `children` and `address`. */
  members: Property[];
  crs: CrsLabel;
}

/** Where an address is. Properties are never transformed, so it names its system, unless that is the dataset's. */
export interface Location {
  type: "MultiPoint";
  coordinates: Vec[];
  lod?: unknown;
  srid?: number;
}

export class CityModel {
  readonly placer = new Placer();
  /** What the file has and no feature gets, in words. */
  readonly ignored = new Set<string>();
  /** Of a file of changes. It is known before the first object. */
  changes: ReturnType<typeof parseRange>;
  private readonly layers = new Map<string, (feature: SourceFeature) => void>();
  private readonly lods = new Set<string>();
  private hasChosen = false;
  readonly skipping: Skipping;

  constructor(
    private readonly path: string,
    private readonly sink: Sink,
    private readonly options: ReadOptions,
  ) {
    this.skipping = new Skipping(sink, "city object", ({ code }) => code !== "limit-exceeded");
  }

  get isEmpty(): boolean {
    return this.layers.size === 0;
  }

  /** Of the levels of detail that an object has, the one that was asked for, or else the highest. */
  choose(levels: string[]): string | undefined {
    const lods = [...new Set(levels)].sort((a, b) => Number(b) - Number(a));
    for (const lod of lods) this.lods.add(lod);
    this.hasChosen ||= this.options.geometry === undefined && lods.length > 1;
    return lods.find((lod) => this.isWanted(lod));
  }

  /** Undefined without a level of detail. `fill` may throw a ShapeError, which is then put down to the place. */
  draw(lod: string | undefined, place: string, fill: (drawing: Drawing) => void): Drawing | undefined {
    if (lod === undefined) return undefined;
    const drawing = new Drawing(lod);
    try {
      fill(drawing);
    } catch (error) {
      throw explainShape(error, place, "Correct it there.");
    }
    return drawing;
  }

  add(object: CityObject, drawing: Drawing | undefined): void {
    const { id, type, layer = type, attributes } = object;
    const shape = drawing?.shape ?? null;
    const members = [
      ...object.members,
      ...(drawing?.lod && !object.layer ? [{ name: "lod", ...textValue(drawing.lod) }] : []),
      ...(drawing && shape ? drawing.semanticsOf(shape) : []),
    ];
    const key = object.layer && id?.startsWith(`${layer}/`) ? id.slice(layer.length + 1) : id;
    const isNumber = /^(0|[1-9]\d{0,14})$/.test(key ?? "");
    this.layer(
      layer,
      object.crs,
    )({
      id: key === undefined ? undefined : isNumber ? { type: "integer", json: key } : textValue(key),
      properties: united(attributes, members),
      shape,
    });
  }

  locate(coordinates: Vec[], crs: CrsLabel, lod?: unknown): Location {
    const srid = this.options.sourceSrid ?? (crs.kind === "code" ? crs.code : undefined);
    return { type: "MultiPoint", coordinates, lod, srid };
  }

  /** At the end of the file, whose system is `crs`. */
  finish(crs: CrsLabel): void {
    const { path, sink } = this;
    const { geometry } = this.options;
    if (this.isEmpty) this.skipping.refuseIfAny();
    for (const name of this.changes?.layers ?? []) this.layer(name, crs);
    if (this.isEmpty) this.layer(stemOf(path), crs);
    const lods = listSome([...this.lods].sort());
    if (geometry !== undefined && ![...this.lods].some((lod) => this.isWanted(lod))) {
      throw new TopostoreError("unknown-field", `${path} has no geometry at the level of detail "${geometry}"`, {
        hint: `Pass one of these as --geometry: ${lods}.`,
      });
    }
    if (this.hasChosen) {
      const message = `${path} has objects at several levels of detail, and the highest of each was taken`;
      sink.warn(problem("geometry-chosen", message, { hint: `Choose one with --geometry: ${lods}.` }));
    }
    if (this.ignored.size > 0)
      sink.warn(problem("files-ignored", `${path} has ${[...this.ignored].join(" and ")}, which were left out`));
  }

  /** A level may be asked for by a property of CityGML that has it, such as lod1Solid. */
  private isWanted(lod: string): boolean {
    const { geometry } = this.options;
    return geometry === undefined || Number(lod) === Number(/^lod([\d.]+)/i.exec(geometry)?.[1] ?? geometry);
  }

  private layer(name: string, crs: CrsLabel): (feature: SourceFeature) => void {
    const { changes } = this;
    // An object names its layer or its type, and the list of layers has the names that both become.
    const key = JSON.stringify([changes ? toName(name, "") : name, crs]);
    const fields = changes ? fieldsOfNoChanges() : [];
    const add = this.layers.get(key) ?? this.sink.openLayer({ file: this.path, name, crs, changes, fields });
    this.layers.set(key, add);
    return add;
  }
}

/** Whether an attribute of this name may stand for the object's member. */
export const mayStandIn = (name: string): boolean => /^(lod|parents|children(_roles)?)$/.test(name);

/** An export writes `lod` and the ties as attributes where their members cannot say all, so there the attribute counts. */
function united(attributes: Property[], members: Property[]): Property[] {
  const isAmong = (properties: Property[], name: string): boolean => properties.some((one) => one.name === name);
  const kept = members.filter(({ name }) => !mayStandIn(name) || !isAmong(attributes, name));
  return [
    ...attributes.map((one) => (isAmong(kept, one.name) ? { ...one, name: DISPLACED + one.name } : one)),
    ...kept,
  ];
}
