/** A drawing as plain data, and the operations that it stands for. */
import type { Coordinate } from "ol/coordinate.js";
import GeoJSON from "ol/format/GeoJSON.js";
import { type Geometry, LineString, MultiPoint, Point, Polygon, type SimpleGeometry } from "ol/geom.js";
import type { Operation, Problem, Traverse } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import type { Op } from "../../../src/requests/changeset.js";
import type { Survey } from "../survey/traverse.js";

export type DrawingTool = "area" | "close" | "line" | "point" | "split" | "drag";

/** A GeoJSON geometry. */
export type Shape = { type: string; coordinates?: unknown };

/** A feature, at the version that the user saw. */
export interface Seen {
  name: string;
  version: number;
}

/** A node or an edge, before it was dragged. */
export interface Origin {
  edge: number | undefined;
  shape: Shape;
}

export type Part = NonNullable<Op<"split">["parts"]>[number];

export type Intent =
  | { to: "insert"; layer: string; overlap?: "yield"; key?: string; properties?: Record<string, unknown> }
  /** Of several features the user must choose one. */
  | { to: "split"; features: Seen[]; area?: string; parts?: Part[] }
  | { to: "reshape"; features: Seen[] }
  | { to: "drag"; origins: Origin[]; base: number }
  /** Its shape is a line from a corner to that corner's new place. */
  | { to: "move" };

export interface Sketch {
  stage: "sketch";
  tool: DrawingTool;
  /** The positions that each click has added, which are several if it traced a boundary. */
  steps: Coordinate[][];
  /** What was selected when it began. */
  selected?: Seen;
  /** Set if its sides are typed as bearings and distances. */
  survey?: Survey;
  /** What a split is to cut off, as it is typed. */
  area?: string;
}

export interface Finished {
  stage: "finished";
  tool: DrawingTool;
  intent: Intent;
  shapes: Shape[];
  /** It is saved in place of the shape, which only shows it. */
  traverse?: Traverse;
  sketch?: Sketch;
  refusal?: Problem;
}

export type Drawing = Sketch | Finished;

export const LEAST_CORNERS: Record<DrawingTool, number> = { area: 3, close: 2, line: 2, point: 1, split: 2, drag: 2 };

const format = new GeoJSON();

export const geometryOf = (shape: Shape): Geometry => format.readGeometry(shape) as Geometry;

export const seen = ({ name, version }: Seen): Seen => ({ name, version });

export const cornersOf = (geometry: Geometry | undefined): Coordinate[] =>
  geometry && "getFlatCoordinates" in geometry
    ? new MultiPoint((geometry as SimpleGeometry).getFlatCoordinates(), (geometry as SimpleGeometry).getLayout())
        .getCoordinates()
        .map((position) => position.slice(0, 2))
    : [];

export function outlineOf(tool: DrawingTool, corners: Coordinate[]): Geometry {
  if (corners.length === 1) return new Point(corners[0]);
  return tool === "area" && corners.length > 2 ? new Polygon([[...corners, corners[0]]]) : new LineString(corners);
}

export function lessOneStep(sketch: Sketch): Sketch | undefined {
  const survey = sketch.survey && { ...sketch.survey, legs: sketch.survey.legs.slice(0, -1) };
  return sketch.steps.length > 1 ? { ...sketch, steps: sketch.steps.slice(0, -1), survey } : undefined;
}

/** Oldest first, from the state in which there was no drawing. */
export function statesBefore(drawing: Drawing): (Drawing | undefined)[] {
  const before = drawing.stage === "sketch" ? lessOneStep(drawing) : drawing.sketch;
  return before ? [...statesBefore(before), before] : [undefined];
}

export function messageOf(drawing: Finished): string {
  const { intent } = drawing;
  if (intent.to === "insert") return `Draw in ${intent.layer}`;
  if ("features" in intent) {
    const names = intent.features.map(({ name }) => name);
    return `${intent.to === "split" ? "Split" : "Reshape"} ${listSome(names, 3)}`;
  }
  return operationsOf(drawing).some(({ op }) => op === "moveVertex") ? "Move a corner" : "Reshape an edge";
}

export function operationsOf({ intent, shapes, traverse }: Finished): Operation[] {
  switch (intent.to) {
    case "insert": {
      const { to: op, ...rest } = intent;
      return [{ op, ...rest, geometry: traverse ?? shapes[0] }];
    }
    case "split":
      return intent.features.map(({ name, version }) => ({
        op: "split",
        feature: name,
        version,
        line: traverse ?? shapes[0],
        area: intent.area,
        parts: intent.parts,
      }));
    case "reshape":
      return intent.features.map(({ name, version }, i) => ({
        op: "update",
        feature: name,
        version,
        geometry: shapes[i],
      }));
    case "drag":
      return intent.origins.flatMap((origin, i) => dragsOf(origin, shapes[i]));
    case "move": {
      const corners = cornersOf(geometryOf(shapes[0]));
      return [{ op: "moveVertex", at: corners[0], to: corners[corners.length - 1] }];
    }
  }
}

/** Requires: the two differ in the place of one corner at most. */
export function moveBetween(before: Coordinate[], after: Coordinate[]): Pick<Finished, "intent" | "shapes"> {
  const moved = before.findIndex((corner, i) => String(corner) !== String(after[i]));
  const coordinates = [before, after].map((corners) => corners[Math.max(moved, 0)]);
  return { intent: { to: "move" }, shapes: [{ type: "LineString", coordinates }] };
}

/** What the user has done to a node, or to the inner vertices of an edge. An edge's ends follow its nodes. */
function dragsOf({ edge, shape }: Origin, geometry: Shape): Operation[] {
  const [before, now] = [shape, geometry].map((one) => cornersOf(geometryOf(one)));
  const isInner = (i: number): boolean => edge === undefined || (i > 0 && i < now.length - 1);
  const changed = [...now.keys()].filter((i) => isInner(i) && String(now[i]) !== String(before[i]));
  if (edge === undefined || now.length === before.length)
    return changed.map((i) => ({ op: "moveVertex", at: before[i], to: now[i] }));
  const [added] = changed;
  if (String(now.filter((_, i) => i !== added)) !== String(before)) return [{ op: "reshapeEdge", edge, geometry }];
  // A new corner is made on its side and then moved, so that the side bends there and at no crossing.
  const at = [0, 1].map((axis) => (before[added - 1][axis] + before[added][axis]) / 2);
  const coordinates = now.map((position, i) => (i === added ? at : position));
  return [
    { op: "reshapeEdge", edge, geometry: { type: "LineString", coordinates } },
    { op: "moveVertex", at, to: now[added] },
  ];
}
