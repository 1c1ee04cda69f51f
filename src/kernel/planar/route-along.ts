import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { fractionAlong, turn, withinReach } from "./predicates.js";

/** A vertex within reach of the new segment. */
interface Stop {
  vertex: number;
  /** Its distance along the segment, and to the left of it. */
  along: number;
  across: number;
  /** The stops before it that an existing segment joins it to. */
  joined: Stop[];
  cost: number;
  previous?: Stop;
}

/**
 * Routes the segment from one vertex to another over the existing linework within reach of it.
 *
 * `ends` holds the ends of existing segments, in pairs. The route takes over each chain of them that runs along
 * the segment more than across it, and touches every other piece of linework in reach at its nearest vertex.
 * Going through all vertices in reach instead would zigzag, and multiply the crossings.
 */
export function routeAlong(xy: Float64Array, from: number, to: number, ends: number[], reach: number): number[] {
  const stops = findStops(xy, from, to, ends, reach);
  if (stops.size <= 2) return [from, to];
  const pieces = new DisjointSets();
  for (let i = 0; i < ends.length; i += 2) {
    const a = stops.get(ends[i]);
    const b = stops.get(ends[i + 1]);
    if (!a || !b) continue;
    pieces.join(a.vertex, b.vertex);
    if (a.along < b.along) b.joined.push(a);
    if (b.along < a.along) a.joined.push(b);
  }
  const ordered = [...stops.values()].sort((a, b) => a.along - b.along);
  const route = cheapestRoute(ordered);
  return withTouches(route, ordered, pieces).map((stop) => stop.vertex);
}

function findStops(xy: Float64Array, from: number, to: number, ends: number[], reach: number): Map<number, Stop> {
  const length = Math.hypot(xy[2 * to] - xy[2 * from], xy[2 * to + 1] - xy[2 * from + 1]);
  const stops = new Map<number, Stop>();
  const add = (vertex: number, along: number, across: number): unknown =>
    stops.set(vertex, { vertex, along, across, joined: [], cost: 0 });
  add(from, 0, 0);
  add(to, length, 0);
  for (const v of ends) {
    const along = fractionAlong(xy, from, to, v) * length;
    if (along <= 0 || along >= length || stops.has(v) || !withinReach(xy, from, to, v, reach)) continue;
    add(v, along, turn(xy, from, to, v) / length);
  }
  return stops;
}

/** Moving sideways always costs its distance. Moving ahead is free on an existing segment, and only there. */
function cheapestRoute(stops: Stop[]): Stop[] {
  const leaving = (stop: Stop): number => stop.cost + Math.abs(stop.across) - stop.along;
  let departure = stops[0];
  for (const stop of stops.slice(1)) {
    stop.previous = departure;
    stop.cost = leaving(departure) + stop.along + Math.abs(stop.across);
    for (const before of stop.joined) {
      const cost = before.cost + Math.abs(stop.across - before.across);
      if (cost <= stop.cost) Object.assign(stop, { cost, previous: before });
    }
    if (leaving(stop) < leaving(departure)) departure = stop;
  }
  const route: Stop[] = [];
  for (let stop: Stop | undefined = stops[stops.length - 1]; stop; stop = stop.previous) route.push(stop);
  return route.reverse();
}

/** Adds the nearest stop of each piece that the route misses, unless the route follows an existing segment there. */
function withTouches(route: Stop[], stops: Stop[], pieces: DisjointSets): Stop[] {
  const met = new Set(route.map((stop) => pieces.find(stop.vertex)));
  const nearest = new Map<number, Stop>();
  let ahead = 0;
  for (const stop of stops) {
    const piece = pieces.find(stop.vertex);
    if (stop === route[ahead]) ahead++;
    if (met.has(piece) || route[ahead].joined.includes(route[ahead - 1])) continue;
    if (Math.abs(stop.across) < Math.abs(nearest.get(piece)?.across ?? Infinity)) nearest.set(piece, stop);
  }
  const chosen = new Set([...route, ...nearest.values()]);
  return stops.filter((stop) => chosen.has(stop));
}
