// Times the merge of a draft among 1,000 parcels and among 100,000, or as many as LARGE says, against the same edit made directly.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { SHAPES, writeData } from "./data.mjs";
import { median, printTable, target, timeAsync } from "./measure.mjs";

const [TRIES, MANY] = [7, 50];

/** Moves a vertex of a parcel's outline, and so of its neighbour's. Different `vertex` values are on different sides. */
function nudge({ coordinates: [ring] }, vertex) {
  const [x, y] = ring[vertex];
  return { op: "moveVertex", at: [x, y], to: [x + 0.5, y + 0.5] };
}

async function measure(store, scratch, count) {
  const parcels = SHAPES.parcels(count);
  const name = `merged_${count}`;
  await store.import(name, writeData(join(scratch, "parcels.json"), parcels));
  const dataset = await store.dataset(name);
  for (const rule of ["no-overlaps", "no-gaps"]) await dataset.addRule({ rule, layers: ["parcels"] });
  let used = 0;
  const take = (many) => Array.from({ length: many }, () => parcels[(3 * ++used) % count]);
  const time = async (tries, many, direct, drafted) => {
    const times = [];
    for (let i = 0; i < tries; i++) {
      const chosen = take(many);
      const draft = drafted && (await dataset.createDraft("plan"));
      for (const parcel of draft ? chosen : []) await draft.edit({ operations: [nudge(parcel, 2)] });
      const operations = chosen.map((parcel) => nudge(parcel, 7));
      const edited = direct && (await timeAsync(() => dataset.edit({ operations })));
      times.push(1000 * (draft ? await timeAsync(() => draft.merge()) : edited).seconds);
    }
    return median(times);
  };
  return {
    "a direct edit of one side": await time(TRIES, 1, true, false),
    "its merge from a draft": await time(TRIES, 1, false, true),
    "the same, where the dataset has moved another side of the parcel": await time(TRIES, 1, true, true),
    [`a merge of ${MANY} such parcels`]: await time(1, MANY, true, true),
  };
}

export async function benchMerge({ url, scratch }) {
  const counts = [1000, Number(process.env.LARGE ?? 100_000)];
  const store = await open(url);
  const [few, many] = [await measure(store, scratch, counts[0]), await measure(store, scratch, counts[1])];
  await store.close();
  printTable("Milliseconds for a merge, under no-overlaps and no-gaps", [
    ["", ...counts.map((count) => `${count.toLocaleString("en-US")} parcels`)],
    ...Object.keys(few).map((what) => [what, few[what].toFixed(1), many[what].toFixed(1)]),
  ]);
  const shared = Object.keys(few)[2];
  printTable("Targets for a merge", [
    target("among many, against among few", many[shared] / few[shared], "at most", 2),
  ]);
}
