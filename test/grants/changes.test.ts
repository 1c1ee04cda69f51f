/** What a grant for layers or for an area lets a changeset do, by every way to write. */
import { describe, expect, test } from "vitest";
import { hasServer, unique, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { bearer, useService } from "../support/service.js";

const insert = (name, geometry, more = {}) => {
  const [layer, key] = name.split("/");
  return { op: "insert", layer, key, geometry, ...more };
};
const update = (feature, geometry, more = {}) => ({ op: "update", feature, geometry, ...more });
const set = (feature, properties = { use: "park" }) => ({ op: "update", feature, properties });
const remove = (feature) => ({ op: "delete", feature });
const split = (feature, line) => ({ op: "split", feature, line: `LINESTRING(${line})` });
const move = (at, to, layers?) => ({ op: "moveVertex", at, to, layers });
const square = (a, b, c, d) => ({
  type: "Polygon",
  // biome-ignore format: a ring reads better on one line
  coordinates: [[[a, b], [c, b], [c, d], [a, d], [a, b]]],
});

/** The west ends at x = 50, and has an enclave. Parcel "both" and the road reach over its border. */
const TOWN = [
  insert("districts/west", "POLYGON((0 0, 50 0, 50 100, 0 100, 0 0), (20 70, 30 70, 30 80, 20 80, 20 70))"),
  insert("districts/east", box(50, 0, 100, 100)),
  insert("parcels/w1", box(0, 0, 20, 20), { properties: { use: "farm" } }),
  insert("parcels/w2", box(20, 0, 50, 20), { properties: { use: "wood" } }),
  insert("parcels/e1", box(50, 0, 80, 20), { properties: { use: "wood" } }),
  insert("parcels/both", "POLYGON((30 30, 90 33, 90 43, 30 40, 30 30))", { properties: { use: "farm" } }),
  insert("cover/field", box(0, 0, 20, 20)),
  insert("roads/main", "LINESTRING Z(10 50 1, 20 52 2, 40 50 3, 90 57 10)"),
  insert("roads/ring", "CIRCULARSTRING(35 90, 55 95, 75 90)"),
  insert("wells/w", "POINT Z(5 60 1)"),
  insert("wells/e", "POINT Z(95 60 1)"),
  insert("notes/1", null),
];

const GRANTS = {
  cover: [{ layers: ["cover"] }],
  parcels: [{ layers: ["parcels"] }],
  west: [{ area: "districts/west" }],
  halves: [{ area: "districts/west" }, { area: "districts/east", layers: ["parcels"] }],
};

/** Who sends what, and the features that the refusal names. */
const CASES = [
  ["cover", "fields of its layer", [set("cover/field")], []],
  ["cover", "fields of another layer", [set("parcels/w1")], ["parcels/w1"]],
  [
    "cover",
    "a feature of another layer",
    [remove("wells/w"), insert("parcels/new", box(1, 91, 2, 92))],
    ["parcels/new", "wells/w"],
  ],
  ["cover", "a new layer", [insert("mine/1", "POINT(1 1)")], ["mine/1"]],
  [
    "cover",
    "a field for another layer",
    [{ op: "update", feature: "wells/w", types: { dug: "date" } }],
    ["layer:wells"],
  ],
  [
    "cover",
    "vertices induced in sides, heights and arcs",
    [insert("cover/new", "POLYGON((33 25, 47 27, 44 99, 33 25))")],
    [],
  ],
  ["cover", "a shared corner", [move([20, 20], [21, 21])], ["parcels/w1", "parcels/w2"]],
  ["cover", "a shared corner, by a hair", [move([20, 20], [20.0002, 20])], ["parcels/w1", "parcels/w2"]],
  ["cover", "its own part in a shared corner", [move([20, 20], [21, 21], ["cover"])], []],
  [
    "cover",
    "a corner on a straight side of another layer",
    [update("parcels/w1", "POLYGON((0 0, 9 0, 20 0, 20 20, 0 20, 0 0))")],
    ["parcels/w1"],
  ],
  ["cover", "what comes to nothing", [set("parcels/w1"), set("parcels/w1", { use: "farm" })], []],
  ["west", "fields inside", [set("parcels/w2"), set("wells/w")], []],
  [
    "west",
    "fields of what is partly outside",
    [set("parcels/both"), set("roads/main")],
    ["parcels/both", "roads/main"],
  ],
  ["west", "fields of what lies nowhere", [set("notes/1")], ["notes/1"]],
  ["west", "a split up to the border", [split("parcels/w2", "20 5, 50 12")], []],
  ["west", "a piece inside, cut from slanted sides", [split("parcels/both", "37 25, 38 45")], []],
  ["west", "a piece outside", [split("parcels/both", "77 25, 78 45")], ["parcels/1", "parcels/both"]],
  ["west", "a corner whose sides leave the area", [move([30, 30], [29, 29])], ["parcels/both"]],
  ["west", "a corner outside, by a hair", [move([90, 33], [90.0002, 33])], ["parcels/both"]],
  ["west", "ground taken inside", [insert("parcels/new", box(25, 15, 45, 35), { overlap: "take" })], []],
  [
    "west",
    "ground taken outside",
    [update("parcels/w2", box(20, 0, 51, 20), { overlap: "take" })],
    ["parcels/e1", "parcels/w2"],
  ],
  ["west", "ground yielded outside", [update("parcels/w2", box(20, 0, 51, 20), { overlap: "yield" })], []],
  [
    "west",
    "a merge across the border",
    [{ op: "merge", features: ["parcels/w2", "parcels/e1"] }],
    ["parcels/e1", "parcels/w2"],
  ],
  ["west", "an outline round the enclave", [insert("parcels/new", box(15, 65, 35, 85))], ["parcels/new"]],
  [
    "west",
    "a ring round the enclave",
    [insert("parcels/new", "POLYGON((15 65, 35 65, 35 85, 15 85, 15 65), (20 70, 30 70, 30 80, 20 80, 20 70))")],
    [],
  ],
  ["west", "a larger area", [update("districts/west", box(0, 0, 50, 100))], ["districts/west"]],
  ["west", "a stretch of road inside", [move([20, 52], [20, 55])], []],
  ["west", "a height inside", [move([20, 52], [20, 52, 7])], []],
  ["west", "a height whose slope leaves the area", [move([40, 50], [40, 50, 7])], ["roads/main"]],
  ["west", "the height of a point outside", [update("wells/e", "POINT Z(95 60 2)")], ["wells/e"]],
  ["west", "a point fetched from outside", [update("wells/e", "POINT Z(5 65 1)")], ["wells/e"]],
  [
    "west",
    "a road turned round",
    [update("roads/main", "LINESTRING Z(90 57 10, 40 50 3, 20 52 2, 10 50 1)")],
    ["roads/main"],
  ],
  [
    "west",
    "a slope and an arc cut inside",
    [split("roads/main", "43 45, 44 55"), split("roads/ring", "41 85, 42 99")],
    [],
  ],
  [
    "west",
    "another arc between the same ends",
    [update("roads/ring", "CIRCULARSTRING(35 90, 55 96, 75 90)")],
    ["roads/ring"],
  ],
  ["halves", "a parcel that lies in two areas together", [set("parcels/both")], []],
  ["halves", "a layer that only one of them is for", [set("wells/e")], ["wells/e"]],
];

// Users would lock the other test files out of the one embedded database.
describe.skipIf(!hasServer)("grants", () => {
  const db = useStore();
  const http = useService(db);

  async function newTown(options = {}, operations = TOWN, grants = GRANTS) {
    const dataset = await db.store.create(unique(), { srid: 0, z: "loose", ...options });
    await dataset.edit({ operations });
    const headers = {};
    for (const [who, list] of Object.entries(grants)) {
      const user = await db.store.addUser(unique(who));
      for (const grant of list)
        await db.store.grantUser(user.name, { dataset: dataset.name, role: "editor", ...grant });
      headers[who] = bearer(user);
    }
    /** The features that a refusal names. None if it is allowed. */
    async function ask(who, method, path, body?) {
      const { status, json, text } = await http.call(method, `/datasets/${dataset.name}${path}`, body, headers[who]);
      if (status < 300) return [];
      expect([status, json.code], text).toEqual([403, "not-allowed"]);
      return json.subjects.length > 0 ? json.subjects.sort() : [json.message];
    }
    const edit = (who, operations, query = "") => ask(who, "POST", `/changesets${query}`, { operations });
    return { dataset, ask, edit, head: async () => (await dataset.log({ limit: 1 }))[0].changeset };
  }

  /** The answer to a request that has had to wait for the dataset's lock. */
  async function afterWaiting(dataset, send, meanwhile?) {
    const waiting =
      "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND now() - query_start > '0.15 s'";
    const { answer } = await db.database.write(dataset.name, async (session) => {
      await session.rows("SELECT FROM topostore.dataset WHERE name = $1 FOR UPDATE", [dataset.name]);
      const sent = send();
      await expect.poll(() => db.rows(waiting), { timeout: 20_000 }).not.toEqual([]);
      await meanwhile?.();
      return { answer: sent };
    });
    return answer;
  }

  describe.each([
    ["structured", {}],
    ["free", { profile: "s100-1" }],
  ])("in a %s dataset", (_storage, options) => {
    let town = null;
    test.each(CASES)("%s: %s", async (who, _what, operations, refused) => {
      town ??= await newTown(options);
      expect(await town.edit(who, operations, "?dryRun=true")).toEqual(refused);
    });
  });

  test("hold for nodes and edges, and let a derived layer follow", async () => {
    const { dataset, edit } = await newTown();
    await dataset.dissolve("parcels", { by: "use", as: "uses" });
    const idOf = async (table, wkt) =>
      (
        await db.rows(`SELECT id::int FROM topo_${dataset.name}.${table} WHERE ST_Intersects(geom, $1::geometry)`, [
          wkt,
        ])
      )[0].id;
    const [node, edge] = [await idOf("node", "POINT(20 20)"), await idOf("edge", "POINT(20 9)")];
    expect(await edit("parcels", [{ op: "moveNode", node, to: [21, 21] }])).toEqual(["cover/field"]);
    expect(await edit("parcels", [{ op: "reshapeEdge", edge, geometry: "LINESTRING(20 0, 21 9, 20 20)" }])).toEqual([
      "cover/field",
    ]);
    const placed = (x) => [{ op: "addEdge", geometry: `LINESTRING(${x} 24, ${x} 26)` }];
    expect(await edit("parcels", placed(5))).toEqual([
      expect.stringMatching(/placed node or edge without a grant for all layers/),
    ]);
    expect(await edit("west", placed(95))).toEqual([
      expect.stringMatching(/placed node or edge outside districts\/west/),
    ]);
    expect(await edit("west", placed(5))).toEqual([]);
    expect(await edit("cover", [insert("cover/new", box(4, 25, 6, 27))])).toEqual([]);

    expect(await edit("parcels", [set("parcels/w1", { use: "pond" })])).toEqual([]);
    expect(await edit("west", [set("parcels/w2", { use: "pond" })])).toEqual([]);
    expect(
      await db.rows(`SELECT ST_Area(geom) AS area FROM topo_${dataset.name}.layer_uses WHERE key = 'pond'`),
    ).toEqual([{ area: 1000 }]);
    expect(await edit("parcels", [set("uses/pond", { colour: "blue" })])).toEqual(["uses/pond"]);
    expect(await edit("west", [set("uses/farm", { colour: "brown" })])).toEqual(["uses/farm"]);
    expect(await edit("west", [set("uses/pond", { colour: "blue" })])).toEqual([]);
  });

  test("hold for an undo and a redo, and go by the area as it was before", async () => {
    const { dataset, ask, edit, head } = await newTown();
    const undo = async (who, changeset?) => ask(who, "POST", `/changesets/${changeset ?? (await head())}/undo`);
    await dataset.edit({ operations: [split("parcels/e1", "60 -1, 61 21")] });
    for (const who of ["cover", "west"]) expect(await undo(who)).toEqual(["parcels/1", "parcels/e1"]);
    expect(await undo("parcels")).toEqual([]);
    expect(await undo("west")).toEqual(["parcels/1", "parcels/e1"]);
    await dataset.edit({ operations: [{ op: "update", feature: "wells/w", types: { dug: "date" } }] });
    expect(await undo("cover")).toEqual(["layer:wells"]);
    expect(
      await edit("cover", [
        insert("cover/new", "POLYGON((33 25, 47 27, 44 99, 33 25))", { properties: { crop: "rye" } }),
      ]),
    ).toEqual([]);
    expect([await undo("cover"), await undo("cover")]).toEqual([[], []]);

    const shrink = update(
      "districts/west",
      "POLYGON((10 0, 50 0, 50 100, 10 100, 10 0), (20 70, 30 70, 30 80, 20 80, 20 70))",
    );
    expect(await edit("west", [shrink, set("wells/w")])).toEqual([]);
    expect([await edit("west", [remove("wells/w")]), await undo("west")]).toEqual([
      ["wells/w"],
      ["districts/west", "wells/w"],
    ]);
    await dataset.renameLayer("cover", "land");
    await dataset.renameLayer("wells", "cover");
    expect([await edit("cover", [set("land/field")]), await edit("cover", [remove("cover/e")])]).toEqual([
      [],
      ["cover/e"],
    ]);
  });

  test("hold for an import and a sync, which run in threads", async () => {
    const { dataset, ask, head } = await newTown();
    const send = (who, query, shapes) => {
      const features = Object.entries(shapes).map(([id, geometry]) => ({
        type: "Feature",
        id,
        geometry,
        properties: {},
      }));
      const file = Buffer.from(JSON.stringify({ type: "FeatureCollection", features }));
      return ask(who, "POST", `/import?filename=a.geojson&sourceSrid=0&${query}`, file);
    };
    const [inside, outside] = [square(1, 91, 3, 93), square(91, 91, 93, 93)];
    expect(await send("cover", "layer=parcels", { a: inside })).toEqual(["parcels/a"]);
    expect(await send("west", "layer=sheds", { a: inside, b: outside })).toEqual(["sheds/b"]);
    expect(await head()).toBe(1);
    const file = { a: inside, b: outside, c: square(5, 91, 7, 93) };
    const admin = bearer(await db.store.addUser(unique(), { role: "admin" }));
    const features = Object.entries(file).map(([id, geometry]) => ({ type: "Feature", id, geometry, properties: {} }));
    const body = Buffer.from(JSON.stringify({ type: "FeatureCollection", features }));
    await http.call("POST", `/datasets/${dataset.name}/import?filename=sheds.geojson&sourceSrid=0`, body, admin);
    const sync = (who, changes, more = "") => send(who, `layer=sheds&sync=true${more}`, { ...file, ...changes });
    expect(await sync("cover", {})).toEqual(["layer:sheds"]);
    expect(await sync("west", { b: square(91, 91, 94, 94) })).toEqual(["sheds/b"]);
    expect(await sync("west", { a: square(1, 91, 4, 94) })).toEqual([]);
    await dataset.edit({ operations: [update("sheds/b", box(91, 91, 95, 95))] });
    expect(await sync("west", { b: square(91, 91, 96, 96) }, "&onConflict=ours")).toEqual(["layer:sheds"]);
  });

  test("hold for a save, with what its neighbours lose and the remainder that it leaves", async () => {
    const { dataset, ask } = await newTown();
    await dataset.setLayer("parcels", { adaptive: true });
    await dataset.edit({
      operations: [insert("parcels/south", box(0, -10, 80, 0)), insert("parcels/north", box(0, 20, 80, 25))],
    });
    await dataset.addRule({ rule: "no-gaps", layers: ["parcels"] });
    const save = (who, key, geometry) => ask(who, "PATCH", `/collections/parcels/items/${key}`, { geometry });
    expect(await save("west", "w2", square(20, 0, 55, 20))).toEqual(["parcels/e1", "parcels/w2"]);
    expect(await save("west", "e1", square(55, 0, 80, 20))).toEqual(["parcels/e1"]);
    expect(await save("west", "w2", square(20, 0, 45, 20))).toEqual([]);
    expect((await dataset.log({ limit: 1 }))[0].created).toEqual([expect.stringMatching(/^parcels\/remainder-/)]);
    expect(await save("west", "e1", square(45, 0, 80, 20))).toEqual([]);
    expect(await ask("cover", "DELETE", "/collections/parcels/items/w1")).toEqual(["parcels/w1"]);
  });

  test.each(["L5.3D.3d", "L1.3D.3d"])("hold in space, by the ground under what changes: %s", async (profile) => {
    const face = (...corners) => `((${[...corners, corners[0]].map((corner) => corner.join(" "))}))`;
    const shed = (a, b, c, d, height) => {
      const [low, high] = [0, height].map((z) =>
        square(a, b, c, d)
          .coordinates[0].slice(1)
          .map((xy) => [...xy, z]),
      );
      const walls = low.map((_, i) => face(low[i], low[(i + 1) % 4], high[(i + 1) % 4], high[i]));
      return `POLYHEDRALSURFACE Z(${[face(...low.toReversed()), face(...high), ...walls]})`;
    };
    const ground =
      "POLYGON Z((0 0 -1, 50 0 -1, 50 99 -1, 0 99 -1, 0 0 -1), (20 70 -1, 20 80 -1, 30 80 -1, 30 70 -1, 20 70 -1))";
    const things = [
      insert("districts/west", ground),
      insert("sheds/in", shed(1, 1, 9, 9, 3)),
      insert("sheds/both", shed(45, 1, 55, 9, 3)),
      insert("sheds/over", shed(15, 65, 35, 85, 3)),
    ];
    const { edit } = await newTown({ profile, z: undefined }, things, {
      west: GRANTS.west,
      shed: [{ area: "sheds/in" }],
    });
    expect(await edit("west", [update("sheds/both", shed(45, 1, 55, 9, 4))])).toEqual(["sheds/both"]);
    expect(await edit("west", [update("sheds/over", shed(15, 65, 35, 85, 4))])).toEqual(["sheds/over"]);
    expect(await edit("shed", [update("sheds/in", shed(1, 1, 9, 10, 3))])).toEqual(["sheds/in"]);
    expect(await edit("shed", [update("sheds/in", shed(1, 1, 9, 9, 5))])).toEqual([]);
    expect(await edit("west", [insert("sheds/new", shed(9, 1, 44, 5, 2))])).toEqual([]);
  });

  test("hold in degrees, up to a slanted border", async () => {
    const west = "POLYGON((151.2 -33.9, 151.23 -33.9, 151.22 -33.87, 151.2 -33.87, 151.2 -33.9))";
    const things = [insert("districts/west", west), insert("parcels/all", west)];
    const { edit } = await newTown({ srid: 4326 }, things, { west: GRANTS.west });
    for (const y of [-33.8987, -33.8951, -33.8713])
      expect(await edit("west", [split("parcels/all", `151.1 ${y}, 151.3 ${y + 0.0003}`)])).toEqual([]);
    expect(await edit("west", [insert("wells/on", "POINT(151.225 -33.885)")])).toEqual([]);
    expect(await edit("west", [insert("wells/off", "POINT(151.22500001 -33.885)")])).toEqual(["wells/off"]);
  });

  test("let an editor undo the making of their own layer, however long that takes", async () => {
    const { dataset, head } = await newTown({}, TOWN.slice(0, 1), {});
    await dataset.edit({ operations: [insert("sheds/1", "POINT(1 1)")] });
    const user = await db.store.addUser(unique(), { role: "editor", dataset: dataset.name, layers: ["sheds"] });
    const undo = () => http.call("POST", `/datasets/${dataset.name}/changesets/2/undo`, undefined, bearer(user));
    expect([(await afterWaiting(dataset, undo)).status, await head()]).toEqual([201, 3]);
    expect((await db.store.users()).find(({ name }) => name === user.name).grants).toEqual([]);

    await dataset.undo(3);
    await db.store.grantUser(user.name, { role: "editor", dataset: dataset.name, layers: ["sheds"] });
    // A body of this size goes to a thread.
    const long = { message: "x".repeat(60_000) };
    const again = await http.call("POST", `/datasets/${dataset.name}/changesets/4/undo`, long, bearer(user));
    expect([again.status, await head()], again.text).toEqual([201, 5]);
  });

  test.each([{}, { profile: "s100-1" }])("do not let steps of the size of rounding add up: %j", async (options) => {
    const { dataset, edit } = await newTown(options, TOWN, { west: GRANTS.west });
    const STEP = 0.00014;
    const creep = async (at, layer) => [
      await edit("west", [move(at(0), at(STEP), [layer])]),
      await edit("west", [move(at(STEP), at(2 * STEP), [layer])]),
    ];
    // At the border, the side is off by two thirds of what its corner is, and 0.2 mm are forgiven.
    expect(await creep((by) => [30, 30 - by], "parcels")).toEqual([[], []]);
    expect(await edit("west", [move([30, 30 - 2 * STEP], [30, 30 - 3 * STEP])])).toEqual(["parcels/both"]);
    expect(await creep((by) => [0, 100 + by], "districts")).toEqual([[], ["districts/west"]]);
    const further = [move([0, 100 + STEP], [0, 100 + 2 * STEP]), set("districts/west")];
    expect(await edit("west", further)).toEqual(["districts/west"]);

    await dataset.edit({ operations: [move([30, 30 - 2 * STEP], [30, 29.9993])] });
    for (const x of [33, 37, 41])
      expect(await edit("west", [split("parcels/both", `${x} 25, ${x + 1} 45`)])).toEqual([]);
  });

  test("that are revoked while a request waits for the lock let it commit nothing", async () => {
    const { dataset, head } = await newTown({}, TOWN, {});
    const user = await db.store.addUser(unique(), {
      role: "editor",
      dataset: dataset.name,
      layers: ["cover", "wells"],
    });
    const operations = [remove("wells/w")];
    const answer = afterWaiting(
      dataset,
      () => http.call("POST", `/datasets/${dataset.name}/changesets`, { operations }, bearer(user)),
      () => db.store.revokeUser(user.name, { dataset: dataset.name, layers: ["wells"] }),
    );
    expect([(await answer).status, await head()]).toEqual([403, 1]);
  });
});
