/** What every writer is given. */

import type { Workplace } from "../files/output-file.js";
import type { CrsLabel } from "../geometry/crs/system.js";
import type { Lists } from "../geometry/lists.js";
import type { Path, Shape, ShapeType } from "../geometry/shape.js";
import type { SpaceComplex } from "../kernel/space/complex.js";
import type { Problem } from "../problems/problem.js";
import { type ChangeRange, spellRange } from "../values/change-range.js";
import type { GeometryType } from "../values/geometry-types.js";
import type { FieldType, Property } from "../values/values.js";
import type { Level } from "./gml/levels.js";

export interface OutputFeature {
  key: string;
  properties: Property[];
  shape: Shape | null;
}

/** What a format must state before its first feature. */
export interface LayerSummary {
  count: number;
  types: ShapeType[];
  /** Whether any feature is to be written with arcs, with heights, and with measures. */
  hasCurves: boolean;
  hasHeights: boolean;
  hasMeasures: boolean;
  /** With "rows" they count from 1 in the features' order. With "numbers" they are other positive integers. */
  keys: "rows" | "numbers" | "other";
  /** A field that repeats the keys. */
  keyField?: string;
  /** The decimal fields whose values a double holds. */
  shortDecimals: string[];
}

export interface OutputLayer {
  name: string;
  /** Whether a key that is a number is written as one. */
  hasNumericKeys: boolean;
  /** With "none" it is a plain table. */
  geometryType?: GeometryType;
  fields: { name: string; type: FieldType }[];
  /** Set if it has only what has changed, with the field topo_change. */
  changes?: ChangeRange;
  /** In batches, and in the same order each time. */
  features(withShapes?: boolean): AsyncIterable<OutputFeature[]>;
  summary(): Promise<LayerSummary>;
}

/** A geometry by its edges: 2e is edge e forwards, and 2e + 1 backwards. */
export interface ArcShape {
  type: ShapeType;
  points: Path[];
  lines: number[][];
  polygons: number[][][];
}

export interface Arcs {
  readonly edgeCount: number;
  line(edge: number): Path;
  /** Features are counted from 0, through all layers. */
  arcShape(feature: number): ArcShape | null;
}

/** The same with all that joins them. Half-edges are numbered as in an `ArcShape`, and face 0 is the universe. */
export interface Primitives extends Pick<Arcs, "arcShape"> {
  readonly featureCount: number;
  readonly nodeCount: number;
  readonly edgeCount: number;
  /** For each half-edge its first node, its successor and the face on its left; for each isolated node its face. */
  readonly incidence: Record<"origin" | "next" | "left" | "nodeFace", Int32Array> & { faceHalfEdges: Lists };
  point(node: number): Path;
  /** With its segments. */
  curve(edge: number): Path;
  /** The shell first, with the face on their left. */
  ringsOf(face: number): number[][];
  partsOf(feature: number): { type: ShapeType; nodes: number[]; lines: number[][]; faces: number[] } | null;
  /** For each face, 1 if a feature has it. */
  covered(): Uint8Array;
  /** The nodes that are points of features. */
  featureNodes(): Set<number>;
}

export interface Output extends Workplace {
  /** With the compliance level of its profile. */
  dataset: { name: string; level: Level; hasSolids: boolean; areasAsLoops: boolean };
  /** The level that was asked for. */
  level?: Level;
  /** Undefined for a stream. */
  path?: string;
  crs: { label: CrsLabel; srid: number; name: string; wkt: string; isInDegrees: boolean };
  layers: OutputLayer[];
  /** The name of a CSV file's geometry column, or those of x and y as "X,Y". */
  geometry?: string;
  arcs(): Promise<Arcs>;
  primitives(): Promise<Primitives>;
  /** Of a 3D dataset, the complex of the features that are written, and whether they leave a closed space empty. */
  space(): Promise<{ complex: SpaceComplex; hasGap: boolean }>;
  /** A feature's shape with the segments that the format has. */
  define(shape: Shape): Shape;
  /** Brings positions that a property holds into the export's system. Without an SRID they are in the dataset's. */
  bring(path: Path, srid: number | undefined): Promise<Path>;
  warn(problem: Problem): void;
}

/** The key as JSON. */
export const keyJson = (layer: Pick<OutputLayer, "hasNumericKeys">, key: string): string =>
  layer.hasNumericKeys && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(key) ? key : JSON.stringify(key);

/** For a format that states it once for all layers. Undefined unless the export is of changes. */
export const rangeWithLayers = ({ layers }: Pick<Output, "layers">): string | undefined =>
  layers[0]?.changes && spellRange(layers[0].changes, layers);
