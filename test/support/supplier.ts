/** A supplier who delivers every month, an office that edits in between, and what the register must then hold, worked out without the store. */
import { expect } from "vitest";
import { exportFeatures, scratchFile, unique } from "./database.js";
import { isFull } from "./size.js";

function seeded(seed) {
  let state = seed + 1;
  return (below) => {
    state = (state * 48271) % 2147483647;
    return Math.floor((state / 2147483647) * below);
  };
}

const SHAPE = "(shape)";

/** A feature is its values by field, and under SHAPE a whole number that stands for one of its shapes: 0 for the first. */
export class Months {
  /** By key: the supplier's features, those of the last delivery, and ours. */
  theirs;
  last;
  ours;
  private readonly random;
  private made = 0;

  constructor(keys, seed) {
    this.random = seeded(seed);
    this.theirs = new Map(keys.map((key) => [key, { [SHAPE]: 0 }]));
    [this.last, this.ours] = [structuredClone(this.theirs), structuredClone(this.theirs)];
  }

  /** Most choices fall on the same few features, so that the two sides meet. */
  private pick(features) {
    const keys = [...features.keys()];
    return keys[this.random(this.random(3) > 0 ? 8 : keys.length)];
  }

  /** Changes one side, and says what it did. */
  private change(features, side) {
    const [key, what] = [this.pick(features), this.random(10)];
    if (what === 0) return features.delete(key) && { op: "delete", key };
    if (what === 1) {
      const fresh = `${side}${++this.made}`;
      features.set(fresh, { [SHAPE]: this.made });
      return { op: "insert", key: fresh, shape: this.made };
    }
    if (what < 5) {
      features.get(key)[SHAPE] = ++this.made;
      return { op: "update", key, shape: this.made };
    }
    const properties = { [what < 8 ? "remark" : "status"]: `${side} ${++this.made}` };
    Object.assign(features.get(key), properties);
    return { op: "update", key, properties };
  }

  editHere = () => this.change(this.ours, "own");

  /** The features of the next delivery, in a new order. */
  deliver() {
    for (let n = 0; n < 6; n++) this.change(this.theirs, "new");
    const rows = [...this.theirs].map(([key, { [SHAPE]: shape, ...values }]) => ({ key, shape, values }));
    return rows
      .map((row) => [this.random(1e6), row])
      .sort(([a], [b]) => a - b)
      .map(([, row]) => row);
  }

  /** Takes the delivery in. Returns the counts, and the keys of the conflicts. */
  sync(winner) {
    const [counts, conflicts] = [{ created: 0, updated: 0, deleted: 0 }, []];
    const same = (a, b) =>
      JSON.stringify(a && Object.entries(a).sort()) === JSON.stringify(b && Object.entries(b).sort());
    for (const key of new Set([...this.last.keys(), ...this.theirs.keys()])) {
      const [base, mine, yours] = [this.last, this.ours, this.theirs].map((features) => features.get(key));
      if (same(base, yours) || (!mine && !yours)) continue;
      const changed = base && mine && yours && Object.keys(yours).filter((name) => yours[name] !== base[name]);
      const contested = changed ? changed.filter((name) => mine[name] !== base[name]) : same(base, mine) ? [] : [key];
      if (contested.length > 0) conflicts.push(key);
      const taken = changed?.filter((name) => winner === "theirs" || !contested.includes(name));
      if (taken ? taken.length === 0 : contested.length > 0 && winner === "ours") continue;
      counts[!yours ? "deleted" : mine ? "updated" : "created"]++;
      if (taken) for (const name of taken) mine[name] = yours[name];
      else if (yours) this.ours.set(key, { ...yours });
      else this.ours.delete(key);
    }
    this.last = structuredClone(this.theirs);
    return { counts: { ...counts, unchanged: this.theirs.size - counts.created - counts.updated }, conflicts };
  }
}

/** Gives the function that feeds a plain table and a second dataset with the changes so far, and compares both with the source. */
async function newCopies(db, dataset) {
  const [copy, table, source] = [unique(), unique("t"), `topo_${dataset.name}.feature`];
  await db.rows(`CREATE TABLE ${table} (key text PRIMARY KEY, geom geometry)`);
  const vertices = (geom) => `ST_AsBinary(ST_Normalize(ST_Multi(${geom})))`;
  const differing = (relation, isAlike) =>
    db.rows(`SELECT key FROM ${source} a FULL JOIN ${relation} b USING (key) WHERE (${isAlike}) IS NOT TRUE`);
  let since = 0;
  return async () => {
    const file = scratchFile("changes.gpkg");
    await db.rows(
      `WITH given AS (SELECT f ->> 'id' AS key, f #>> '{properties,topo_change}' AS mark, f ->> 'geometry' AS g FROM jsonb_array_elements($1) f),
         gone AS (DELETE FROM ${table} WHERE key IN (SELECT key FROM given WHERE mark = 'deleted'))
       INSERT INTO ${table} SELECT key, ST_GeomFromGeoJSON(g) FROM given WHERE mark <> 'deleted' ON CONFLICT (key) DO UPDATE SET geom = excluded.geom`,
      [JSON.stringify(await exportFeatures(dataset, { since }))],
    );
    since = (await dataset.export(file, { since })).changeset;
    const { resolution } = await dataset.info();
    await db.store.import(copy, file, { sync: true, resolution });
    const isSame = `${vertices("a.geom")} = ${vertices("b.geom")}`;
    expect(await differing(table, isSame)).toEqual([]);
    // A file has a curve without the vertices that draw it.
    const isSameCurve = "a.curved IS NOT NULL AND ST_HausdorffDistance(a.geom, b.geom) < 0.002";
    expect(await differing(`topo_${copy}.feature`, `${isSame} OR ${isSameCurve}`)).toEqual([]);
  };
}

/**
 * Runs twelve months on a dataset that holds the first delivery. `write` makes the file of a delivery, `wktOf` gives a shape
 * by its key and number, and `wrongShapes` lists the stored features that lack the shapes which they should have.
 */
export async function expectTwelveMonths(db, dataset, layer, how) {
  // The `mended` features have been cleaned, so a neighbour's change may give them a new version.
  const { seed, write, wktOf, wrongShapes, options = {}, mended = [] } = how;
  const stored = () =>
    db.rows(
      `SELECT key, version, properties ->> 'remark' AS remark, properties ->> 'status' AS status
       FROM topo_${dataset.name}.feature WHERE layer = $1 ORDER BY id`,
      [layer],
    );
  const months = new Months(
    (await stored()).map(({ key }) => key),
    seed,
  );
  const feedCopies = await newCopies(db, dataset);
  await feedCopies();
  let conflictCount = 0;
  for (let month = 1; month <= 12; month++) {
    for (let n = 0; n < 3; n++) {
      const { op, key, shape, properties } = months.editHere();
      const geometry = shape && (await wktOf(key, shape));
      const named = op === "insert" ? { layer, key } : { feature: `${layer}/${key}` };
      await dataset.edit({
        operations: [{ op, ...named, ...(geometry && { geometry }), ...(properties && { properties }) }],
      });
    }
    const [file, before, ours] = [await write(months.deliver(), month), await stored(), structuredClone(months.ours)];
    const onConflict = month % 2 ? "ours" : "theirs";
    const { counts, conflicts } = months.sync(onConflict);
    const sync = (more) => db.store.import(dataset.name, file, { layer, sync: true, ...options, ...more });
    conflictCount += conflicts.length;
    if (conflicts.length > 0) {
      const { findings } = await sync().catch((error) => error);
      expect(findings.map(({ subjects }) => subjects[0]).sort()).toEqual(
        conflicts.map((key) => `${layer}/${key}`).sort(),
      );
    }
    const result = await sync(conflicts.length > 0 ? { onConflict } : {});
    expect(result.sync, `month ${month}`).toEqual(counts);
    const after = await stored();
    expect(Object.fromEntries(after.map(({ key, remark, status }) => [key, [remark, status]]))).toEqual(
      Object.fromEntries([...months.ours].map(([key, { remark = null, status = null }]) => [key, [remark, status]])),
    );
    expect(await wrongShapes([...months.ours].map(([key, feature]) => ({ key, shape: feature[SHAPE] })))).toEqual([]);
    const isUntouched = ({ key }) =>
      !mended.includes(`${layer}/${key}`) && JSON.stringify(ours.get(key)) === JSON.stringify(months.ours.get(key));
    expect(after.filter(isUntouched)).toEqual(before.filter(isUntouched));
    if (isFull || month % 6 === 0) await feedCopies();
    if (month % 6 === 0) expect((await sync()).changeset).toBeNull();
  }
  expect(conflictCount).toBeGreaterThan(0);
}
