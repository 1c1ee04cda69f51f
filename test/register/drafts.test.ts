import { expect, onTestFinished, test, vi } from "vitest";
import { serve } from "../../src/index.js";
import { dayOf } from "../../src/values/instants.js";
import { cli } from "../support/cli.js";
import { damage } from "../support/damage.js";
import { exportText, useStore } from "../support/database.js";
import { codeOf, cut, end, newRegister, put, set } from "./support.js";

const db = useStore();

async function approved(dataset, name, deed, ...operations) {
  const draft = await dataset.createDraft(name, { author: "ana" });
  await draft.edit({ operations, author: "ana", ...deed });
  await draft.submit({ author: "ana" });
  await draft.approve({ author: "ben" });
  return draft;
}

const approvedLongAgo = (dataset, draft) =>
  damage(
    db.store,
    dataset,
    `UPDATE draft SET review = (SELECT jsonb_agg(step || '{"time": "2019-12-31T23:59:59.000Z"}' ORDER BY n)
       FROM jsonb_array_elements(review) WITH ORDINALITY steps (step, n)) WHERE name = '${draft}'`,
  );

test("an approved draft waits for its day, and is then merged with its date, its record and its lineage", async () => {
  const { dataset, keysOn, kin } = await newRegister(db);
  const later = await approved(dataset, "later", { effective: "2099-06-01" }, cut(101, 15));
  const draft = await approved(
    dataset,
    "plan",
    { effective: "2099-01-01", record: "P1" },
    end(100),
    put("1", 0, 4),
    put("2", 4, 10),
  );
  expect([await codeOf(draft.merge()), await codeOf(draft.merge({ effective: "2020-01-01" }))]).toEqual([
    "effective-future",
    "invalid-argument",
  ]);
  expect(await dataset.mergeDueDrafts()).toEqual([]);
  expect(await codeOf(exportText(draft, { effective: "2020-01-01" }))).toBe("invalid-argument");

  vi.useFakeTimers({ toFake: ["Date"], now: new Date("2099-01-03"), shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  expect(await dataset.mergeDueDrafts()).toEqual([{ draft: "plan", effective: "2099-01-01", changeset: 3 }]);
  vi.useRealTimers();
  expect(await dataset.log({ record: "P1" })).toMatchObject([{ effective: "2099-01-01", approvers: ["ben"] }]);
  expect([await keysOn("2098-12-31"), await keysOn("2099-01-01")]).toEqual(["100 101 102 103", "1 101 102 103 2"]);
  expect(await kin(100, "descendants")).toBe("1:1 2:1");

  await later.edit({ effective: "2020-01-01", operations: [set(102, { owner: "cy" })], author: "ana" });
  expect(await later.info()).toMatchObject({ status: "submitted", effective: "2020-01-01", approvers: [] });
});

test("a due draft that cannot be merged says why, and the service merges the others that have waited", async () => {
  const { name, dataset, deed } = await newRegister(db);
  const blocked = await approved(dataset, "blocked", { effective: "2020-01-01" }, set(100, { owner: "eve" }));
  await approvedLongAgo(dataset, "blocked");
  await deed("2021-01-01", set(100, { use: "park" }));
  const backdated = await approved(dataset, "backdated", { effective: "2020-01-15" }, set(102, { owner: "eve" }));
  const today = await approved(dataset, "today", { effective: dayOf() }, set(103, { owner: "eve" }));
  const { status, stdout } = await cli(["--db", db.target, "draft", "merge", name, "--due"]);
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/blocked, for 2020-01-01, is not merged.*effective-order/s),
  ]);
  expect((await blocked.diff()).findings).toMatchObject([{ code: "effective-order" }]);

  const sale = await approved(dataset, "sale", { effective: "2020-02-01" }, set(101, { owner: "eve" }));
  await approvedLongAgo(dataset, "sale");
  const service = await serve(db.store, { port: 0 });
  onTestFinished(() => service.close());
  await expect.poll(async () => (await sale.info()).status, { timeout: 60_000 }).toBe("merged");
  const { review } = await blocked.info();
  expect(review.filter(({ action }) => action === "fail")).toMatchObject([
    { message: expect.stringMatching(/effective-order/) },
  ]);
  for (const unasked of [backdated, today]) expect((await unasked.info()).status).toBe("approved");
  await backdated.merge();
  expect(await dataset.log({ effective: "2020-01-15" })).toMatchObject([{ updated: ["parcels/102"] }]);
});

test("a draft refuses a retired key at once, in an edit and in SQL", async () => {
  const { dataset, deed, rows } = await newRegister(db);
  await deed(undefined, end(100));
  const draft = await dataset.createDraft("plan");
  await draft.views();
  expect(await codeOf(draft.edit({ operations: [put("100", 0, 10)] }))).toBe("key-retired");
  await expect(rows("INSERT INTO %s.draft_plan_parcels (key, geom) VALUES ('100', 'POINT(1 1)')")).rejects.toThrow(
    "parcels/100 was retired in changeset 3",
  );
  const { changeset } = await draft.edit({ operations: [end(101)] });
  await deed(undefined, end(101));
  expect(await draft.undo(changeset)).toMatchObject({ created: ["parcels/101"] });
});
