import type { Geometry } from "../../geometry/geojson.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";

export interface NetworkOptions {
  /** The field with the cost of a whole line, or of a unit of length across an area. By default the cost is the length. */
  cost?: string;
  /** A line's cost is that of a unit of its length. */
  perLength?: boolean;
  /** The field that says yes, no or -1. */
  oneway?: string;
  /** Lines that differ in this field connect only where one of them ends. */
  level?: string;
  /** With "vertices", a line turns off only where it has a vertex of its own. By default it does at all "nodes". */
  connect?: "nodes" | "vertices";
  /** Features, as `layer/key`, and whole layers to keep out of. */
  avoid?: string[];
}

export interface RouteOptions extends NetworkOptions {
  from: readonly number[];
  to: readonly number[];
}

export interface ReachOptions extends NetworkOptions {
  from: readonly number[];
  /** The most that may be spent. Each number gives one contour. */
  within: number | number[];
  /** Gives the lines that are reached, and not the contour round them. */
  lines?: boolean;
}

export interface Route {
  type: "Feature";
  geometry: Geometry;
  properties: {
    length: number;
    cost: number;
    /** Those that it runs along or across, in order. */
    features: string[];
    /** How far its start and its end are from the positions that were given. */
    offsets: [number, number];
  };
}

export interface Reach {
  type: "FeatureCollection";
  features: { type: "Feature"; geometry: Geometry; properties: { cost: number } }[];
}

/** The arguments of `network` in SQL. */
export function networkArguments(layer: string, options: NetworkOptions): (string | string[] | boolean | null)[] {
  const { cost = null, oneway = null, level = null, connect = "nodes", avoid = [], perLength = false } = options;
  return [layer, cost, oneway, level, connect, avoid, perLength];
}

export function noRoute(
  message: string,
  location: Problem["location"],
  { oneway, level, connect, avoid, cost }: NetworkOptions,
): TopostoreError {
  const causes = [
    oneway && "one-way lines",
    level && "different levels",
    connect === "vertices" && "crossings without a vertex",
    avoid?.length && "what is avoided",
    cost && "features without a cost",
  ].filter(Boolean);
  const hint = `${causes.length > 0 ? `It may be closed by ${causes.join(", ")}. ` : ""}"topostore components --by node" shows what hangs together at all.`;
  return new TopostoreError("no-route", message, { location, hint });
}
