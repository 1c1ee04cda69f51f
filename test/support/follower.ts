/** A copy of a dataset that knows only what the feed tells it. */
import { expect } from "vitest";

const KINDS = ["created", "updated", "deleted", "adjusted"];

const SHAPE = "md5(concat(ST_AsEWKB(geom), curves))";

export class Follower {
  /** By `layer/key`: its id, version, properties, and a hash of every vertex, height and curve in their order. */
  copy = new Map();
  entries = [];

  /** `made` is an `editor`. */
  constructor(private readonly made) {}

  private async fetch(condition = "true", values = []) {
    const rows = await this.made.rows(
      `SELECT layer || '/' || key AS name, id, version, properties, ${SHAPE} AS shape FROM %s.feature WHERE ${condition}`,
      values,
    );
    return new Map(rows.map(({ name, ...feature }) => [name, feature]));
  }

  /** Applies the new entries as the manual says, and compares the copy with the store. Returns those entries. */
  async catchUp() {
    const before = new Map(this.copy);
    const { dataset } = this.made;
    const [last, after] = [(await dataset.info()).changeset, this.entries.length];
    for await (const entry of last > after ? dataset.changes({ after }) : []) {
      for (const name of entry.deleted) this.copy.delete(name);
      const names = [...entry.created, ...entry.updated, ...entry.adjusted];
      const wanted = "layer || '/' || key = ANY ($1) OR layer = ANY ($2)";
      for (const [name, feature] of await this.fetch(wanted, [names, entry.layers ?? []])) this.copy.set(name, feature);
      this.entries.push(entry);
      if (entry.changeset === last) break;
    }
    const stored = await this.fetch();
    expect(this.copy).toEqual(stored);
    const news = this.entries.slice(after);
    if (news.length === 1 && !news[0].repaired) expect(news[0].adjusted).toEqual(adjustedBetween(before, stored));
    return news;
  }

  /** The log and `feature_change` have what the feed gave, however much has changed since. */
  async expectRecorded() {
    expect((await this.made.dataset.log()).toReversed()).toEqual(this.entries);
    const rows = await this.made.rows(`
      SELECT concat_ws(' ', changeset, change, layer || '/' || key) AS line FROM %s.feature_change JOIN %s.changeset ON id = changeset
      WHERE change <> 'created' OR loaded IS NULL`);
    const lines = this.entries.flatMap((entry) =>
      KINDS.flatMap((kind) => entry[kind].map((name) => `${entry.changeset} ${kind} ${name}`)),
    );
    expect(rows.map(({ line }) => line).sort()).toEqual(lines.sort());
  }
}

/** The features that have another shape under the same version, by id. */
const adjustedBetween = (before, after) =>
  [...after]
    .filter(([name, { id, version, shape }]) => {
      const old = before.get(name);
      return old?.id === id && old.version === version && old.shape !== shape;
    })
    .sort(([, a], [, b]) => a.id - b.id)
    .map(([name]) => name);

/** A result must have the lists of its entry, as far as it has lists. */
export function expectSameLists(result, entry) {
  for (const kind of KINDS.filter((name) => name in result)) expect(result[kind], kind).toEqual(entry[kind]);
}
