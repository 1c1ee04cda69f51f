/** Random dirty deliveries of parcels and districts, with edits between them. GEOS works out which ground must be covered. */
import { expect, test } from "vitest";
import { findingsOf, geoJsonFile, useStore } from "../support/database.js";
import { seeds, sized } from "../support/size.js";
import { randomSource } from "../support/surveys.js";

const db = useStore();

const [COLUMNS, KEYS, MONTHS] = [3, [0, 1, 2, 3, 4, 5], sized(3, 14)];
const NOTHING = "POLYGON EMPTY";
/** More than rounding to the grid can make. */
const NOISE = 0.05;

const polygon = (corners) => `POLYGON((${[...corners, corners[0]].map((corner) => corner.join(" "))}))`;

/** A fault moves the two ends of one side outwards, or inwards if it is negative. */
function parcel(key, [side, ...by] = [0, 0, 0]) {
  const [x, y] = [20 * (key % COLUMNS), 30 * Math.floor(key / COLUMNS)];
  const corners = [0, 1, 2, 3].map((i) => [x + (i % 3 ? 20 : 0), y + (i > 1 ? 30 : 0)]);
  for (const end of [0, 1]) corners[(side + end) % 4][1 - (side % 2)] += by[end] * (side % 3 ? 1 : -1);
  return polygon(corners);
}

/** The border of two districts crosses the parcels at a slant, and the western one may reach over it. */
const districts = (over) => [
  `POLYGON((-20 -20, ${22 + over} -20, ${37 + over} 80, -20 80, -20 -20))`,
  "POLYGON((22 -20, 80 -20, 80 80, 37 80, 22 -20))",
];

const union = (list) => `(SELECT ST_Union(wkt::geometry) FROM unnest(${list}::text[]) wkt)`;

class Office {
  /**
   * What an undo takes back. `vacated` is the ground that has been without an owner by an edit or with a warning, or was ours in a lost conflict,
   * and `extra` the ground that has had an owner though no delivery covered it.
   */
  state = { faults: {}, over: 0, vacated: NOTHING, extra: NOTHING };
  undoable = [];
  keys = 0;

  constructor(seed, isRough) {
    Object.assign(this, { random: randomSource(seed), isRough });
  }

  parcels = ({ faults }) => KEYS.flatMap((id) => (faults[id] === null ? [] : { id, geometry: parcel(id, faults[id]) }));

  files(state) {
    const areas = districts(state.over).map((geometry, id) => ({ id, geometry }));
    return [geoJsonFile(this.parcels(state), "p.geojson"), geoJsonFile(areas, "d.geojson")];
  }

  async open() {
    Object.assign(this, await db.importFiles(this.files(this.state), { srid: 0, resolution: 0.0001 }));
    for (const layer of ["p", "d"]) await this.dataset.addRule({ rule: "no-overlaps", layers: [layer] });
  }

  async cover(layer = "p") {
    const query = `SELECT ST_AsText(ST_Union(geom)) AS wkt, sum(ST_Area(geom)) AS area FROM ${this.schema}.feature WHERE layer = $1`;
    return (await db.rows(query, [layer]))[0];
  }

  /** Most faults are corrected the next month. */
  nextFaults() {
    const { random, isRough, state } = this;
    const faults = Object.fromEntries(Object.entries(state.faults).filter(() => random() < 0.3));
    const fault = () => [random.pick([0, 1, 2, 3]), random.pick([3, 7]), random.pick([3, 7])];
    const others = isRough ? [null, [1, -0.03, -0.03], [2, -4, -4]] : [];
    for (const _ of [1, 2]) faults[random.pick(KEYS)] = random.pick([fault(), fault(), fault(), fault(), ...others]);
    return faults;
  }

  /** Where we have edited a parcel, the supplier either leaves it as it was, or wins. */
  async deliver(next) {
    const sync = (more = {}) =>
      db.store.import(this.name, this.files(next), { sync: true, clean: true, maxDelete: 9, ...more });
    try {
      return { overruled: [], ...(await sync()) };
    } catch (error) {
      if (error.code !== "sync-conflict") throw error;
      const { subjects } = error;
      if (this.isRough && this.random() < 0.4) {
        const query = `SELECT ST_AsText(geom) AS wkt FROM ${this.schema}.feature WHERE layer || '/' || key = ANY ($1)`;
        const overruled = (await db.rows(query, [subjects])).map(({ wkt }) => wkt);
        return { overruled, ...(await sync({ onConflict: "theirs" })) };
      }
      for (const name of subjects) next.faults[name.slice(2)] = this.state.faults[name.slice(2)];
      return { overruled: [], ...(await sync()) };
    }
  }

  /** A parcel that we have merged away may come back, and coincide with our pieces of it. No cleaning can settle that. */
  expectDuplicate({ code, message, findings }) {
    expect([code, this.isRough], message).toEqual(["features-overlap", true]);
    const isOurs = (subject) => /^p\/(m|[6-9]|\d\d)/.test(subject);
    expect(findings.flatMap(({ subjects }) => subjects).some(isOurs), message).toBe(true);
  }

  async sync() {
    const before = await this.cover();
    const next = { ...this.state, faults: this.nextFaults(), over: this.random.pick([0, 0, 3, 6]) };
    const result = await this.deliver(next).catch((error) => this.expectDuplicate(error));
    if (!result) return;
    const { overruled, changeset, warnings } = result;
    const gaps = warnings.filter(({ code }) => code === "ground-withheld");
    const reported = gaps.reduce((sum, { area }) => sum + area, 0);
    const [delivered, { vacated, extra }] = [this.parcels(next).map(({ geometry }) => geometry), this.state];
    const [found] = await db.rows(
      `SELECT ST_Area(ST_Difference(ST_Difference(delivered, after), $4::geometry)) AS missing,
         ST_Area(ST_Intersection(freed, ST_Union(ARRAY[delivered, $5::geometry, ${union("$6")}]))) AS claimable,
         ST_Area(ST_Difference(ST_Difference(after, delivered), $5::geometry)) AS surplus,
         ST_Area(ST_Difference(ST_Difference(after, delivered), $1::geometry)) AS seized,
         (SELECT count(*) FROM unnest($7::text[]) place WHERE NOT ST_Intersects(freed, place::geometry)) AS misplaced,
         ST_AsText(ST_Union(ARRAY[$4::geometry, ST_Buffer(ST_Difference(delivered, after), 0), ${union("$6")}])) AS vacated,
         ST_AsText(ST_Union($5::geometry, ST_Buffer(ST_Difference(after, delivered), 0))) AS extra
       FROM (SELECT $2::geometry AS after, ${union("$3")} AS delivered, ST_Difference($1::geometry, $2::geometry) AS freed) given`,
      [
        before.wkt,
        (await this.cover()).wkt,
        delivered,
        vacated,
        extra,
        overruled,
        gaps.map(({ location }) => `POINT(${location.join(" ")})`),
      ],
    );
    expect(found.missing, "lost without a warning").toBeLessThan(reported + NOISE);
    expect(reported, "reported, but not lost").toBeLessThan(this.isRough ? found.claimable + NOISE : NOISE);
    // A rough supplier leaves slivers, which are filled, and withdraws parcels that we have merged into others.
    if (this.isRough) expect(Math.min(found.surplus, found.seized), "taken, but not delivered").toBeLessThan(3);
    else expect(found.surplus, "covered, but not delivered").toBeLessThan(NOISE);
    expect(Number(found.misplaced)).toBe(0);
    expect((await this.cover("d")).area).toBeCloseTo(10_000, 1);
    this.commit(changeset, { ...next, vacated: found.vacated, extra: found.extra });
  }

  commit(changeset, state) {
    if (changeset === null) return;
    this.undoable.push({ changeset, state: this.state });
    this.state = state;
  }

  async operation() {
    const { random, isRough } = this;
    const features = await db.rows(
      `SELECT 'p/' || key AS feature, ST_X(inside) AS x, ST_Y(inside) AS y, ST_AsGeoJSON(ST_Points(geom)) AS corners,
         ARRAY(SELECT 'p/' || key FROM ${this.schema}.feature o WHERE layer = 'p' AND ST_Relate(f.geom, o.geom, 'F***1****') ORDER BY key) AS beside
       FROM ${this.schema}.feature f, ST_PointOnSurface(geom) inside WHERE layer = 'p' AND NOT ST_IsEmpty(geom) ORDER BY key`,
    );
    // Ground changes hands at the parcels that have been trimmed, and those are seldom the faulty ones.
    const sound = features.filter(({ feature }) => !this.state.faults[feature.slice(2)]);
    const { feature, x, y, corners, beside } = random.pick(sound.length > 0 ? sound : features);
    const [dx, dy] = random.pick([
      [0, 99],
      [99, 0],
      [99, 17],
    ]);
    const at = random.pick(JSON.parse(corners).coordinates);
    const to = at.map((value) => value + random.pick([-0.5, 0.5]));
    return random.pick([
      { op: "merge", features: random() < 0.5 ? [feature, random.pick(beside)] : [random.pick(beside), feature] },
      { op: "merge", features: [feature, random.pick(beside)], key: `m${this.keys++}` },
      ...Array(2).fill({ op: "split", feature, line: `LINESTRING(${x - dx} ${y - dy}, ${x + dx} ${y + dy})` }),
      ...(isRough
        ? [
            { op: "moveVertex", at, to, layers: ["p"] },
            { op: "delete", feature },
          ]
        : []),
    ]);
  }

  async edit() {
    const [before, operation] = [await this.cover(), await this.operation()];
    const done = await this.dataset.edit({ operations: [operation] }).catch((error) => {
      expect(error.name, error.stack).toBe("TopostoreError");
    });
    if (!done) return;
    const [ground] = await db.rows(
      `SELECT ST_AsText(ST_Union($3::geometry, ST_Difference(before, after))) AS vacated, ST_AsText(ST_Union($4::geometry, ST_Difference(after, before))) AS extra
       FROM (SELECT $1::geometry AS before, $2::geometry AS after) given`,
      [before.wkt, (await this.cover()).wkt, this.state.vacated, this.state.extra],
    );
    this.commit(done.changeset, { ...this.state, ...ground });
  }

  async undo() {
    const last = this.undoable.pop();
    if (!last) return;
    await this.dataset.undo(last.changeset);
    this.state = last.state;
  }

  async prune() {
    const last = this.undoable.splice(0).pop();
    if (last) await this.dataset.prune({ before: last.changeset, apply: true });
  }
}

test.each(
  seeds(sized(1, 8)).flatMap((seed) => [
    ["merges and splits lose no ground", seed, false],
    ["any edits lose only the ground that is reported", seed, true],
  ]),
)("dirty deliveries with %s (%i)", async (_, seed, isRough) => {
  const office = new Office(seed, isRough);
  await office.open();
  for (let month = 0; month < MONTHS; month++) {
    await office.sync();
    for (const step of office.random.pick([["edit"], ["edit"], ["edit", "undo"], ["undo"], ["edit", "prune"], []]))
      await office[step]();
  }
  expect(await findingsOf(office.dataset)).toEqual([]);
});
