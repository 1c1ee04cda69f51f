import { IntList } from "../../geometry/lists.js";

/** The ids of some things, which may be signed. */
export class Numbering {
  /** The things by their ids, without the signs. */
  readonly order: Int32Array;

  constructor(readonly ids: Float64Array) {
    this.order = new Int32Array(ids.length).map((_, thing) => thing);
    this.order.sort((a, b) => Math.abs(ids[a]) - Math.abs(ids[b]) || a - b);
  }

  /** The first that has this id, with either sign. */
  thingOf(id: number): number | undefined {
    const { ids, order } = this;
    let low = 0;
    for (let high = order.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (Math.abs(ids[order[middle]]) < id) low = middle + 1;
      else high = middle;
    }
    return Math.abs(ids[order[low]]) === id ? order[low] : undefined;
  }
}

/** Gives things the ids that most of the stored rows know them by. An id may be signed, and goes to one thing only. */
export class IdMatcher {
  /** For each thing, the first id that it has had a vote for, and their weight. Few have votes for others. */
  private readonly firstId: Float64Array;
  private readonly firstWeight: Float64Array;
  private readonly others = new Map<string, { thing: number; id: number; weight: number }>();
  /** The things in the order of their first votes. */
  private readonly voted = new IntList();

  /** `last` is the highest id that has been given out. */
  constructor(
    things: number,
    private readonly last: number,
  ) {
    this.firstId = new Float64Array(things);
    this.firstWeight = new Float64Array(things);
  }

  vote(thing: number | undefined, id: number, given = 1): void {
    if (thing === undefined || !Number.isSafeInteger(id) || id === 0) return;
    const weight = Math.abs(id) > this.last ? given / 4 : given;
    if (this.firstId[thing] === 0) this.voted.push(thing);
    this.firstId[thing] ||= id;
    if (this.firstId[thing] === id) this.firstWeight[thing] += weight;
    else
      this.others.set(`${thing} ${id}`, {
        thing,
        id,
        weight: weight + (this.others.get(`${thing} ${id}`)?.weight ?? 0),
      });
  }

  /** A thing that nothing knows gets a new id. */
  count(): Numbering {
    const { firstId, firstWeight } = this;
    const ids = new Float64Array(firstId.length);
    // A set of millions would take ten times the memory, and most ids are near the number of things.
    const [isTaken, taken] = [new Uint8Array(4 * ids.length), new Set<number>()];
    const give = (thing: number, id: number): void => {
      const size = Math.abs(id);
      if (ids[thing] !== 0 || isTaken[size] || taken.has(size)) return;
      ids[thing] = id;
      if (size < isTaken.length) isTaken[size] = 1;
      else taken.add(size);
    };
    const others = [...this.others.values()].sort((a, b) => b.weight - a.weight);
    let done = 0;
    for (const thing of this.voted.view().sort((a, b) => firstWeight[b] - firstWeight[a])) {
      for (; others[done]?.weight > firstWeight[thing]; done++) give(others[done].thing, others[done].id);
      give(thing, firstId[thing]);
    }
    for (const { thing, id } of others.slice(done)) give(thing, id);
    let next = ids.reduce((most, id) => Math.max(most, Math.abs(id)), this.last);
    return new Numbering(ids.map((id) => id || ++next));
  }
}
