import { readFileSync } from "node:fs";
import { PassThrough } from "node:stream";
import { describe, expect, test } from "vitest";
import { serve } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { CRS, call, listen, rectangle, useService } from "../support/service.js";

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const PUBLIC = ["/", "/assets/{file}", "/api", "/healthz", "/metrics", "/auth"];

// Users would lock the other test files out of the one embedded database.
describe.skipIf(!hasServer)("with users", () => {
  const db = useStore();
  const log = new PassThrough({ highWaterMark: 2 ** 24 });
  const http = useService(db, { log, cors: ["https://maps.example"] });
  const add = async (name, ...flags) =>
    (await cli(["--db", db.target, "--json", "user", "add", name, ...flags])).json.token;

  test("every route is called with no token, a revoked one, and every kind of grant", async () => {
    const [{ name, dataset }, other] = [await http.parcels(), await http.parcels()];
    await dataset.edit({
      message: "secret",
      operations: [{ op: "update", feature: "parcels/1", properties: { use: "secret" } }],
    });
    const zones = { all: rectangle(-9, -9, 99, 99), far: rectangle(200, 0, 210, 10), gone: rectangle(300, 0, 310, 10) };
    await dataset.edit({
      operations: Object.entries(zones).map(([key, geometry]) => ({ op: "insert", layer: "zones", key, geometry })),
    });
    await dataset.addRule({ rule: "no-gaps", layers: ["parcels"] });
    await dataset.audit();
    const tokens = {
      revoked: await add("gone", "--role", "admin"),
      viewer: await add("reader", "--role", "viewer"),
      stranger: await add("stranger", "--role", "admin", "--dataset", other.name),
      editor: await add("writer", "--role", "editor", "--dataset", name),
      admin: await add("boss", "--role", "admin"),
    };
    const grant = async (who, role, limits = {}) =>
      (await db.store.addUser(who, { role, dataset: name, ...limits })).token;
    const limited = {
      expired: await grant("expired", "admin"),
      nothing: await grant("nothing", "admin"),
      lapsed: await grant("lapsed", "editor", { area: "zones/gone" }),
      viewer: await grant("local reader", "viewer", { layers: ["parcels"], area: "zones/all" }),
      contributor: await grant("drafter", "contributor"),
      reviewer: await grant("checker", "reviewer"),
      otherLayer: await grant("zoner", "editor", { layers: ["zones"] }),
      otherArea: await grant("neighbour", "editor", { area: "zones/far" }),
      // No grant lends its role, its layers or its area to another.
      crossed: await grant("crossed", "editor", { layers: ["parcels"], area: "zones/far" }),
      fitting: await grant("local", "editor", { layers: ["parcels"], area: "zones/all" }),
    };
    await db.store.grantUser("crossed", { role: "editor", dataset: name, layers: ["zones"], area: "zones/all" });
    await db.store.grantUser("crossed", { role: "viewer", allDatasets: true });
    await db.store.grantUser("local reader", { role: "editor", dataset: other.name });
    await db.store.revokeUser("nothing", { dataset: name });
    await db.store.addUser("subject", { role: "viewer", dataset: name });
    await db.rows("UPDATE topostore.account SET expires = now() WHERE name = 'expired'");
    await dataset.edit({ operations: [{ op: "delete", feature: "zones/gone" }] });
    const anywhere = await db.store.addUser("any", { role: "editor" });
    const { changeset: prepared } = await dataset.info();
    expect((await http.get("/me", bearer(tokens.revoked))).json.name).toBe("gone");
    await cli(["--db", db.target, "user", "drop", "gone"]);

    const PATH = {
      name,
      layer: "parcels",
      field: "use",
      user: "subject",
      key: 1,
      changeset: 2,
      run: 1,
      rule: 1,
      z: 0,
      x: 0,
      y: 0,
      file: /assets\/([^"]+)/.exec((await http.get("/")).text)[1],
    };
    const QUERY = {
      feature: "parcels/1",
      a: "parcels/1",
      b: "parcels/2",
      subject: "parcels/1",
      layer: "parcels",
      relation: "touches",
      field: "use",
      within: 5,

      before: 1,
      position: "500001,5000001",
      from: "500001,5000001",
      to: "500002,5000001",
    };
    const feature = { type: "Feature", geometry: rectangle(0, 0, 30, 20), properties: { use: "yard" } };
    const BODIES = {
      createDataset: { srid: 0 },
      addRule: { rule: "no-overlaps", layers: ["parcels"] },
      setLayer: { adaptive: true },
      protect: { off: true },
      addField: { name: "note", type: "text" },
      changeField: { indexed: true },
      renameLayer: { name: "renamed" },
      update: { set: { use: "park" } },
      updateFromTable: Buffer.from("topo_key,use\n2,wood\n"),
      adjust: Buffer.from("from_x,from_y,x,y\n500000,5000060,499999,5000060\n"),
      createItem: feature,
      replaceItem: feature,
      patchItem: { properties: { use: "lawn" } },
      addUser: { name: "added", role: "viewer", dataset: name },
      grantUser: { role: "editor", dataset: name },
      import: readFileSync(projectPath("seeds/parcels.geojson")),
      edit: { operations: [{ op: "delete", feature: "parcels/9" }] },
    };
    const LAYERS = { createLayer: "spare", renameLayer: "spare", dropLayer: "renamed" };
    // Signing in and out needs a provider, and has its own tests. test/drafts/http.test.ts walks the routes of drafts.
    const paths = Object.entries((await http.get("/api")).json.paths).filter(
      ([path]) => !/^\/auth\/|\/drafts/.test(path),
    );
    const routes = paths.flatMap(([template, methods]) =>
      Object.entries(methods).map(([method, { operationId, parameters }]) => {
        const query = parameters
          .filter((one) => one.required && one.in === "query")
          .map((one) => [one.name, QUERY[one.name]]);
        if (operationId === "revokeUser") query.push(["dataset", name]);
        const words = { ...PATH, layer: LAYERS[operationId] ?? PATH.layer };
        const path = `${template.replace(/\{(\w+)\}/g, (_, word) => words[word])}?${new URLSearchParams(query)}`;
        return { id: operationId, template, method: method.toUpperCase(), path };
      }),
    );
    expect(routes.length).toBeGreaterThan(40);
    const ask = ({ id, method, path }, token) =>
      http.call(method, path, BODIES[id], {
        ...(token && bearer(token)),
        ...(id.endsWith("Item") && { "content-crs": `<${CRS(32633)}>` }),
        ...(id === "cancelImport" && { "idempotency-key": "none" }),
        ...(["updateFromTable", "adjust"].includes(id) && { "content-type": "text/csv" }),
      });
    const state = async () => [
      await dataset.info(),
      await dataset.rules(),
      await dataset.audits(),
      (await db.store.datasets()).length,
      await db.store.userLog(),
    ];
    const before = await state();
    const ADMINS = [
      ...["createDataset", "dropDataset", "addRule", "dropRule", "clean", "prune", "update", "updateFromTable"],
      "protect",
      ...["setLayer", "createLayer", "renameLayer", "dropLayer", "addField", "changeField", "dropField"],
      ...["getUsers", "addUser", "rotateUser", "grantUser", "revokeUser", "dropUser", "getUserLog"],
    ];
    // These change no feature, so any editor may call them.
    const HARMLESS = ["audit", "cancelImport"];

    for (const route of routes) {
      const isRead = /GET|OPTIONS/.test(route.method) && !ADMINS.includes(route.id);
      const [isPublic, isOwn] = [
        PUBLIC.includes(route.template),
        ["/me", "/datasets"].includes(route.template) || route.id === "getUsers",
      ];
      const outsiders = [await ask(route), await ask(route, tokens.revoked), await ask(route, tokens.stranger)];
      expect(
        outsiders.map(({ status }) => status),
        route.id,
      ).toEqual(isPublic ? [200, 200, 200] : [401, 401, isOwn ? 200 : 403]);
      for (const { text } of outsiders) expect(text.includes(name) || text.includes("secret"), route.id).toBe(false);
      const viewed = await ask(route, tokens.viewer);
      expect([viewed.status, viewed.headers.allow], route.id).toEqual([
        isRead ? 200 : 403,
        route.method === "OPTIONS" ? "GET, HEAD, OPTIONS" : undefined,
      ]);
      if (route.method === "GET" && !isPublic) expect((await ask({ ...route, method: "HEAD" })).status).toBe(401);
      if (ADMINS.includes(route.id)) expect((await ask(route, tokens.editor)).status, route.id).toBe(403);

      const [open, reading] = [(status) => (isPublic ? 200 : status), isRead ? 200 : 403];
      const statuses = {
        expired: open(401),
        nothing: open(403),
        lapsed: open(403),
        viewer: reading,
        contributor: reading,
        reviewer: reading,
        ...(!HARMLESS.includes(route.id) && { otherLayer: reading, otherArea: reading, crossed: reading }),
        ...(ADMINS.includes(route.id) && { fitting: 403 }),
      };
      for (const [who, status] of Object.entries(statuses))
        expect((await ask(route, limited[who])).status, `${route.id} by ${who}`).toBe(status);
      if (route.method === "OPTIONS") {
        expect((await ask(route, limited.otherLayer)).headers.allow).toBe("GET, HEAD, OPTIONS");
        expect((await ask(route, limited.fitting)).headers.allow).toMatch(/POST|PUT/);
      }
    }
    expect((await http.call("POST", "/datasets/fresh/import", BODIES.import, bearer(anywhere.token))).status).toBe(403);
    expect(await state()).toEqual(before);

    // The same requests do change things for those who may.
    const writes = routes.filter(({ method, id }) => !/GET|OPTIONS/.test(method) && id !== "createDataset");
    const order = ({ id }) => ({ undo: 0, adjust: 0, dropLayer: 2, dropField: 2, dropDataset: 3 })[id] ?? 1;
    for (const route of writes.sort((a, b) => order(a) - order(b))) {
      if (route.id === "dropDataset")
        expect(new Set((await dataset.log()).slice(0, -prepared).map(({ author }) => author))).toEqual(
          new Set(["local", "writer", "boss"]),
        );
      // The import makes a layer, and so needs a grant for all.
      const editor = route.id === "import" ? tokens.editor : limited.fitting;
      expect((await ask(route, ADMINS.includes(route.id) ? tokens.admin : editor)).status, route.id).toBeLessThan(300);
    }
    const lines = log.read().toString();
    expect(lines.trim().split("\n").map(JSON.parse)).toContainEqual(
      expect.objectContaining({ level: "info", method: "DELETE", status: 204, user: "boss" }),
    );
    const stored = JSON.stringify(await db.rows("SELECT * FROM topostore.account"));
    for (const token of Object.values(tokens)) expect(lines + stored).not.toContain(token);
  });

  test("a token may be the password of Basic, the author cannot be chosen, and a stream ends with its user", async () => {
    const { home } = await http.parcels();
    const token = await add("Ana María", "--role", "editor");
    const basic = { authorization: `Basic ${btoa(`anyone:${token}`)}` };
    const { events, ended } = await listen(`${http.url}${home}/events`, basic);
    await http.call(
      "POST",
      `${home}/changesets`,
      { author: "boss", operations: [{ op: "delete", feature: "parcels/1" }] },
      basic,
    );
    await expect.poll(() => events).toMatchObject([{ id: 2, author: "Ana María" }]);
    expect(
      (await cli(["--db", db.target, "--json", "user", "add", "Ana María", "--role", "admin"])).json.error.code,
    ).toBe("user-exists");
    await db.store.dropUser("Ana María");
    expect(await ended).toBe("ended");
  });

  test("only listed origins may call it from a page", async () => {
    const preflight = (origin) =>
      http.call("OPTIONS", "/datasets", undefined, { origin, "access-control-request-method": "GET" });
    expect(await preflight("https://maps.example")).toMatchObject({
      status: 204,
      headers: { "access-control-allow-origin": "https://maps.example" },
    });
    expect((await preflight("https://other.example")).status).toBe(403);
  });
});

describe("without users", () => {
  const db = useStore();
  const http = useService(db);

  test("it listens on loopback only, and refuses a foreign Host or Origin", async () => {
    await expect(serve(db.store, { port: 0, host: "0.0.0.0" })).rejects.toThrow("loopback only");
    const { port } = new URL(http.url);
    const statusWith = async (headers) => (await http.get("/datasets", headers)).status;
    for (const host of [`localhost:${port}`, `[::1]:${port}`])
      expect(await statusWith({ host, origin: `http://${host}` })).toBe(200);
    for (const host of ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example"])
      expect([await statusWith({ host }), await statusWith({ host, origin: `http://${host}` })]).toEqual([403, 403]);
    for (const origin of ["https://evil.example", "null", "http://127.0.0.1:1"])
      expect(await statusWith({ origin })).toBe(403);
    expect(await statusWith(bearer("revoked"))).toBe(401);
  });

  test("requests past the rate are refused", async () => {
    const { url, close } = await serve(db.store, { port: 0, rateLimit: 1 });
    const answers = await Promise.all(
      Array.from({ length: 12 }, (_, i) => call(url, "GET", "/healthz", undefined, bearer(i))),
    );
    await close();
    const refused = answers.filter(({ status }) => status === 429);
    expect(refused.map(({ headers }) => headers["retry-after"])).toEqual(["10", "10"]);
  });
});
