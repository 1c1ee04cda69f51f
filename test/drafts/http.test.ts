/** A draft as a service of its own. */

import { expect, test } from "vitest";
import { hasServer, unique, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { toGeoJson } from "../support/jsts.js";
import { bearer, listen, QGIS, useService } from "../support/service.js";
import { areasOf, row, split } from "./support.js";

const db = useStore();
const http = useService(db);

const rectangle = (...corners) => toGeoJson(box(...corners));

async function start() {
  const { dataset } = await newEditor(db, row(3));
  await dataset.addRule({ rule: "no-overlaps", layers: ["parcels"] });
  return {
    dataset,
    draft: dataset.draft("plan"),
    own: `/datasets/${dataset.name}`,
    home: `/datasets/${dataset.name}/drafts/plan`,
  };
}

test("QGIS edits a draft one feature at a time, and tiles and events follow", async () => {
  const { dataset, draft, own, home } = await start();
  expect((await http.get(home)).json.code).toBe("unknown-draft");
  expect(await http.call("PUT", home, { message: "Move a side" })).toMatchObject({ status: 201, json: { base: 1 } });
  const tile = async (path) => (await http.get(`${path}/tiles/0/0/0`)).headers["topostore-cache"];
  expect([await tile(own), await tile(home), await tile(home)]).toEqual(["miss", "miss", "hit"]);
  const { events, ended } = await listen(`${http.url}${home}/events?boxes=true`);

  const { links, draft: info } = (await http.get(home, QGIS)).json;
  expect(info).toMatchObject({ name: "plan", message: "Move a side" });
  const collections = new URL(links.find(({ rel }) => rel === "data").href).pathname;
  expect((await http.get(collections, QGIS)).json.collections.map(({ id }) => id)).toEqual(["parcels"]);
  const items = `${collections}/parcels/items`;
  const [first, second] = (await http.get(items, QGIS)).json.features;
  const save = (method, path, body) => http.call(method, path, body, QGIS);
  expect((await save("PATCH", `${items}/${first.id}`, { geometry: rectangle(0, 0, 12, 10) })).status).toBe(204);
  expect((await save("PATCH", `${items}/${second.id}`, { geometry: rectangle(12, 0, 15, 10) })).status).toBe(204);
  const made = await save("POST", items, { type: "Feature", geometry: rectangle(15, 0, 20, 10), properties: {} });
  expect(made.headers.location).toContain(`${items}/4@`);
  expect([await areasOf(draft), await areasOf(dataset)]).toEqual([
    { 1: 120, 2: 30, 3: 100, 4: 50 },
    { 1: 100, 2: 100, 3: 100 },
  ]);
  expect([await tile(own), await tile(home)]).toEqual(["hit", "miss"]);
  await expect.poll(() => events.map(({ id }) => id)).toEqual([1, 2, 3]);
  expect(events[2]).toMatchObject({ created: ["parcels/4"], boxes: expect.any(Array) });

  const read = async (path) => (await http.get(home + path)).json;
  expect((await read("/collections/parcels/items?asOf=0")).numberMatched).toBe(3);
  expect((await read("/collections/parcels/items?bbox=16,1,17,2")).features).toMatchObject([{ id: 4, version: 1 }]);
  expect((await read("/changesets/3/diff")).features).toMatchObject([{ feature: "parcels/4", change: "created" }]);
  expect(await read("/about?feature=parcels/4")).toMatchObject({ area: 50, neighborCount: 2 });
  expect((await read("/collections/parcels/rows?sort=$area")).rows[0]).toMatchObject({ key: "2", area: 30 });
  expect(JSON.stringify(await read("/search?q=parcels/4"))).toContain("parcels/4");
  expect(Object.keys((await read("/api")).paths)).toContain("/collections/parcels/items");
  expect((await read("/export")).features).toHaveLength(4);
  expect((await http.call("POST", `${home}/changesets/3/undo`)).headers.location).toMatch(
    /drafts\/plan\/changesets\/4$/,
  );
  expect((await http.call("DELETE", home)).json.status).toBe("discarded");
  expect((await read("/collections")).code).toBe("draft-closed");
  expect(await ended).toBe("ended");
});

test("a draft's outline has what it has made, changed and retired, and no neighbour", async () => {
  const { dataset, draft, home } = await start();
  await dataset.createDraft("plan");
  await draft.edit({
    operations: [{ op: "delete", feature: "parcels/1" }, insert("4", box(22, 10, 24, 15), { layer: "parcels" })],
  });
  const { json } = await http.get(`${home}/outline`);
  const westOf = ({ coordinates }) => Math.min(...coordinates.flat(3).filter((_, i) => i % 2 === 0));
  expect(json.map(({ feature, geometry }) => [feature, westOf(geometry)])).toEqual([
    ["parcels/1", 0],
    ["parcels/4", 22],
  ]);
});

test("a changeset of the dataset is undone in a draft", async () => {
  const { dataset } = await start();
  const { changeset } = await dataset.edit({ operations: [split(1, 6)] });
  await dataset.createDraft("back");
  const path = `/datasets/${dataset.name}/drafts/back/changesets/${changeset}/undo?fromDataset`;
  expect((await http.call("POST", path)).json).toMatchObject({ changeset: 1, updated: ["parcels/1"] });
});

test.skipIf(!hasServer)("a contributor edits drafts within their layers, and discards only their own", async () => {
  const { dataset, own, home } = await start();
  await dataset.edit({ operations: [insert("a", "LINESTRING(0 20, 9 20)", { layer: "roads" })] });
  const add = async (name, more = {}) =>
    bearer(await db.store.addUser(name, { role: "contributor", dataset: dataset.name, ...more }));
  const [ana, ben] = [await add("ana"), await add("ben", { layers: ["roads"] })];
  const send = async (path, user) =>
    (await http.call("POST", `${path}/changesets`, { operations: [split(1, 5)] }, user)).status;
  await http.call("PUT", home, undefined, ana);
  expect([await send(own, ana), await send(home, ben), await send(home, ana)]).toEqual([403, 403, 201]);
  expect((await http.get(`${own}/drafts`, ben)).json).toMatchObject([{ author: "ana", authors: ["ana"] }]);
  expect((await http.call("OPTIONS", `${home}/collections/parcels/items`, undefined, ana)).headers.allow).toContain(
    "POST",
  );
  expect((await http.call("DELETE", home, undefined, ben)).status).toBe(403);
  expect((await http.call("DELETE", home, undefined, ana)).status).toBe(200);
});

/** Who may call each route that writes, in the order contributor, reviewer and editor. A new one fails the test until it is listed. */
const WRITERS = {
  ...Object.fromEntries(
    [
      ...["createDraft", "discardDraft", "updateDraft", "resolveDraft", "submitDraft"],
      ...["createItem", "replaceItem", "patchItem", "deleteItem", "edit", "undo"].map((id) => `${id}InDraft`),
      ...["import", "cancelImport", "adjust", "update", "updateFromTable", "clean"].map((id) => `${id}InDraft`),
    ].map((id) => [id, [true, true, true]]),
  ),
  approveDraft: [false, true, false],
  returnDraft: [false, true, false],
  mergeDraft: [false, true, true],
};

test.skipIf(!hasServer)(
  "no route of a draft is open to strangers, a viewer only reads, and each role writes what it may",
  async () => {
    const [{ dataset, draft }, other] = [await start(), await db.store.create(unique(), { srid: 0 })];
    await dataset.createDraft("plan");
    await draft.edit({ operations: [split(1, 5)] });
    const viewer = bearer(await db.store.addUser("vi", { role: "viewer", dataset: dataset.name }));
    const stranger = bearer(await db.store.addUser("st", { role: "admin", dataset: other.name }));
    const writers = [];
    for (const role of ["contributor", "reviewer", "editor"])
      writers.push(bearer(await db.store.addUser(unique(), { role, dataset: dataset.name })));
    const allowed = {};
    const words = { name: dataset.name, draft: "plan", layer: "parcels", key: 1, changeset: 1, z: 0, x: 0, y: 0 };
    const values = { feature: "parcels/1", field: "use" };
    const paths = Object.entries((await http.get("/api")).json.paths).filter(([path]) => path.includes("/drafts"));
    expect(paths.length).toBeGreaterThan(30);
    for (const [template, methods] of paths)
      for (const [method, { operationId, parameters }] of Object.entries(methods)) {
        const query = parameters
          .filter((one) => one.required && one.in === "query")
          .map(({ name }) => [name, values[name]]);
        const path = `${template.replace(/\{(\w+)\}/g, (_, word) => words[word])}?${new URLSearchParams(query)}`;
        const statuses = [];
        for (const user of [{}, stranger, viewer])
          statuses.push((await http.call(method.toUpperCase(), path, undefined, user)).status);
        expect(statuses, operationId).toEqual([401, 403, /get|options/.test(method) ? 200 : 403]);
        if (/get|options/.test(method)) continue;
        // Whoever is let through learns that there is no such draft, and so nothing is written.
        const elsewhere = path.replace("/plan", operationId === "createDraft" ? "/No" : "/none");
        allowed[operationId] = [];
        for (const user of writers)
          allowed[operationId].push((await http.call(method.toUpperCase(), elsewhere, undefined, user)).status !== 403);
      }
    expect(allowed).toEqual(WRITERS);
    expect(await draft.info()).toMatchObject({ status: "open", changeset: 1 });
  },
);
