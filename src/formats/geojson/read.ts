/** Reads a FeatureCollection, a Feature or a geometry, or several of them in an array or one after another. */

import { type InputFile, stemOf } from "../../files/input-file.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { circularString, compose, curvePath, GEOMETRY_TYPES } from "../../geometry/curves/compound.js";
import { INTERPOLATIONS, PARAMETERS, type Segment } from "../../geometry/curves/segment.js";
import { emptyShape, lineShape, positions, type Shape, ShapeError } from "../../geometry/shape.js";
import type { TopostoreError } from "../../problems/problem.js";
import { type ChangeRange, parseRange } from "../../values/change-range.js";
import { PRESUMED_WGS84, readCrsMember } from "../../values/json/crs-member.js";
import { END, type JsonCursor, OPEN_ARRAY, QUOTE } from "../../values/json/cursor.js";
import { readValue, toPlain } from "../../values/json/values.js";
import { CHANGE_MARK } from "../../values/names.js";
import type { Property, Value } from "../../values/values.js";
import { CoordinateReader, type Coordinates, toType } from "../json/coordinates.js";
import { JsonDocument } from "../json/document.js";
import { fieldsOfNoChanges, type Sink, type SourceFeature, type SourceLayer } from "../source.js";
import { isSpaceType, SPACE_TYPES, toPolyhedra } from "./polyhedra.js";

const TYPES = [...GEOMETRY_TYPES, "Curve", ...SPACE_TYPES] as const;
const CURVE_MEMBERS = new Set<string>(["interpolation", ...Object.values(PARAMETERS).flat()]);

/** The members of any GeoJSON object. They may come in any order, so its type is judged at its end. */
interface Members {
  type?: string;
  id?: Value;
  layer?: string;
  properties?: Property[];
  geometry?: Shape | null;
  coordinates?: Coordinates | null;
  geometries?: Shape[];
  /** Those that define a Curve. */
  curve?: Record<string, unknown>;
  hasFeatures?: boolean;
  /** The members that GeoJSON does not define. */
  foreign?: string[];
}

export function readGeoJson(file: InputFile, sink: Sink): void {
  new GeoJsonReader(file, sink).read();
}

/** Reads one geometry object, as a changeset has it. */
export function readGeoJsonGeometry(file: InputFile): { shape: Shape | null; hasMeasures: boolean } {
  const ignore = (): undefined => undefined;
  const reader = new GeoJsonReader(file, { openLayer: () => ignore, warn: ignore, advance: ignore });
  return { shape: reader.readGeometry(), hasMeasures: reader.coordinates.sawMeasures };
}

class GeoJsonReader {
  private readonly document: JsonDocument;
  private readonly cursor: JsonCursor;
  readonly coordinates: CoordinateReader;
  private readonly layers = new Map<string, { layer: SourceLayer; add: (feature: SourceFeature) => void }>();
  /** An export of several layers lists them in "layers", and names each feature's in "layer". */
  private listed: string[] | undefined;
  /** The collection's own "name". It counts only in a file of changes, which must reach the same layer each time. */
  private title: string | undefined;
  private changes: ChangeRange | undefined;
  private crs: CrsLabel | undefined;

  constructor(
    private readonly file: InputFile,
    private readonly sink: Sink,
  ) {
    this.document = new JsonDocument(file, sink);
    this.cursor = this.document.cursor;
    this.coordinates = new CoordinateReader(this.cursor);
  }

  private get ownName(): string {
    return (this.changes && this.title) || stemOf(this.file.path);
  }

  read(): void {
    while (this.cursor.peek() !== END) {
      if (this.cursor.peek() === OPEN_ARRAY) this.cursor.array(() => this.readItem());
      else this.readItem();
    }
    for (const name of this.changes ? (this.listed ?? [this.ownName]) : [])
      if (!this.layers.has(name)) this.layer(name).layer.fields = fieldsOfNoChanges();
    if (this.layers.size === 0) this.layer(this.ownName);
    for (const { layer } of this.layers.values())
      Object.assign(layer, { crs: this.crs ?? PRESUMED_WGS84, changes: this.changes });
  }

  private layer(name: string): { layer: SourceLayer; add: (feature: SourceFeature) => void } {
    let open = this.layers.get(name);
    if (!open) {
      const layer: SourceLayer = { file: this.file.path, name, crs: PRESUMED_WGS84, fields: [] };
      open = { layer, add: this.sink.openLayer(layer) };
      this.layers.set(name, open);
    }
    return open;
  }

  private readItem(): void {
    const members = this.readMembers(true);
    if (members.hasFeatures) return;
    const type = members.type?.toLowerCase();
    if (type === "featurecollection") throw this.cursor.error('a FeatureCollection has no "features"');
    if (!type && !members.coordinates && members.geometry === undefined) {
      throw this.cursor.error(
        'an object has neither "type" nor "geometry", so this is not GeoJSON',
        "Convert the file to GeoJSON.",
      );
    }
    const mislaid = members.foreign?.find(
      (name) =>
        (!members.geometry && /^(geometry|geom|place)$/i.test(name)) ||
        (!members.properties && /^(properties|attributes)$/i.test(name)),
    );
    if (mislaid) throw this.otherDialect(`its data in a member "${mislaid}"`);
    const isFeature = type === "feature" || members.geometry !== undefined;
    const shape = isFeature ? (members.geometry ?? null) : this.toShape(members);
    const { layer, add } = this.layer(members.layer ?? this.ownName);
    layer.hasMeasures ||= this.coordinates.sawMeasures;
    this.coordinates.sawMeasures = false;
    add({ id: members.id, properties: members.properties ?? [], shape });
  }

  private readMembers(isItem: boolean): Members {
    const { cursor } = this;
    const members: Members = {};
    cursor.object((name) => {
      if (name === "type") members.type = cursor.string();
      else if (name === "coordinates") members.coordinates = cursor.skipNull() ? null : this.coordinates.read();
      else if (name === "geometries") members.geometries = this.readGeometries();
      else if (name === "crs") this.readCrs();
      else if (CURVE_MEMBERS.has(name)) members.curve = { ...members.curve, [name]: toPlain(cursor) ?? undefined };
      else if (!isItem || !this.readItemMember(name, members)) {
        if (!cursor.skipNull()) {
          cursor.skip();
          members.foreign = [...(members.foreign ?? []), name].slice(0, 20);
        }
      }
    });
    return members;
  }

  private readItemMember(name: string, members: Members): boolean {
    const { cursor } = this;
    if (name === "properties") members.properties = this.document.readProperties();
    else if (name === "geometry") members.geometry = this.readGeometry();
    else if (name === "id") members.id = readValue(cursor);
    else if (name === "layer" && this.listed && cursor.peek() === QUOTE) members.layer = cursor.string();
    else if (name === "layers" && cursor.peek() === OPEN_ARRAY) this.readLayers();
    else if (name === "name" && this.layers.size === 0 && cursor.peek() === QUOTE) this.title ??= cursor.string();
    else if (name === CHANGE_MARK) this.readRange();
    else if (name === "features") {
      members.hasFeatures = true;
      if (!cursor.skipNull()) cursor.array(() => this.readItem());
    } else return false;
    return true;
  }

  private otherDialect(what: string): TopostoreError {
    return this.cursor.error(
      `a feature has ${what}, which is not GeoJSON`,
      "Convert it first, for example with: ogr2ogr -f GeoJSON OUT.geojson FILE",
    );
  }

  private readLayers(): void {
    const listed: string[] = [];
    this.cursor.array(() => (this.cursor.peek() === QUOTE ? listed.push(this.cursor.string()) : this.cursor.skip()));
    this.listed = listed;
  }

  private readRange(): void {
    const changes = parseRange(toPlain(this.cursor));
    if (this.changes && JSON.stringify(this.changes) !== JSON.stringify(changes))
      throw this.cursor.error("these changes are from another export than those before", "Sync each file by itself.");
    this.changes = changes;
  }

  private readCrs(): void {
    const crs = readCrsMember(this.cursor);
    if (this.crs && JSON.stringify(this.crs) !== JSON.stringify(crs)) {
      throw this.cursor.error('this "crs" differs from an earlier one', "Split the file, so that each has one system.");
    }
    this.crs = crs;
  }

  readGeometry(): Shape | null {
    if (this.cursor.skipNull()) return null;
    const members = this.readMembers(false);
    if (members.foreign?.some((name) => /^(x|points|paths|rings|curve(Paths|Rings))$/.test(name)) && !members.type)
      throw this.otherDialect("its geometry in Esri JSON");
    return Object.keys(members).length === 0 ? null : this.toShape(members);
  }

  private readGeometries(): Shape[] {
    const members: Shape[] = [];
    this.cursor.array(() => members.push(this.readGeometry() ?? emptyShape("Point")));
    return members;
  }

  private toShape(members: Members): Shape {
    const { cursor } = this;
    const { coordinates, geometries } = members;
    const type = toType(members.type, TYPES, cursor);
    if (
      type === "GeometryCollection" ||
      type === "CompoundCurve" ||
      type === "CurvePolygon" ||
      type === "MultiCurve" ||
      type === "MultiSurface"
    ) {
      if (!geometries) throw cursor.error(`a ${type} has no "geometries"`);
      return this.placed(() => compose(type, geometries));
    }
    if (coordinates === undefined) throw cursor.error(`a ${type} has no "coordinates"`);
    if (isSpaceType(type))
      return this.placed(() => toPolyhedra(type, coordinates ?? { depth: 2, items: [] }, this.coordinates));
    if (type !== "CircularString" && type !== "Curve")
      return coordinates ? this.coordinates.toShape(type, coordinates) : emptyShape(type);
    const { points, lines } = this.coordinates.toShape(
      coordinates?.depth === 0 ? "Point" : "LineString",
      coordinates ?? { depth: 2, items: [] },
    );
    const controls = points[0] ?? lines[0];
    return type === "Curve"
      ? lineShape(curvePath([this.toSegment(members, positions(controls))]))
      : circularString(controls);
  }

  private placed(make: () => Shape): Shape {
    try {
      return make();
    } catch (error) {
      throw error instanceof ShapeError ? this.cursor.error(error.message) : error;
    }
  }

  /** Its members are checked when it is drawn, where the message can say which segment it is. */
  private toSegment({ curve = {}, foreign = [] }: Members, coordinates: number[][]): Segment {
    const interpolation = INTERPOLATIONS.find((name) => name === curve.interpolation);
    if (!interpolation) {
      const fault =
        curve.interpolation === undefined
          ? 'no "interpolation"'
          : `the unknown interpolation "${String(curve.interpolation).slice(0, 40)}"`;
      throw this.cursor.error(`a Curve has ${fault}`, `The interpolations are ${INTERPOLATIONS.join(", ")}.`);
    }
    const given = [...Object.entries(curve), ...foreign.filter((name) => name !== "bbox").map((name) => [name, true])];
    return { interpolation, coordinates, ...Object.fromEntries(given.filter(([, value]) => value !== undefined)) };
  }
}
