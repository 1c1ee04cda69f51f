/** A layer of one file, whose features wait in portions until all is read. */

import { type Packet, toPacket } from "../files/packet.js";
import type { Records, Ticket } from "../files/records.js";
import type { SourceFeature, SourceLayer } from "../formats/source.js";
import type { Interpolation } from "../geometry/curves/segment.js";
import { hasUprightArc } from "../geometry/curves/spatial.js";
import { FloatList } from "../geometry/lists.js";
import { hasHeights, hasMeasures, hasOrdinateValues, type Position, type Shape } from "../geometry/shape.js";
import { type PackedShapes, ShapeList } from "../geometry/shape-list.js";
import { hasWall } from "../geometry/space/body.js";
import { type FieldType, isRespelled, widen } from "../values/fields.js";
import { propertiesJson } from "../values/json/values.js";
import type { Property, Value } from "../values/values.js";
import { keyText, markOf } from "./key-marks.js";

/** A portion is full at about so many bytes. */
export const PORTION = { bytes: 2 ** 21 };

/** A list of property names, which most features share with many others. */
export interface Signature {
  names: string[];
  types: FieldType[];
  /** Its place among those of its source. */
  number: number;
}

export interface IncomingFeature {
  source: Source;
  /** Its place in its layer of the file, from 1. */
  number: number;
  /** What its key is to be made from. */
  id: Value | undefined;
  properties: string;
  signature: Signature;
  /** Whether jsonb would print one of its values otherwise. */
  needsText: boolean;
}

/** Begins to look for the invalid shapes of a full portion, if another thread can. Undefined if they cannot be judged as they are. */
export type Prejudge = (shapes: Packet<PackedShapes>) => Promise<Set<number> | undefined> | undefined;

/** Gives the places of the features that are wanted, in order. */
export type Choose = (features: IncomingFeature[]) => Promise<number[]>;

/** Features in columns, which are several times quicker to pack than objects. */
interface Columns {
  numbers: number[];
  idJson: (string | undefined)[];
  idType: (Value["type"] | undefined)[];
  properties: string[];
  /** Twice the signature's number, and 1 more if it needs its text. */
  signatures: number[];
}

export interface Portion {
  /** How many features of the source come before it. */
  first: number;
  columns: Ticket<Columns>;
  shapes: Ticket<PackedShapes>;
  faults: ReturnType<Prejudge>;
}

export class Source {
  count = 0;
  readonly portions: Portion[] = [];
  readonly signatures: Signature[] = [];
  /** For each feature that has an id. */
  marks = new FloatList();
  /** The vertices that lie furthest to the west, the south, the east and the north. */
  readonly furthest = nowhere();
  /** Of its curves, in the order in which they come. */
  readonly interpolations = new Set<Interpolation>();
  hasHeights = false;
  hasMeasures = false;
  /** Whether any height or measure is other than zero. Many flat files have zeros. */
  hasOrdinateValues = false;
  hasPolyhedra = false;
  /** Whether it has an upright polygon, which has no area in the plane. */
  hasWall = false;
  /** Whether it has an arc that only space can keep. */
  hasUprightArc = false;
  /** Whether a feature has the property that the user named as the key. */
  hasKeyField = false;
  private readonly byNames = new Map<string, Signature>();
  private open = { features: [] as IncomingFeature[], shapes: new ShapeList(), textBytes: 0 };
  private lastSignature: Signature | undefined;

  /** `path` is the one that was given, which for a zip holds several files. */
  constructor(
    readonly layer: SourceLayer,
    readonly path: string,
    private readonly records: Records,
    private readonly prejudge?: Prejudge,
  ) {}

  /** `field` is the property that keys are to come from, or false if they are to be counted. */
  add({ id: own, properties, shape }: SourceFeature, field: string | false | undefined): void {
    const signature = this.signatureOf(properties);
    let needsText = false;
    for (let i = 0; i < properties.length; i++) {
      signature.types[i] = widen(signature.types[i], properties[i].type);
      needsText ||= isRespelled(properties[i]);
    }
    const keyed = typeof field === "string" ? properties.findLast(({ name }) => name === field) : undefined;
    const id = field === false ? undefined : (keyed ?? own);
    this.hasKeyField ||= keyed !== undefined;
    const json = propertiesJson(properties);
    this.append({ source: this, number: this.count + 1, id, properties: json, signature, needsText }, shape);
  }

  /** A source with the same fields, and only the chosen features. The others have no say in its keys, extent or profile. */
  async narrowed(choose: Choose): Promise<Source> {
    const part = new Source(this.layer, this.path, this.records, this.prejudge);
    part.hasKeyField = this.hasKeyField;
    for (const { names, types } of this.signatures) part.signatureNamed(names).types = types;
    for (const portion of this.portions) {
      const [features, shapes] = [this.featuresOf(portion), this.takeShapes(portion)];
      for (const i of await choose(features)) part.append(features[i], shapes.get(i));
    }
    part.end();
    return part;
  }

  /** Once the last feature is added. */
  end(): void {
    if (this.open.features.length > 0) this.endPortion(this.portions.length > 0);
  }

  featuresOf({ columns }: Portion): IncomingFeature[] {
    const { numbers, idJson, idType, properties, signatures } = this.records.read(columns);
    return properties.map((json, i) => ({
      source: this,
      number: numbers[i],
      id: idType[i] && { type: idType[i], json: idJson[i] ?? "" },
      properties: json,
      signature: this.signatures[signatures[i] >> 1],
      needsText: signatures[i] % 2 === 1,
    }));
  }

  /** It can be taken only once, since a change to its coordinates may be one to the portion. */
  takeShapes({ shapes }: Portion): ShapeList {
    return ShapeList.unpack(this.records.read(shapes));
  }

  *features(): Generator<IncomingFeature> {
    for (const portion of this.portions) yield* this.featuresOf(portion);
  }

  /** Takes the ids away from the features, once `change` has had each. */
  dropIds(change: (feature: IncomingFeature) => void): void {
    for (const portion of this.portions) {
      const features = this.featuresOf(portion);
      for (const feature of features) change(feature);
      portion.columns = this.keep(features.map((feature) => ({ ...feature, id: undefined })));
    }
    this.marks = new FloatList();
  }

  signatureNamed(names: string[]): Signature {
    const key = JSON.stringify(names);
    const known = this.byNames.get(key);
    if (known) return known;
    const signature = { names, types: names.map((): FieldType => "null"), number: this.signatures.length };
    this.signatures.push(signature);
    this.byNames.set(key, signature);
    return signature;
  }

  private append(feature: IncomingFeature, shape: Shape | null): void {
    const { open } = this;
    const key = keyText(feature.id);
    if (key !== undefined) this.marks.push(markOf(key));
    this.count++;
    this.hasHeights ||= hasHeights(shape);
    this.hasMeasures ||= hasMeasures(shape);
    this.hasOrdinateValues ||= (this.hasHeights || this.hasMeasures) && hasOrdinateValues(shape);
    this.hasWall ||= this.hasHeights && !!shape && hasWall(shape);
    open.features.push(feature);
    open.shapes.add(shape);
    open.textBytes += feature.properties.length + 16;
    if (open.textBytes + 8 * open.shapes.xy.length >= PORTION.bytes) this.endPortion(true);
  }

  private signatureOf(properties: Property[]): Signature {
    const last = this.lastSignature;
    if (last?.names.length === properties.length && properties.every(({ name }, i) => name === last.names[i]))
      return last;
    this.lastSignature = this.signatureNamed(properties.map(({ name }) => name));
    return this.lastSignature;
  }

  private keep(features: IncomingFeature[]): Ticket<Columns> {
    return this.records.put(
      toPacket<Columns>({
        numbers: features.map(({ number }) => number),
        idJson: features.map(({ id }) => id?.json),
        idType: features.map(({ id }) => id?.type),
        properties: features.map(({ properties }) => properties),
        signatures: features.map(({ signature, needsText }) => 2 * signature.number + Number(needsText)),
      }),
    );
  }

  private endPortion(isOfMany: boolean): void {
    const { features, shapes } = this.open;
    this.open = { features: [], shapes: new ShapeList(), textBytes: 0 };
    reachOut(this.furthest, shapes.xy.view());
    this.hasPolyhedra ||= shapes.polyhedra.size > 0;
    for (const segment of [...shapes.segments.values()].flat()) {
      this.interpolations.add(segment.interpolation);
      this.hasUprightArc ||= hasUprightArc(segment);
    }
    const packet = toPacket(shapes.pack());
    this.portions.push({
      first: this.count - features.length,
      columns: this.keep(features),
      shapes: this.records.put(packet),
      faults: isOfMany ? this.prejudge?.(packet) : undefined,
    });
  }
}

const nowhere = (): Position[] => [
  [Infinity, 0],
  [0, Infinity],
  [-Infinity, 0],
  [0, -Infinity],
];

function reachOut(furthest: Position[], xy: Float64Array): void {
  const found = [0, 1, 2, 3].map((side) => furthestAlong(xy, side & 1, side < 2 ? -1 : 1, furthest[side][side & 1]));
  for (const [side, at] of found.entries()) if (at >= 0) furthest[side] = [xy[at], xy[at + 1]];
}

/** Where the first position starts that lies furthest beyond a value, along an axis and in a sense. -1 if none does. */
function furthestAlong(xy: Float64Array, axis: number, sense: number, beyond: number): number {
  let at = -1;
  for (let i = 0, most = sense * beyond; i < xy.length; i += 2) {
    if (!(sense * xy[i + axis] > most)) continue;
    most = sense * xy[i + axis];
    at = i;
  }
  return at;
}

/** As `Source.furthest`, of several. */
export function furthestOf(sources: readonly Source[]): Position[] {
  const furthest = nowhere();
  for (const source of sources)
    if (source.furthest[0][0] < Infinity) reachOut(furthest, Float64Array.from(source.furthest.flat()));
  return furthest;
}

/** Whether no coordinate is further from zero than these limits. */
export function liesWithin(sources: readonly Source[], x: number, y: number): boolean {
  const [west, south, east, north] = furthestOf(sources);
  return west[0] >= -x && east[0] <= x && south[1] >= -y && north[1] <= y;
}
