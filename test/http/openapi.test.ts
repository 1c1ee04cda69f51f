/** `call` holds every answer of every test to the OpenAPI document. Here each operation gets to give one. */
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { DOCUMENT, faultsOf, OPERATIONS } from "../support/openapi.js";
import { bearer, CRS, rectangle, useService } from "../support/service.js";

const db = useStore();
const http = useService(db);

test("the document that answers are held to is the one that is served", async () => {
  expect((await http.get("/api")).json).toEqual({ ...DOCUMENT, servers: [{ url: http.url }] });
});

const LINK = { href: "/", rel: "self" };
const ENTRY = { name: "a", profile: "L4.2D.2d", srid: 0, changeset: 1, links: [LINK] };

test.each([
  ["nothing wrong", 200, [ENTRY], []],
  ["a further member", 200, [{ ...ENTRY, links: [{ ...LINK, x: 1 }] }], ["/*/links/*/x is not documented"]],
  ["a missing member", 200, [{ ...ENTRY, name: undefined }], ["/* must have required property 'name'"]],
  ["a null", 200, [{ ...ENTRY, srid: null }], ["/*/srid must be integer"]],
  ["another status", 201, [ENTRY], ["the status is not documented"]],
  ["a failure in plain JSON", 500, {}, ['the media type "application/json" is not documented']],
])("an answer with %s is judged so", (_, status, json, faults) => {
  const answer = { status, headers: { "content-type": "application/json" }, text: JSON.stringify(json) };
  expect(faultsOf("GET", "/datasets", answer)).toEqual(faults);
});

const SEED = readFileSync(projectPath("seeds/parcels.geojson"));
const CSV = { "content-type": "text/csv" };
const UTM = { "content-crs": `<${CRS(32633)}>` };
const feature = (geometry) => ({ type: "Feature", geometry, properties: { use: "yard" } });
const edit = (...operations) => ({ operations });
const split = (key, x) => ({ op: "split", feature: `parcels/${key}`, line: `LINESTRING(${x} 5000000, ${x} 5000020)` });

/** A step is an operation, with what it needs beyond the usual `words` of its path. */
const step = (id, { body = undefined, query = "", headers = {}, ...words } = {}) => ({
  id,
  body,
  query,
  headers,
  words,
});
const reads = (ids) => ids.split(" ").map((id) => step(id));

/** What a dataset and a draft both offer. `n` keeps the second round clear of the first. */
const shared = (n) => [
  step("edit", { body: edit(split(n + 1, 500_010 + 30 * n)) }),
  step("edit", { body: edit({ op: "delete", feature: "parcels/9" }), query: "dryRun&geometries" }),
  step("createItem", { body: { ...feature(rectangle(100, 0, 110, 10)), id: "new" }, headers: UTM }),
  step("replaceItem", { key: "new", body: feature(rectangle(100, 0, 120, 10)), headers: UTM }),
  step("patchItem", { key: "new", body: { properties: { use: "lawn" } } }),
  step("deleteItem", { key: "new" }),
  step("update", { body: { where: "use = 'garden'", set: { use: `garden ${n}` } } }),
  step("updateFromTable", { body: Buffer.from(`topo_key,use\n6,wood ${n}\n`), headers: CSV }),
  step("adjust", {
    body: Buffer.from(`from_x,from_y,x,y\n${500_000 - n},5000060,${499_999 - n},5000060\n`),
    headers: CSV,
  }),
  step("undo", { query: "dryRun" }),
  step("import", { body: SEED, query: "layer=copies&dryRun" }),
  step("cancelImport", { headers: { "idempotency-key": "never sent" } }),
  step("clean", { query: "layer=parcels" }),
  ...reads("getDataset getConformance getDatasetApi getRules getCollections getCollection getSchema getItems getItem"),
  ...reads("itemsOptions itemOptions getLog getEvents getTileJson getTile getRows export"),
  step("getChangeset"),
  step("getDiff"),
  step("getNeighbors", { query: "feature=parcels/5" }),
  step("getAbout", { query: "feature=parcels/5" }),
  step("search", { query: "q=wood" }),
  step("getValues", { query: "field=use" }),
];

const WALK = [
  ...reads("getEditor getAsset getApi getHealth getMetrics getSignIn signOut getCaller"),
  step("createDataset", { body: { srid: 32633 } }),
  step("import", { body: SEED, query: "layer=parcels" }),
  step("addRule", { body: { rule: "no-overlaps", layers: ["parcels"] } }),
  step("edit", {
    body: edit(
      ...[
        rectangle(200, 0, 230, 10),
        rectangle(200, 20, 230, 30),
        rectangle(200, 0, 210, 30),
        rectangle(220, 0, 230, 30),
      ].map((geometry) => ({ op: "insert", layer: "frame", geometry })),
    ),
  }),
  ...shared(0),
  ...["getOverlaps", "getGaps"].map((id) => step(id, { query: "layer=frame" })),
  ...["getLineage", "getFamily"].map((id) => step(id, { query: "feature=parcels/1" })),
  step("relate", { query: "a=parcels/1&b=parcels/4" }),
  step("getRelated", { query: "layer=parcels&relation=touches&subject=parcels/5" }),
  step("getAt", { query: "position=500001,5000001" }),
  step("getRoute", { query: "layer=parcels&from=500001,5000001&to=500045,5000030" }),
  step("getReach", { query: "layer=parcels&from=500001,5000001&within=50" }),
  ...reads("audit getAudits"),
  step("getAudit", { query: "holders" }),

  step("createDraft", { body: { message: "Divide" } }),
  ...shared(1).map((one) => ({ ...one, id: `${one.id}InDraft` })),
  step("patchItem", { key: 6, body: { properties: { use: "heath" } } }),
  ...reads("getDrafts getDraftOutline getDraftDiff"),
  step("resolveDraft", { body: { feature: "parcels/6", take: "draft" } }),
  ...reads("updateDraft submitDraft"),
  step("returnDraft", { body: { message: "Look again" } }),
  step("submitDraft"),
  step("approveDraft", { body: { author: "second" } }),
  step("mergeDraft"),
  ...["createDraft", "discardDraft"].map((id) => step(id, { draft: "other" })),

  step("createLayer", { layer: "spare" }),
  step("setLayer", { layer: "spare", body: { closed: true } }),
  step("addField", { layer: "spare", body: { name: "use", type: "text" } }),
  step("changeField", { layer: "spare", body: { indexed: true } }),
  step("dropField", { layer: "spare" }),
  step("renameLayer", { layer: "spare", body: { name: "renamed" } }),
  step("dropLayer", { layer: "renamed" }),
  step("protect", { body: { layers: ["parcels"] } }),
  step("prune", { query: "before=3&apply" }),
  step("dropRule"),

  step("addUser", { body: { name: "boss", role: "admin" } }),
  step("addUser", { body: { name: "clerk", role: "viewer" } }),
  step("grantUser", { body: { role: "editor", dataset: "town", area: "frame/1" } }),
  ...reads("rotateUser getUsers getRights getCaller getDatasets"),
  step("revokeUser", { query: "dataset=town" }),
  ...reads("dropUser getUserLog dropDataset"),
];

/** These redirect to a provider and back, so sign-in.test.ts calls them. */
const ELSEWHERE = ["beginSignIn", "finishSignIn"];

test("the walk below leaves out no operation", () => {
  const walked = new Set([...WALK.map(({ id }) => id), ...ELSEWHERE]);
  expect([...walked].sort()).toEqual(OPERATIONS.map(({ operationId }) => operationId).sort());
});

// Users would lock the other test files out of the one embedded database.
test.skipIf(!hasServer)("every operation succeeds with an answer that is as documented", async () => {
  const file = /assets\/([^"]+)/.exec((await http.get("/")).text)[1];
  const usual = { name: "town", draft: "plan", layer: "parcels", key: 5, field: "use", user: "clerk", file };
  const numbers = { rule: 1, run: 1, z: 0, x: 0, y: 0 };
  let [credential, changeset] = [{}, 0];
  for (const { id, body, query, headers, words } of WALK) {
    const { method, template } = OPERATIONS.find(({ operationId }) => operationId === id);
    const path = template.replace(/\{(\w+)\}/g, (_, word) => ({ ...usual, ...numbers, changeset, ...words })[word]);
    const { status, text, json } = await http.call(method, `${path}?${query}`, body, { ...credential, ...headers });
    expect.soft(status, `${id}: ${text.slice(0, 300)}`).toBeLessThan(300);
    if (json.name === "boss" && json.token) credential = bearer(json);
    if (id.startsWith("adjust")) changeset = json.changeset;
  }
});
