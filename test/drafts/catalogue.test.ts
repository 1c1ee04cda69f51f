/** Making, listing and discarding drafts. */
import { expect, test } from "vitest";
import { findingsOf, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";

const db = useStore();

test("a draft starts from the last changeset, and leaves its name when it is discarded", async () => {
  const { dataset } = await newEditor(db, [insert("a", box(0, 0, 10, 10))]);
  const draft = await dataset.createDraft("lot-7", { author: "ana", message: "Divide lot 7" });
  const made = { name: "lot-7", status: "open", base: 1, changeset: 0, author: "ana", features: 0, bbox: null };
  expect(await dataset.drafts()).toMatchObject([made]);
  await expect(dataset.createDraft("lot-7")).rejects.toMatchObject({ code: "draft-exists" });
  await expect(dataset.createDraft("Lot 7")).rejects.toMatchObject({ code: "invalid-name" });
  await expect(dataset.draft("lot-8").info()).rejects.toMatchObject({ code: "unknown-draft" });
  const base = `SELECT key, version FROM topodraft_${dataset.name}._draft_state(1, 1)`;
  await dataset.edit({ operations: [{ op: "update", feature: "things/a", properties: { use: "park" } }] });
  expect(await db.rows(base)).toEqual([{ key: "a", version: 1 }]);

  expect(await draft.discard({ author: "ben" })).toMatchObject({ status: "discarded", closed: { author: "ben" } });
  await expect(draft.discard()).rejects.toMatchObject({ code: "draft-closed" });
  await dataset.createDraft("lot-7");
  expect((await dataset.drafts({ all: true })).map(({ status }) => status)).toEqual(["discarded", "open"]);
  expect(await findingsOf(dataset)).toEqual([]);
  await db.store.drop(dataset.name);
  expect(await db.rows("SELECT FROM pg_namespace WHERE nspname = $1", [`topodraft_${dataset.name}`])).toEqual([]);
});
