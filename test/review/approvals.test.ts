import { describe, expect, test } from "vitest";
import { spawnCli } from "../support/cli.js";
import { findingsOf, hasServer, useStore } from "../support/database.js";
import { drafted, merged, move, refusal, set } from "../support/drafting.js";
import { box, insert, newEditor } from "../support/editing.js";
import { useService } from "../support/service.js";

const db = useStore();

const STREET = [
  insert("road", box(0, 0, 900, 10), { properties: { use: "road" } }),
  insert("lot", box(0, 10, 900, 90)),
];
const bite = (key, x) => insert(key, box(x, 5, x + 10, 20), { overlap: "take" });
const codeOf = async (promise) => (await refusal(promise)).code;

test("a protected layer merges only with enough approvals, by people who have not edited the draft", async () => {
  const { dataset } = await newEditor(db, STREET);
  await dataset.protect({ layers: ["things"], approvals: 2 });
  const draft = await drafted(dataset, bite("p", 100));
  expect(await codeOf(draft.merge())).toBe("approval-required");
  expect(await codeOf(draft.approve({ author: "cy" }))).toBe("draft-status");
  await draft.submit({ author: "ana" });
  expect(await codeOf(draft.approve({ author: "ana" }))).toBe("not-allowed");
  await draft.approve({ author: "cy" });
  expect(await draft.approve({ author: "cy" })).toMatchObject({ status: "submitted", approvers: ["cy"] });
  expect(await codeOf(draft.merge())).toBe("approval-required");
  expect(await draft.return({ author: "di", message: "Wrong width" })).toMatchObject({ status: "open", approvers: [] });
  await draft.submit({ author: "ana" });
  await draft.approve({ author: "cy" });
  const { status, review } = await draft.approve({ author: "di", digest: (await draft.diff()).digest });
  expect(status).toBe("approved");
  const [{ role }] = await db.rows("SELECT session_user AS role");
  expect(review[3]).toEqual({ action: "return", author: "di", message: "Wrong width", role, time: expect.any(String) });
  expect((await merged(dataset, draft)).approvers).toEqual(["cy", "di"]);

  const elsewhere = await drafted(dataset, insert("w", "POINT(5 10)", { layer: "wells" }));
  expect((await merged(dataset, elsewhere)).approvers).toEqual([]);
});

test("an approval lapses when an edit or an update changes the difference, and not otherwise", async () => {
  const made = await newEditor(db, STREET);
  const { dataset } = made;
  await dataset.protect();
  const approved = async (...operations) => {
    const draft = await drafted(dataset, ...operations);
    await draft.submit();
    await draft.approve({ author: "cy" });
    return draft;
  };
  const [first, second, edited, overtaken] = [
    await approved(
      bite("p", 100),
      set("things/road", { use: "lane" }),
      insert("r", "LINESTRING(505 -9, 505 99)", { layer: "paths" }),
    ),
    await approved(bite("q", 500)),
    await approved(move([0, 90], [0, 95])),
    await approved(move([900, 90], [900, 95]), set("things/road", { use: "lane" })),
  ];
  const { digest } = await edited.diff();
  await edited.edit({ author: "ana", operations: [move([0, 95], [0, 96])] });
  expect(await edited.info()).toMatchObject({ status: "submitted", approvers: [] });
  expect(await codeOf(edited.merge())).toBe("approval-required");
  expect(await codeOf(edited.approve({ author: "cy", digest }))).toBe("version-conflict");

  await merged(dataset, first);
  expect(await second.update()).toMatchObject({ status: "approved", lapsed: [] });
  expect((await merged(dataset, second)).approvers).toEqual(["cy"]);

  expect((await refusal(overtaken.merge())).message).toContain("altered what it does");
  expect(await overtaken.update()).toMatchObject({ status: "submitted", lapsed: ["cy"] });
  await overtaken.approve({ author: "cy" });
  await merged(dataset, overtaken);
});

describe.skipIf(!hasServer)("on a server", () => {
  const own = useStore();
  const http = useService(own);

  test("eight processes that merge at once lose nothing", async () => {
    const made = await newEditor(own, STREET);
    await made.dataset.addRule({ rule: "no-gaps", layers: ["things"] });
    const drafts = [];
    for (let i = 0; i < 8; i++)
      drafts.push(await drafted(made.dataset, bite(`p${i}`, 50 + 100 * i), set("things/road", { [`by${i}`]: i })));
    const runs = drafts.map(
      ({ name }) => spawnCli(["--db", own.target, "--json", "draft", "merge", made.dataset.name, name]).done,
    );
    expect((await Promise.all(runs)).map(({ json }) => json.changeset ?? json).sort()).toEqual([
      2, 3, 4, 5, 6, 7, 8, 9,
    ]);
    const each = (entry) => Object.fromEntries(drafts.map((_, i) => entry(i)));
    expect(await made.areas()).toEqual({ road: 9000 - 8 * 50, lot: 72_000 - 8 * 100, ...each((i) => [`p${i}`, 150]) });
    expect((await made.features()).get("things/road").properties).toEqual({
      use: "road",
      ...each((i) => [`by${i}`, i]),
    });
    expect(await findingsOf(made.dataset)).toEqual([]);
  });

  test("over HTTP the users act, each within their role, layers and area", async () => {
    const zones = [
      insert("west", box(-9, -9, 400, 99), { layer: "zones" }),
      insert("east", box(400, -9, 999, 99), { layer: "zones" }),
    ];
    const { dataset } = await newEditor(own, [...STREET, ...zones]);
    const home = `/datasets/${dataset.name}`;
    const user = async (name, role, limits = {}) => {
      const { token } = await own.store.addUser(name, { role, dataset: dataset.name, ...limits });
      const send = (method, path, body?) => http.call(method, home + path, body, { authorization: `Bearer ${token}` });
      return Object.assign(async (path, body = {}) => (await send("POST", path, body)).status, { send });
    };
    const [ana, cy, far, ed] = [
      await user("ana", "contributor", { layers: ["things"], area: "zones/west" }),
      await user("cy", "reviewer"),
      await user("far", "reviewer", { area: "zones/east" }),
      await user("ed", "editor"),
    ];
    const edit = (...operations) => ({ operations });
    for (const who of [ana, cy]) expect(await who("/changesets", edit(bite("p", 100)))).toBe(403);
    expect((await ana.send("PUT", "/drafts/plan", {})).status).toBe(201);
    expect(await ana("/drafts/plan/changesets", edit(bite("p", 700)))).toBe(403);
    expect(await ana("/drafts/plan/changesets", edit(set("zones/west", { n: 1 })))).toBe(403);
    expect(await ana("/drafts/plan/changesets", edit(bite("p", 100)))).toBe(201);
    for (const who of [ana, cy]) expect(await who("/drafts/plan/merge")).toBe(403);
    expect(await ana("/drafts/plan/submit")).toBe(200);
    for (const who of [ana, ed, far]) expect(await who("/drafts/plan/approve", { author: "cy" })).toBe(403);
    expect(await cy("/drafts/plan/approve", { author: "boss" })).toBe(200);

    expect(await ed("/changesets", edit(insert("q", box(105, 15, 300, 30), { overlap: "take" })))).toBe(201);
    expect((await cy.send("POST", "/drafts/plan/merge")).json).toMatchObject({ status: 409, code: "merge-conflict" });
    expect((await ana.send("GET", "/drafts/plan/diff")).json.conflicts).toHaveLength(1);
    expect(await ana("/drafts/plan/update")).toBe(409);
    expect(
      (await ana.send("POST", "/drafts/plan/resolve", { feature: "things/p", take: "draft" })).json.lapsed,
    ).toEqual(["cy"]);
    expect(await cy("/drafts/plan/return", { message: "Once more" })).toBe(200);
    expect([await ana("/drafts/plan/submit"), await cy("/drafts/plan/approve")]).toEqual([200, 200]);
    for (const who of [ana, far]) expect(await who("/drafts/plan/merge")).toBe(403);
    expect(await cy("/drafts/plan/merge")).toBe(201);
    expect(await dataset.log({ limit: 1 })).toMatchObject([{ author: "cy", authors: ["ana"], approvers: ["cy"] }]);
  });

  test("work by an author who has since lost the right to it is merged only with an approval", async () => {
    const { dataset } = await newEditor(own, [...STREET, insert("w", "POINT(1 1)", { layer: "wells" })]);
    const where = { dataset: dataset.name };
    const draftBy = async (name, x) => {
      const { token } = await own.store.addUser(name, { role: "contributor", ...where });
      const draft = await dataset.createDraft(name, { author: "ed" });
      const path = `/datasets/${dataset.name}/drafts/${name}/changesets`;
      await http.call("POST", path, { operations: [bite(name, x)] }, { authorization: `Bearer ${token}` });
      return draft;
    };
    const [gone, narrowed, promoted] = [
      await draftBy("gus", 100),
      await draftBy("nia", 300),
      await draftBy("pia", 500),
    ];
    await own.store.dropUser("gus");
    for (const name of ["nia", "pia"]) await own.store.revokeUser(name, where);
    await own.store.grantUser("nia", { role: "contributor", layers: ["wells"], ...where });
    await own.store.grantUser("pia", { role: "editor", ...where });

    for (const draft of [gone, narrowed]) expect(await codeOf(draft.merge())).toBe("approval-required");
    expect(await gone.diff()).toMatchObject({
      approvalsNeeded: 1,
      warnings: expect.arrayContaining([
        expect.objectContaining({ code: "author-revoked", subjects: ["things/road", "things/lot", "things/gus"] }),
      ]),
    });
    expect((await merged(dataset, promoted)).created).toEqual(["things/pia"]);
    await gone.submit();
    await gone.approve({ author: "cy" });
    expect((await merged(dataset, gone)).created).toEqual(["things/gus"]);
  });
});
