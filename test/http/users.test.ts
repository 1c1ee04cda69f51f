import { readFileSync } from "node:fs";
import { PassThrough } from "node:stream";
import { describe, expect, test } from "vitest";
import { serve } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { call, listen, useService } from "../support/service.js";

const bearer = (token) => ({ authorization: `Bearer ${token}` });
const PUBLIC = ["/", "/assets/{file}", "/api", "/healthz", "/metrics", "/auth"];

// Users would lock the other test files out of the one embedded database.
describe.skipIf(!hasServer)("with users", () => {
  const db = useStore();
  const log = new PassThrough({ highWaterMark: 2 ** 24 });
  const http = useService(db, { log, cors: ["https://maps.example"] });
  const add = async (name, ...flags) =>
    (await cli(["--db", db.target, "--json", "user", "add", name, ...flags])).json.token;

  test("every route is called with no token, a revoked one, a viewer's and another dataset's", async () => {
    const [{ name, dataset }, other] = [await http.parcels(), await http.parcels()];
    await dataset.edit({
      message: "secret",
      operations: [{ op: "update", feature: "parcels/1", properties: { use: "secret" } }],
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
    expect((await http.get("/me", bearer(tokens.revoked))).json.name).toBe("gone");
    await cli(["--db", db.target, "user", "drop", "gone"]);

    const PATH = {
      name,
      layer: "parcels",
      field: "use",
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
    const feature = { type: "Feature", geometry: null, properties: {} };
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
      createItem: feature,
      replaceItem: feature,
      patchItem: feature,
      import: readFileSync(projectPath("seeds/parcels.geojson")),
      edit: { operations: [{ op: "delete", feature: "parcels/9" }] },
    };
    const LAYERS = { createLayer: "spare", renameLayer: "spare", dropLayer: "renamed" };
    const paths = Object.entries((await http.get("/api")).json.paths).filter(
      ([path]) => !/^\/(user|auth\/)/.test(path),
    );
    const routes = paths.flatMap(([template, methods]) =>
      Object.entries(methods).map(([method, { operationId, parameters }]) => {
        const query = parameters
          .filter((one) => one.required && one.in === "query")
          .map((one) => [one.name, QUERY[one.name]]);
        const words = { ...PATH, layer: LAYERS[operationId] ?? PATH.layer };
        const path = `${template.replace(/\{(\w+)\}/g, (_, word) => words[word])}?${new URLSearchParams(query)}`;
        return { id: operationId, template, method: method.toUpperCase(), path };
      }),
    );
    expect(routes.length).toBeGreaterThan(40);
    const ask = ({ id, method, path }, token) =>
      http.call(method, path, BODIES[id], {
        ...(token && bearer(token)),
        ...(id === "cancelImport" && { "idempotency-key": "none" }),
        ...(id === "updateFromTable" && { "content-type": "text/csv" }),
      });
    const state = async () => [
      await dataset.info(),
      await dataset.rules(),
      await dataset.audits(),
      (await db.store.datasets()).length,
    ];
    const before = await state();
    const ADMINS = [
      ...["createDataset", "dropDataset", "addRule", "dropRule", "clean", "prune", "update", "updateFromTable"],
      "protect",
      ...["setLayer", "createLayer", "renameLayer", "dropLayer", "addField", "changeField", "dropField"],
    ];

    for (const route of routes) {
      const isRead = /GET|OPTIONS/.test(route.method);
      const [isPublic, isOwn] = [PUBLIC.includes(route.template), ["/me", "/datasets"].includes(route.template)];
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
    }
    expect(
      (await http.call("POST", "/datasets/fresh/import", BODIES.import, bearer(await add("any", "--role", "editor"))))
        .status,
    ).toBe(403);
    expect(await state()).toEqual(before);

    // The same requests do change things for those who may.
    const writes = routes.filter(({ method, id }) => !/GET|OPTIONS/.test(method) && id !== "createDataset");
    const order = ({ id }) => ({ undo: 0, dropLayer: 2, dropField: 2, dropDataset: 3 })[id] ?? 1;
    for (const route of writes.sort((a, b) => order(a) - order(b))) {
      if (route.id === "dropDataset")
        expect(new Set((await dataset.log()).slice(0, -2).map(({ author }) => author))).toEqual(
          new Set(["writer", "boss"]),
        );
      expect(
        (await ask(route, ADMINS.includes(route.id) ? tokens.admin : tokens.editor)).status,
        route.id,
      ).toBeLessThan(300);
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
