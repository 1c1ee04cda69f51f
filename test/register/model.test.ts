/** Mutations are made in legal order on a model of rectangles in a slanted lattice, and entered in another order. */
import { expect, test } from "vitest";
import { findingsOf, unique, useStore } from "../support/database.js";
import { seeds, sized } from "../support/size.js";
import { codeOf } from "./support.js";

const db = useStore();
const [MUTATIONS, SIDE] = [sized(50, 500), sized(12, 24)];

type Plot = { box: number[]; owner: string };
type Mutation = { day: string; operations: object[]; needs: Set<string>; keys: string[] };

const place = (x, y) => [10 * x + 3 * y, 10 * y + x];
const cornersOf = ([west, south, east, north]: number[]) => [
  place(west, south),
  place(east, south),
  place(east, north),
  place(west, north),
];
const polygonOf = (box) => ({ type: "Polygon", coordinates: [[...cornersOf(box), cornersOf(box)[0]]] });
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const cellsOf = ([west, south, east, north]: number[]) =>
  range(west, east).flatMap((x) => range(south, north).map((y) => `${x},${y}`));
const dayAt = (n) => new Date(Date.UTC(2000, 0, 1 + n)).toISOString().slice(0, 10);
const name = (key) => `parcels/${key}`;
const insertOf = (key, { box, owner }: Plot) => ({
  op: "insert" as const,
  layer: "parcels",
  key,
  geometry: polygonOf(box),
  properties: { owner },
});

function dice(seed) {
  let state = seed + 27;
  return (n) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * n);
  };
}

class Model {
  readonly plots = new Map<string, Plot>();
  private readonly vacant: number[][] = [];
  private last = 0;

  constructor(private readonly roll) {
    for (let x = 0; x < SIDE; x += 3) for (let y = 0; y < SIDE; y += 3) this.add([x, y, x + 3, y + 3], "first");
  }

  /** Undefined if the feature that it has drawn does not lend itself to the kind of mutation. */
  mutate(): object[] | undefined {
    const [key, plot] = [...this.plots][this.roll(this.plots.size)];
    const kinds = [this.split, this.split, this.merge, this.merge, this.shift, this.sell, this.vacate, this.settle];
    return kinds[this.roll(kinds.length)].call(this, key, plot, this.roll(2));
  }

  private add(box, owner): string {
    this.plots.set(`p${++this.last}`, { box, owner });
    return `p${this.last}`;
  }

  private split(key, { box, owner }: Plot, axis) {
    if (box[axis + 2] - box[axis] < 2) return undefined;
    const at = box[axis] + 1 + this.roll(box[axis + 2] - box[axis] - 1);
    const halves = [box.with(axis + 2, at), box.with(axis, at)];
    const parts = halves.map((half) => ({ key: this.add(half, owner), at: place(half[0] + 0.5, half[1] + 0.5) }));
    const coordinates = [place(halves[1][0], halves[1][1]), place(halves[0][2], halves[0][3])];
    this.plots.delete(key);
    return [{ op: "split", feature: name(key), line: { type: "LineString", coordinates }, parts }];
  }

  private beside(box, axis) {
    return [...this.plots].find(
      ([, other]) => other.box[axis] === box[axis + 2] && [1 - axis, 3 - axis].every((i) => other.box[i] === box[i]),
    );
  }

  private merge(key, { box, owner }: Plot, axis) {
    const [other, plot] = this.beside(box, axis) ?? [];
    if (!plot) return undefined;
    for (const member of [key, other]) this.plots.delete(member);
    return [
      { op: "merge", features: [key, other].map(name), key: this.add(box.with(axis + 2, plot.box[axis + 2]), owner) },
    ];
  }

  private shift(key, { box, owner }: Plot, axis) {
    const [other, plot] = this.beside(box, axis) ?? [];
    if (!plot || plot.box[axis + 2] - plot.box[axis] < 2) return undefined;
    const grown = box.with(axis + 2, box[axis + 2] + 1);
    this.plots.set(key, { box: grown, owner }).set(other, { ...plot, box: plot.box.with(axis, grown[axis + 2]) });
    return [key, other].map((one) => ({
      op: "update",
      feature: name(one),
      geometry: polygonOf(this.plots.get(one).box),
    }));
  }

  private sell(key, plot: Plot) {
    const owner = `${plot.owner}+`;
    this.plots.set(key, { ...plot, owner });
    return [{ op: "update", feature: name(key), properties: { owner } }];
  }

  private vacate(key, { box }: Plot) {
    this.plots.delete(key);
    this.vacant.push(box);
    return [{ op: "delete", feature: name(key) }];
  }

  private settle() {
    const key = this.vacant.length > 0 && this.add(this.vacant.shift(), "settler");
    return key ? [insertOf(key, this.plots.get(key))] : undefined;
  }
}

/** The mutations in legal order, with the features and cells that each changes, and the state at the end of each day. */
function plan(model: Model, roll) {
  const [mutations, states] = [[] as Mutation[], new Map([[dayAt(-1), new Map(model.plots)]])];
  for (let n = 0; mutations.length < MUTATIONS; ) {
    const before = new Map(model.plots);
    const operations = model.mutate();
    if (!operations) continue;
    const keys = [...new Set([...before.keys(), ...model.plots.keys()])].filter(
      (key) => before.get(key) !== model.plots.get(key),
    );
    const ground = keys.flatMap((key) => {
      const [was, is] = [before, model.plots].map((plots) => (plots.has(key) ? cellsOf(plots.get(key).box) : []));
      return [...was, ...is].filter((cell) => was.includes(cell) !== is.includes(cell));
    });
    n += roll(2);
    mutations.push({
      day: dayAt(n),
      operations,
      needs: new Set([...keys, ...ground]),
      keys: keys.filter((key) => model.plots.has(key)),
    });
    states.set(dayAt(n), new Map(model.plots));
  }
  return { mutations, states };
}

/** The vertices at which a ring turns, to a tenth of a millimetre. */
function turnsOf(ring: number[][]): string {
  const open = ring.slice(1);
  const turns = open.filter(([x, y], i) => {
    const [[ax, ay], [bx, by]] = [open.at(i - 1), open[(i + 1) % open.length]];
    return Math.abs((x - ax) * (by - ay) - (y - ay) * (bx - ax)) > 1e-4 * Math.hypot(bx - ax, by - ay);
  });
  return turns
    .map((xy) => xy.map((value) => Number(value.toFixed(4)) + 0).join(" "))
    .sort()
    .join();
}

test.each(seeds(1))("each day has the state of the model, seed %i", { timeout: 900_000 }, async (seed) => {
  const roll = dice(seed);
  const model = new Model(roll);
  const dataset = await db.store.create(unique(), { srid: 0 });
  const edit = (effective, operations) => dataset.edit({ effective, operations });
  await edit(
    undefined,
    [...model.plots].map(([key, plot]) => insertOf(key, plot)),
  );
  await dataset.setLayer("parcels", { register: true });
  await dataset.addRule({ rule: "no-overlaps", layers: ["parcels"] });
  const { mutations: waiting, states } = plan(model, roll);

  let [latest, backdated] = ["", 0];
  while (waiting.length > 0) {
    const free = waiting.filter((one, i) =>
      waiting.slice(0, i).every(({ needs }) => ![...one.needs].some((need) => needs.has(need))),
    );
    const [{ day, operations, keys }] = waiting.splice(waiting.indexOf(free[roll(free.length)]), 1);
    if (roll(8) === 0) await dataset.undo((await edit(dayAt(2000), operations)).changeset);
    await edit(day, operations);
    if (day < latest) backdated++;
    else latest = day;
    if (roll(8) === 0 && keys.length > 0)
      expect(await codeOf(edit(dayAt(-1), [{ op: "delete", feature: name(keys[0]) }]))).toBe("effective-order");
    const road = { type: "LineString", coordinates: [place(-1, roll(700) / 31), place(SIDE + 1, roll(700) / 29)] };
    if (roll(15) === 0) await edit(undefined, [{ op: "insert", layer: "roads", geometry: road }]);
  }
  expect(backdated).toBeGreaterThan(MUTATIONS / 2);

  for (const [day, plots] of states) {
    const found = await db.rows(
      `WITH state AS MATERIALIZED (SELECT * FROM topo_${dataset.name}.feature_effective($1))
       SELECT key, properties ->> 'owner' AS owner, ST_AsGeoJSON(ST_GeometryN(geom, 1))::json -> 'coordinates' AS rings,
         (SELECT string_agg(ST_AsText(ST_Collect(own.geom, other.geom)), ' ') FROM state other WHERE other.id <> own.id AND other.geom && own.geom AND ST_Relate(other.geom, own.geom, '2********')) AS overlaps
       FROM state own`,
      [day],
    );
    expect(
      Object.fromEntries(found.map(({ key, owner, rings, overlaps }) => [key, [owner, rings.map(turnsOf), overlaps]])),
      day,
    ).toEqual(
      Object.fromEntries(
        [...plots].map(([key, { box, owner }]) => [key, [owner, [turnsOf(polygonOf(box).coordinates[0])], null]]),
      ),
    );
    expect(found).toHaveLength(plots.size);
  }
  expect(await findingsOf(dataset)).toEqual([]);
});
