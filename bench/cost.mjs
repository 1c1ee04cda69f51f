// Shows that the cost of an edit follows the change, and not the size of what it changes or of its changeset.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { writeData } from "./data.mjs";
import { median, printTable, target, timeAsync } from "./measure.mjs";

const COUNTIES = [400, 4000, 20_000];
const CHANGESETS = [500, 4000, 100_000];
const [WARM_UP, SAMPLES] = [5, 9];

const polygon = (...corners) => ({ type: "Polygon", coordinates: [[...corners, corners[0]]] });
const square = (x, y, side) => polygon([x, y], [x + side, y], [x + side, y + side], [x, y + side]);
const squares = (count, across = Math.round(Math.sqrt(count))) =>
  Array.from({ length: count }, (_, i) => square(10 * (i % across), 10 * Math.floor(i / across), 10));
const milliseconds = async (work) => 1000 * (await timeAsync(work)).seconds;

/** Gives the function that times a parcel being cut from the corner of a county, and then gives it back. */
async function county({ store, scratch }, count) {
  const across = Math.round(Math.sqrt(count));
  const [name, far] = [`county_${count}`, 10 * across];
  const whole = square(0, 0, far);
  const cut = polygon([10, 0], [far, 0], [far, far], [0, far], [0, 10], [10, 10]);
  await store.import(name, writeData(join(scratch, `${name}.json`), [whole, ...squares(across ** 2)]), {
    layer: "areas",
  });
  const dataset = await store.dataset(name);
  const redraw = (geometry) => dataset.edit({ operations: [{ op: "update", feature: "areas/1", geometry }] });
  return async () => {
    const time = await milliseconds(() => redraw(cut));
    await redraw(whole);
    return time;
  };
}

async function eachInsert(store, name, count) {
  const dataset = await store.create(name, { srid: 32633 });
  const operations = squares(count).map((geometry) => ({ op: "insert", layer: "parcels", geometry }));
  return (await milliseconds(() => dataset.edit({ operations }))) / count;
}

export async function benchCost({ url, scratch }) {
  const store = await open(url);
  const cuts = [];
  for (const count of COUNTIES) cuts.push({ run: await county({ store, scratch }, count), times: [] });
  for (let i = 0; i < WARM_UP + SAMPLES; i++) for (const { run, times } of cuts) times.push(await run());
  const corners = cuts.map(({ times }) => median(times.slice(WARM_UP)));

  // Else the smallest changeset would pay for compiling, and flatter the others.
  await eachInsert(store, "inserts_first", 2000);
  const inserts = [];
  for (const count of CHANGESETS) inserts.push(await eachInsert(store, `inserts_${count}`, count));
  await store.close();

  const sized = (count) => count.toLocaleString("en");
  printTable("Milliseconds, as the data or the changeset grows", [
    ...COUNTIES.map((count, i) => [`a corner cut from a county over ${sized(count)} parcels`, corners[i].toFixed(1)]),
    ...CHANGESETS.map((count, i) => [`each insert in a changeset of ${sized(count)}`, inserts[i].toFixed(2)]),
  ]);
  printTable("Cost targets", [
    target("a corner cut over 20,000 parcels, against 400", corners[2] / corners[0], "at most", 3),
    ...[1, 2].map((i) =>
      target(`each insert among ${sized(CHANGESETS[i])}, against 500`, inserts[i] / inserts[0], "at most", 1.25),
    ),
  ]);
}
