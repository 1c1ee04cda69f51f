/** Existing boundaries as a graph, in which a drawing finds its way along them. */
import FlatQueue from "flatqueue";
import { type Coordinate, distance } from "ol/coordinate.js";
import { distanceTo, type Segment, withoutRepeats } from "./segments.js";

interface Visit {
  at: Coordinate;
  length: number;
  before?: Visit;
}

export const bothWays = (segments: Segment[]): Segment[] =>
  segments.flatMap(([from, to]): Segment[] => [
    [from, to],
    [to, from],
  ]);

export class Boundaries {
  /** By the text of their first position. */
  private readonly leaving: Map<string, Segment[]>;

  /** Each segment is followed in its own direction only. A position within `reach` of one lies on it. */
  constructor(
    private readonly segments: Segment[],
    private readonly reach: number,
  ) {
    this.leaving = Map.groupBy(segments, ([from]) => String(from));
  }

  /** The shortest way, with both its ends. There is none unless both lie on boundaries that are connected. */
  route(from: Coordinate, to: Coordinate): Coordinate[] | undefined {
    const [first, last] = [from, to].map((end) => this.segments.filter((one) => distanceTo(one, end) <= this.reach));
    if (last.length === 0) return undefined;
    if (first.some((one) => last.includes(one) && distance(one[0], from) <= distance(one[0], to))) return [from, to];
    const queue = new FlatQueue<Visit>();
    const go = (before: Visit, at: Coordinate): void => {
      const length = before.length + distance(before.at, at);
      queue.push({ at, length, before }, length + distance(at, to));
    };
    for (const [, end] of first) go({ at: from, length: 0 }, end);
    const visited = new Set<string>();
    for (let visit = queue.pop(); visit; visit = queue.pop()) {
      if (visit.at === to) return wayTo(visit);
      if (visited.has(String(visit.at))) continue;
      visited.add(String(visit.at));
      for (const one of this.leaving.get(String(visit.at)) ?? []) go(visit, last.includes(one) ? to : one[1]);
    }
    return undefined;
  }
}

function wayTo(last: Visit): Coordinate[] {
  const way: Coordinate[] = [];
  for (let visit: Visit | undefined = last; visit; visit = visit.before) way.push(visit.at);
  return withoutRepeats(way.reverse());
}
