// Times each question of the cookbook about one feature, among 10,000 parcels and among a million. LARGE sets the larger number.

import { open } from "../dist/index.js";
import { median, printTable, target } from "./measure.mjs";
import { buildTown, questionsAbout } from "./town.mjs";

const [WARM_UP, SAMPLES] = [10, 40];

export async function benchCookbook({ url, pool, scratch }) {
  const sizes = [10_000, Number(process.env.LARGE ?? 1_000_000)];
  const store = await open(url);
  const towns = [];
  for (const [i, size] of sizes.entries()) towns.push(await buildTown(store, `town${i}`, size, scratch));
  await store.close();
  const times = await timeQuestions(pool, towns);
  const [small, large] = sizes.map((size) => size.toLocaleString("en-US"));
  printTable("Milliseconds for one feature", [
    ["", `among ${small}`, `among ${large}`],
    ...times.map(([question, both]) => [question, ...both.map((time) => time.toFixed(2))]),
  ]);
  printTable(
    `Cookbook targets: ${large} against ${small}`,
    times.map(([question, [few, many]]) => target(question, many / few, "at most", 3)),
  );
}

/** The medians. The towns take turns, so that a busy moment slows both. */
async function timeQuestions(pool, towns) {
  const times = [];
  for (const question of Object.keys(questionsAbout(towns[0], 0))) {
    const samples = towns.map(() => []);
    for (let n = 0; n < WARM_UP + SAMPLES; n++) {
      for (const [i, town] of towns.entries()) {
        const query = questionsAbout(town, n)[question];
        const start = performance.now();
        await pool.query(query);
        if (n >= WARM_UP) samples[i].push(performance.now() - start);
      }
    }
    times.push([question, samples.map(median)]);
  }
  return times;
}
