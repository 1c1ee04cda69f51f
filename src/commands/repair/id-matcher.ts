/** Gives things the ids that most of the stored rows know them by. An id may be signed, and goes to one thing only. */
export class IdMatcher {
  private readonly votes = new Map<number, Map<number, number>>();

  /** `last` is the highest id that has been given out. */
  constructor(private readonly last: number) {}

  vote(thing: number | undefined, id: number, weight = 1): void {
    if (thing === undefined || !Number.isSafeInteger(id) || id === 0) return;
    const tally = this.votes.get(thing) ?? new Map<number, number>();
    this.votes.set(thing, tally.set(id, (tally.get(id) ?? 0) + (Math.abs(id) > this.last ? weight / 4 : weight)));
  }

  /** For each of so many things its id. One that nothing knows gets a new one. */
  count(things: number): number[] {
    const ranked = [...this.votes].flatMap(([thing, tally]) =>
      [...tally].map(([id, weight]) => ({ thing, id, weight })),
    );
    const ids: number[] = Array(things).fill(0);
    const taken = new Set<number>();
    for (const { thing, id } of ranked.sort((a, b) => b.weight - a.weight)) {
      if (ids[thing] !== 0 || taken.has(Math.abs(id))) continue;
      ids[thing] = id;
      taken.add(Math.abs(id));
    }
    let next = ids.reduce((most, id) => Math.max(most, Math.abs(id)), this.last);
    return ids.map((id) => id || ++next);
  }
}
