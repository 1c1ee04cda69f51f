import type { Geometry } from "../../geometry/geojson.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import { flag, type Given, kind, listOf, position, required, text } from "../../requests/kinds.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { NETWORK_OPTIONS } from "../../requests/options/reads.js";
import * as Type from "../../requests/typebox.js";

export const VIEW_OPTIONS = {
  ...NETWORK_OPTIONS,
  as: text("Name the view network_NAME. By default NAME is the layer's name.", "name"),
};

const from = required(position("The start, in the dataset's coordinates.", "x,y"));

export const ROUTE_OPTIONS = { from, to: required(position("The destination.", "x,y")), ...NETWORK_OPTIONS };
export interface RouteOptions extends Given<typeof ROUTE_OPTIONS> {}

const costs = kind(Type.Union([Type.Number(), listOf(Type.Number())]), "a number or a list of numbers", "invalid-cost");

export const REACH_OPTIONS = {
  from,
  within: required(costs("The maximum cost. Several numbers give one contour each.", "costs")),
  lines: flag("Return the lines that are reached, instead of the contour around them."),
  ...NETWORK_OPTIONS,
};
export interface ReachOptions extends Given<typeof REACH_OPTIONS> {}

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
  features: {
    type: "Feature";
    geometry: Geometry;
    properties: {
      cost: number;
      /** In a 3D dataset, those that are reached, at least in part. */
      features?: string[];
    };
  }[];
}

/** What is reached in a 3D dataset, and the keys of the features there. */
export interface Reached {
  geometry: Geometry;
  keys: string[];
}

export function noRoute(
  message: string,
  location: Problem["location"],
  { oneway, level, connect, avoid, cost, factors }: NetworkOptions,
): TopostoreError {
  const causes = [
    oneway && "one-way lines",
    level && "different levels",
    connect === "vertices" && "crossings without a vertex",
    avoid?.length && "what is avoided",
    (cost || factors?.length) && "features without a cost",
  ].filter(Boolean);
  const hint = `${causes.length > 0 ? `It may be closed by ${causes.join(", ")}. ` : ""}"topostore components --by node" shows what hangs together at all.`;
  return new TopostoreError("no-route", message, { location, hint });
}
