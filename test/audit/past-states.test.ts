/** Past states that were changed or deleted outside of any changeset. */
import { beforeAll, expect, test } from "vitest";
import { briefAudit, damage } from "../support/damage.js";
import { useStore } from "../support/database.js";
import { box } from "../support/editing.js";

const db = useStore();

const SHORE = Array.from({ length: 1200 }, (_, i) => `${i} ${100 + (i % 2)}`);
const A_BEFORE_2 = "key = 'a' AND changeset = 2";

/** Changeset 2 gives a new owner to things/a and to things/shore, which is large enough to be kept in pieces. 3 and 4 change things/b. */
async function estate() {
  const properties = { owner: "first", use: "farm" };
  const { dataset } = await db.importFeatures([
    { id: "a", geometry: box(0, 0, 10, 10), properties },
    { id: "b", geometry: box(10, 0, 20, 10), properties },
    { id: "shore", geometry: `LINESTRING(${SHORE})`, properties },
  ]);
  const sell = (owner, ...keys) =>
    dataset.edit({
      operations: keys.map((key) => ({ op: "update", feature: `things/${key}`, properties: { owner } })),
    });
  await sell("second", "a", "shore");
  await sell("third", "b");
  await sell("fourth", "b");
  return { dataset, run: (statements) => damage(db.store, dataset, statements) };
}

const shared = {};
beforeAll(async () => {
  Object.assign(shared, await estate());
  await shared.run("CREATE TABLE rows_kept AS TABLE _history; CREATE TABLE pieces_kept AS TABLE _history_piece");
});

const RESTORE = `DELETE FROM _history; INSERT INTO _history TABLE rows_kept;
  DELETE FROM _history_piece; INSERT INTO _history_piece TABLE pieces_kept`;

test.each([
  ["a value", "a", `UPDATE _history SET properties = '{"owner": "forged", "use": "farm"}' WHERE ${A_BEFORE_2}`],
  ["a geometry", "a", `UPDATE _history SET geom = ST_Translate(geom, -1, 0) WHERE ${A_BEFORE_2}`],
  [
    "a piece",
    "shore",
    "UPDATE _history_piece SET bytes = set_byte(bytes, 100, get_byte(bytes, 100) # 1) WHERE number = 2",
  ],
])("the audit finds %s that was altered in history, and an undo does not bring it back", async (_, key, statement) => {
  const { dataset, run } = shared;
  await run(`${RESTORE}; ${statement}`);
  expect(await briefAudit(dataset)).toEqual([`history-differs things/${key}`]);
  await expect(dataset.undo(2)).rejects.toMatchObject({ code: "history-differs", subjects: [`things/${key}`] });
});

test("the audit finds a version that is gone from history, and a repair does not claim to mend it", async () => {
  const { dataset, run } = shared;
  await run(`${RESTORE}; DELETE FROM _history WHERE changeset = 3`);
  expect(await dataset.repair({ apply: true })).toMatchObject({
    changeset: null,
    unrepaired: [
      { code: "history-differs", message: "history has lost a version that things/b had before changeset 4" },
    ],
  });
  await run(RESTORE);
  expect(await briefAudit(dataset)).toEqual([]);
});

test("a purge and a rename keep sound states sound and damage in sight, until it is pruned", async () => {
  const { dataset, run } = await estate();
  await run(`UPDATE _history SET properties = properties || '{"use": "forged"}' WHERE ${A_BEFORE_2}`);
  await dataset.dropField("things", "owner", { purge: true });
  await dataset.renameLayer("things", "lots");
  expect(await briefAudit(dataset)).toEqual(["history-differs lots/a"]);
  await dataset.prune({ before: 2, apply: true });
  expect(await briefAudit(dataset)).toEqual([]);
});
