import FlatQueue from "flatqueue";

/** Calls `visit` for each way out of a vertex. `via` is whatever tells the caller later which way that was. */
export type Leave<Via> = (vertex: number, visit: (to: number, cost: number, via: Via) => void) => void;

export interface Arrival<Via> {
  cost: number;
  from: number;
  via: Via;
}

/** The vertices that stand for the two given positions. */
export const START = -1;
export const GOAL = -2;

/**
 * Dijkstra's search from START, until it settles GOAL or the cost passes a limit.
 * With an `estimate` of the cost that is left, which must never be too high, it is A*.
 */
export function search<Via>(
  leave: Leave<Via>,
  limit = Number.POSITIVE_INFINITY,
  estimate = (_vertex: number): number => 0,
): Map<number, Arrival<Via>> {
  const best = new Map<number, Arrival<Via>>();
  const settled = new Set<number>();
  const queue = new FlatQueue<number>();
  for (let from: number | undefined = START; from !== undefined && from !== GOAL; from = queue.pop()) {
    if (settled.has(from)) continue;
    settled.add(from);
    const [here, spent] = [from, best.get(from)?.cost ?? 0];
    leave(here, (to, price, via) => {
      const cost = spent + price;
      if (cost > limit || cost >= (best.get(to)?.cost ?? Number.POSITIVE_INFINITY) || settled.has(to)) return;
      best.set(to, { cost, from: here, via });
      queue.push(to, cost + estimate(to));
    });
  }
  return best;
}

/** The arrivals from START to GOAL, or none if it was not reached. */
export function wayToGoal<Via>(best: Map<number, Arrival<Via>>): Arrival<Via>[] {
  const way: Arrival<Via>[] = [];
  for (let arrival = best.get(GOAL); arrival; arrival = best.get(arrival.from)) way.push(arrival);
  return way.reverse();
}
