/** A question about one feature reads no table whole, and no more pages in a large dataset than in a small one. */
import { dirname } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { buildTown, questionsAbout } from "../../bench/town.mjs";
import { scratchFile, unique, useStore } from "../support/database.js";
import { sized } from "../support/size.js";

const db = useStore();
let [small, large] = [undefined, undefined];

beforeAll(async () => {
  small = await buildTown(db.store, unique(), 400, dirname(scratchFile("town")));
  large = await buildTown(db.store, unique(), sized(10_000, 250_000), dirname(scratchFile("town")));
});

/** The pages and the rows that a query reads, also inside functions, once the connection has loaded what it needs. */
const workOf = (town, question) =>
  db.database.withClient(async (client) => {
    const query = questionsAbout(town, 0)[question];
    const rowsRead = async () => {
      const { rows } = await client.query(
        `SELECT sum(pg_stat_get_xact_tuples_returned(oid))::integer AS n FROM pg_class WHERE relnamespace = 'topo_${town.name}'::regnamespace`,
      );
      return rows[0].n;
    };
    await client.query("BEGIN");
    const { rowCount } = await client.query(query);
    const before = await rowsRead();
    const [{ Plan }] = (await client.query(`EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ${query}`)).rows[0]["QUERY PLAN"];
    const rows = (await rowsRead()) - before;
    await client.query("COMMIT");
    return { answers: rowCount, rows, pages: Plan["Shared Hit Blocks"] + Plan["Shared Read Blocks"] };
  });

test.each(Object.keys(questionsAbout({ name: "", blocks: 1 }, 0)))("%s", async (question) => {
  const [few, many] = [await workOf(small, question), await workOf(large, question)];
  expect(many.answers).toBeGreaterThan(0);
  // The smallest layer has 625 features.
  expect(many.rows).toBeLessThan(600);
  expect(many.pages).toBeLessThan(3 * few.pages + 50);
});
