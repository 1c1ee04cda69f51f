import { expect, test } from "vitest";
import { town } from "../schema/support.js";
import { exportText, useStore } from "../support/database.js";
import { isFull } from "../support/size.js";
import { disc } from "./support.js";

// A transaction in any other database of a shared server could hold the old rows back.
const db = useStore({ embedded: true });

test.skipIf(!isFull)("pruning gives the space back, also in the embedded database", async () => {
  const discs = Array.from({ length: 10 }, (_, i) => ({
    id: i + 1,
    properties: { n: 0 },
    geometry: disc(300 * i, 0, 100),
  }));
  const { dataset, rows } = await town(db, discs, { profile: "L1.2D.2d" });
  await dataset.update("things", { set: { n: "1" }, where: "n = 0" });
  const size = async () => Number((await rows("SELECT pg_table_size('%s._history_piece') AS bytes"))[0].bytes);
  expect(await size()).toBeGreaterThan(10 * 1200 * 16);
  const { freed, bytes, warnings } = await dataset.prune({ before: 2, apply: true });
  expect(warnings).toEqual([]);
  expect(Math.min(freed, bytes)).toBeGreaterThan(10 * 1200 * 16);
  expect(await size()).toBeLessThan(20_000);
  await expect(exportText(dataset, { asOf: 1 })).rejects.toMatchObject({ code: "history-pruned" });
});
