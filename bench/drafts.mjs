// Times the making of a draft among ten parcels and among a million, or as many as LARGE says, and edits in it beside direct ones.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { SHAPES, writeData } from "./data.mjs";
import { KINDS, milliseconds, SAMPLES, sample, WARM_UP } from "./edit.mjs";
import { median, printTable, target } from "./measure.mjs";

/** Splits a parcel between two vertices, merges the halves again, and moves one of its corners. */
async function timeEdits(subject, { key, ring }) {
  const feature = `parcels/${key}`;
  let created;
  const time = (operation) => milliseconds(async () => ({ created } = await subject.edit({ operations: [operation] })));
  return {
    split: await time({ op: "split", feature, line: { type: "LineString", coordinates: [ring[2], ring[12]] } }),
    merge: await time({ op: "merge", features: [feature, ...created] }),
    move: await time({ op: "moveVertex", at: ring[0], to: ring[0].map((value) => value + 0.25) }),
  };
}

async function load(store, scratch, name, geometries) {
  await store.import(name, writeData(join(scratch, `${name}.json`), geometries), { layer: "parcels" });
  return store.dataset(name);
}

export async function benchDrafts({ url, scratch }) {
  const parcels = [...SHAPES.parcels(Number(process.env.LARGE ?? 1_000_000))];
  const store = await open(url);
  const [few, many] = [
    await load(store, scratch, "few", parcels.slice(0, 10)),
    await load(store, scratch, "many", parcels),
  ];
  const making = [[], []];
  for (let i = 0; i < 21; i++)
    for (const [n, dataset] of [few, many].entries())
      making[n].push(await milliseconds(() => dataset.createDraft(`d${i}`)));
  for (let i = 1; i < 21; i++) await many.draft(`d${i}`).discard();
  const [drafted, direct] = [[], []];
  // The draft goes first, so that it has no history to read, and is gone before the direct edits, so that they are not warned of it.
  for (const parcel of sample(parcels)) drafted.push(await timeEdits(many.draft("d0"), parcel));
  await many.draft("d0").discard();
  for (const parcel of sample(parcels)) direct.push(await timeEdits(many, parcel));
  await store.close();

  const usual = (times, kind) => median(times.slice(WARM_UP, WARM_UP + SAMPLES).map((time) => time[kind]));
  const fixed = (...values) => values.map((value) => value.toFixed(1));
  const count = parcels.length.toLocaleString("en-US");
  printTable("Milliseconds to make a draft", [
    ["", "among 10", `among ${count}`],
    ["the first of a dataset", ...fixed(...making.map(([first]) => first))],
    ["any other", ...fixed(...making.map(median))],
  ]);
  printTable(`Milliseconds for an edit among ${count} parcels`, [
    ["", "direct", "in a draft"],
    ...KINDS.map((kind) => [kind, ...fixed(usual(direct, kind), usual(drafted, kind))]),
  ]);
  printTable("Draft targets", [
    target(`making one among ${count} against among 10`, median(making[1]) / median(making[0]), "at most", 1.5),
    ...KINDS.map((kind) =>
      target(`a ${kind} in it against a direct one`, usual(drafted, kind) / usual(direct, kind), "at most", 3),
    ),
  ]);
}
