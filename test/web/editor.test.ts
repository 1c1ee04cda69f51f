import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { describe, expect, test } from "vitest";
import { open, serve } from "../../src/index.js";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { findingsOf, hasServer, newDatabase, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { rectangle, useService } from "../support/service.js";
import { block, inSpace, moved, solid } from "../support/solids.js";

const soon = (ask) => expect.poll(ask, { timeout: 20_000 });

describe.skipIf(!hasBrowser)("the map editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);

  const areas = async ({ name }) =>
    Object.fromEntries(
      (await db.rows(`SELECT key, round(ST_Area(geom)) AS area FROM topo_${name}.feature`)).map(({ key, area }) => [
        key,
        area,
      ]),
    );
  const NINE = Object.fromEntries(Array.from({ length: 9 }, (_, i) => [i + 1, 600]));

  async function start(...rules) {
    const made = await http.parcels();
    for (const rule of rules) await made.dataset.addRule({ rule, layers: ["parcels"] });
    const editor = await openEditor(made.name);
    await editor.live();
    return { ...made, editor, page: editor.page };
  }

  test("shows layers in colours, primitives by a switch, and a feature's properties, neighbours and history", async () => {
    const { editor, page, dataset } = await start();
    await soon(async () => (await editor.colourAt(45, 30))[3]).toBeGreaterThan(0);
    await dataset.edit({ operations: [{ op: "insert", layer: "woods", geometry: rectangle(-20, 0, -5, 20) }] });
    await soon(async () => (await editor.colourAt(-10, 10))[3]).toBeGreaterThan(0);
    expect(await editor.colourAt(-10, 10)).not.toEqual(await editor.colourAt(45, 30));
    await page.getByLabel("Show woods").uncheck();
    await soon(async () => (await editor.colourAt(-10, 10))[3]).toBe(0);
    await page.getByRole("switch", { name: "Nodes, edges and faces" }).check();
    await soon(() => editor.colourAt(30, 20)).toEqual([0x2b, 0x36, 0x40, 255]);

    await editor.select(45, 30, "parcels/5");
    expect(await page.getByLabel("use", { exact: true }).inputValue()).toBe("farmland");
    const neighbours = page.getByRole("region", { name: "Neighbours" }).getByRole("button");
    await soon(() => neighbours.allTextContents()).toEqual([
      "002 parcels/2 30.000 m",
      "004 parcels/4 20.000 m",
      "006 parcels/6 20.000 m",
      "008 parcels/8 30.000 m",
    ]);
    await page.getByRole("region", { name: "History" }).getByText("Import parcels.geojson").waitFor();
    await editor.shoot("selected");
    await neighbours.first().click();
    await page.getByRole("heading", { name: "parcels/2" }).waitFor();
  });

  test("shows the footprints of a 3D dataset, with shared areas and without tools", async () => {
    const houses = [block(0, 0, 0, 30, 20, 6), block(30, 0, 0, 20, 30, 9)].map((shell) =>
      solid(moved(shell, ([x, y, z]) => [500_000 + x, 5_000_000 + y, z])),
    );
    const { dataset } = await inSpace(db, { low: houses[0], high: houses[1] }, { srid: 32633 });
    const editor = await openEditor(dataset.name);
    await editor.live();
    await soon(async () => (await editor.colourAt(10, 10))[3]).toBeGreaterThan(0);
    expect((await editor.colourAt(10, 25))[3]).toBe(0);
    await editor.select(10, 10, "things/low");
    await editor.see("120.00 m²");
    expect(await editor.page.getByRole("toolbar").count()).toBe(0);
    await editor.shoot("solids");
  });

  test("draws with snapping, splits, merges and deletes, and undoes and redoes", async () => {
    const { editor, page, dataset } = await start("no-overlaps", "no-gaps");
    await editor.tool("a");
    // Two clicks are a few pixels off the corners of parcel 3.
    await editor.click(90.8, 0.6, 100, 0, 100, 20, 89.4, 19.2);
    await editor.shoot("drawing");
    await editor.press("Enter");
    await page.getByRole("heading", { name: "parcels/10" }).waitFor();
    expect(await dataset.neighbors("parcels/10")).toEqual([{ feature: "parcels/3", length: 20 }]);

    await editor.press("v");
    await editor.select(45, 30, "parcels/5");
    await editor.tool("s");
    await editor.click(40, 15, 40, 45, 40, 45);
    await soon(() => areas(dataset)).toEqual({ ...NINE, 5: 400, 10: 200, 11: 200 });
    await page.getByRole("heading", { name: "parcels/11" }).waitFor();

    await editor.press("Escape");
    await editor.select(15, 30, "parcels/4");
    await page.keyboard.down("Shift");
    await editor.select(35, 30, "2 features");
    await page.keyboard.up("Shift");
    await editor.shoot("two-selected");
    await editor.press("m");
    await soon(() => areas(dataset)).toEqual({ ...NINE, 4: 800, 5: 400, 10: 200 });
    await editor.see("Saved: Merge");

    await editor.select(95, 10, "parcels/10");
    await editor.press("Delete");
    await editor.see("Saved: Delete");
    expect(await areas(dataset)).toEqual({ ...NINE, 4: 800, 5: 400 });
    await editor.press("Control+z");
    await editor.see("Undone.");
    expect(await areas(dataset)).toEqual({ ...NINE, 4: 800, 5: 400, 10: 200 });
    await editor.press("Control+Shift+z");
    await editor.see("Redone");
    expect(await areas(dataset)).toEqual({ ...NINE, 4: 800, 5: 400 });
    await page.getByRole("tab", { name: "History" }).click();
    await editor.shoot("history");
    await editor.push("Undo changeset 4");
    await editor.push("Undo it");
    await soon(() => areas(dataset)).toEqual({ ...NINE, 5: 400, 11: 200 });
    expect(await findingsOf(dataset)).toEqual([]);
  });

  test("draws lines and points in a new layer", async () => {
    const { editor, page, name } = await start();
    await page.getByLabel("New layer").fill("paths");
    await editor.push("Add");
    await editor.tool("l");
    await editor.click(10, 10, 50, 10, 50, 10);
    await page.getByRole("heading", { name: "paths/1" }).waitFor();
    await editor.tool("p");
    await editor.click(70, 50);
    await page.getByRole("heading", { name: "paths/2" }).waitFor();
    expect(await db.rows(`SELECT ST_AsText(geom) AS wkt FROM topo_${name}.layer_paths ORDER BY id`)).toEqual([
      { wkt: "LINESTRING(500010 5000010,500030 5000010,500050 5000010)" },
      { wkt: "POINT(500070 5000050)" },
    ]);
  });

  test("drags a shared node, and a new vertex of a shared edge, and all their features follow", async () => {
    const { editor, page, dataset } = await start("no-overlaps", "no-gaps");
    await editor.tool("e");
    await editor.drag(30, 20, 36, 24);
    await soon(() => areas(dataset)).toEqual({ ...NINE, 1: 720, 5: 480 });
    await editor.see("Saved: Move a corner");
    await editor.tool("e");
    // The answer comes late, and the next drag must still start from what was saved.
    await page.route(
      "**/changesets",
      async (route) => {
        const response = await route.fetch();
        await page.waitForTimeout(1500);
        await route.fulfill({ response });
      },
      { times: 1 },
    );
    await editor.drag(60, 30, 66, 30);
    await soon(() => areas(dataset)).toEqual({ ...NINE, 1: 720, 5: 540, 6: 540 });
    await editor.shoot("dragged");

    await editor.tool("e");
    await editor.drag(60, 40, 20, 50);
    await editor.see("The outline is not a valid area");
    await editor.shoot("drag-refused");
    await editor.drag(20, 50, 60, 46);
    await editor.press("Enter");
    await soon(async () => (await areas(dataset))[8]).toBe(510);
  });

  test("shows a refusal where it is, in plain words, and keeps the drawing", async () => {
    const { editor, page, dataset } = await start("no-overlaps", "no-gaps");
    await editor.tool("a");
    await editor.click(80, 25, 100, 25, 100, 35, 80, 35, 80, 25);
    const bubble = page.getByRole("alert");
    await bubble.getByText("Two features overlap here").waitFor();
    const { y, height } = await bubble.boundingBox();
    expect(y + height).toBeLessThan(editor.pixel(80, 35)[1]);
    expect(await bubble.textContent()).not.toMatch(/operation|--/);
    await editor.shoot("refused");
    await editor.push("Leave the overlap out");
    await soon(() => areas(dataset)).toEqual({ ...NINE, 10: 100 });

    await editor.see("Saved");
    await editor.press("v");
    await editor.select(45, 30, "parcels/5");
    await editor.push("Delete");
    await bubble.getByText("A gap here").waitFor();
    await editor.shoot("gap");
    expect((await areas(dataset))[5]).toBe(600);
  });

  test("another browser sees a commit live, from just the tiles that it touches, and changes to other fields are no conflict", async () => {
    const { editor: ana, name, dataset } = await start();
    const ben = await openEditor(name);
    await ben.live();
    await soon(async () => (await ben.colourAt(10, 5))[3]).toBeGreaterThan(0);
    await ben.page.waitForTimeout(500);
    const tiles = () => ben.requests.splice(0).filter((url) => /tiles\/\d/.test(url)).length;
    const shown = tiles();
    await ana.select(10, 5, "parcels/1");
    await ana.press("Delete");
    await soon(async () => (await ben.colourAt(10, 5))[3]).toBe(0);
    expect([shown > 4, tiles() <= 2]).toEqual([true, true]);

    for (const editor of [ana, ben]) await editor.select(45, 30, "parcels/5");
    await ben.page.getByLabel("number", { exact: true }).fill("5b");
    await ben.select(75, 30, "parcels/6");
    await ben.select(45, 30, "parcels/5");
    await ana.page.getByLabel("use", { exact: true }).fill("school");
    await ana.push("Save");
    await soon(() => ben.page.getByLabel("use", { exact: true }).inputValue()).toBe("school");
    await ben.push("Save");
    await soon(() => ana.page.getByLabel("number", { exact: true }).inputValue()).toBe("5b");
    expect(await db.rows(`SELECT use, number, version FROM topo_${name}.layer_parcels WHERE key = '5'`)).toEqual([
      { use: "school", number: "5b", version: 3 },
    ]);

    await ben.press("Escape");
    await ben.tool("s");
    await ben.click(40, 15);
    await dataset.edit({ operations: [{ op: "update", feature: "parcels/5", properties: { use: "park" } }] });
    await ben.click(40, 45, 40, 45);
    await ben.push("Reload feature");
    await ben.shoot("reloaded");
    await ben.push("Save");
    await soon(async () => (await areas(dataset))[5]).toBe(400);
  });

  test("imports a dropped file, in local coordinates too, and markup in it stays text", async () => {
    const markup = '<img src=x onerror="document.title=1">';
    const geometry = {
      type: "Polygon",
      coordinates: [
        [
          [0, 0],
          [40, 0],
          [40, 30],
          [0, 30],
          [0, 0],
        ],
      ],
    };
    const content = JSON.stringify({
      type: "FeatureCollection",
      crs: null,
      features: [{ type: "Feature", id: `${markup}/?#%`, properties: { [markup]: markup }, geometry }],
    });
    const { editor, page } = await start();
    const name = unique();
    await editor.drop({ [`${markup}.geojson`]: content });
    await page.getByRole("heading", { name: markup }).waitFor();
    await page.getByRole("dialog").getByLabel("Dataset").fill(name);
    await page.getByRole("dialog").getByText("Options").click();
    await page.getByLabel("EPSG code").fill("0");
    await editor.shoot("import");
    await editor.push("Import");
    await page.waitForURL(new RegExp(`dataset=${name}`));

    const local = await openEditor(name, { origin: [0, 0], middle: [20, 15] });
    await local.live();
    await local.select(20, 15, markup);
    expect(await local.page.getByLabel(markup, { exact: true }).inputValue()).toBe(markup);
    await local.tool("e");
    await local.drag(40, 30, 50, 30);
    await soon(async () => Object.values(await areas({ name }))).toEqual([1350]);
    await local.page.getByRole("tab", { name: "History" }).click();
    await local.shoot("markup");
    expect([await local.page.locator("img").count(), await local.page.title()]).toEqual([1, `${name} · topostore`]);
  });

  test("adds the dropped parts of a shapefile to the open dataset, and says why a bad file is refused", async () => {
    const { editor, page, dataset } = await start();
    const path = scratchFile("copy.shp");
    await dataset.export(path);
    await editor.drop({ "notes.geojson": "{" });
    await editor.push("Import");
    await page
      .getByRole("dialog")
      .getByText(/Notes.geojson.*line 1/i)
      .waitFor();
    await editor.shoot("import-refused");
    await editor.push("Cancel");
    await editor.drop(
      Object.fromEntries(
        ["shp", "shx", "dbf", "prj"].map((part) => [`copy.${part}`, readFileSync(path.replace(/shp$/, part))]),
      ),
    );
    await editor.push("Import");
    await page.getByLabel("Show copy").waitFor();
    expect((await dataset.info()).layers.map(({ features }) => features)).toEqual([9, 9]);
  });

  test("edits a dataset in degrees, and a free one", async () => {
    const square = (x) => `POLYGON((${x} 50, ${x + 1} 50, ${x + 1} 51, ${x} 51, ${x} 50))`;
    for (const profile of ["L5.2D.2d", "L1.2D.2d"]) {
      const dataset = await db.store.create(unique(), { srid: 4326, profile });
      await dataset.edit({ operations: [10, 11].map((x) => ({ op: "insert", layer: "zones", geometry: square(x) })) });
      const editor = await openEditor(dataset.name, { origin: [0, 0], middle: [11, 50.5], scale: 0.005 });
      await editor.live();
      await editor.tool("e");
      await editor.drag(11, 51, 11.5, 51);
      const sizes = `SELECT round(ST_Area(geom)::numeric, 6)::float8 AS size FROM topo_${dataset.name}.feature ORDER BY id`;
      await soon(() => db.rows(sizes)).toEqual([{ size: 1.25 }, { size: 0.75 }]);
    }
  });

  test.skipIf(!hasServer)(
    "begins empty, asks for a token, gives a viewer no tools, and can show a base map",
    async () => {
      const tiles = [];
      const svg =
        '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"><path d="M0 0h256v256H0z" fill="#cde" stroke="#567"/></svg>';
      const maps = createServer((request, response) => {
        tiles.push(request.url.slice(1).split("/").map(Number));
        response.setHeader("content-type", "image/svg+xml").end(svg);
      }).listen(0, "127.0.0.1");
      await once(maps, "listening");
      const hosts = [`http://127.0.0.1:${maps.address().port}`];
      const store = await open(await newDatabase());
      const { url, close } = await serve(store, { port: 0, basemap: `${hosts[0]}/{z}/{x}/{y}` });
      try {
        const first = await openEditor(undefined, { url, hosts });
        await first.see("Drop a file here to begin");
        await first.shoot("welcome");
        await first.drop({ "Town.geojson": readFileSync(projectPath("seeds/parcels.geojson")) });
        await first.push("Import");
        await first.live();
        // Easting 500,000 of zone 33 is 15° east, and northing 5,000,000 is 45.1535° north: 0.35909 of the way down Web Mercator.
        await soon(() => tiles.length).toBeGreaterThan(0);
        const [z, x, y] = tiles[0];
        expect([x / 2 ** z, y / 2 ** z]).toEqual([expect.closeTo(195 / 360, 4), expect.closeTo(0.35912, 3)]);
        await first.shoot("basemap");

        const { token } = await store.addUser("reader", { role: "viewer" });
        const { page, ...editor } = await openEditor("town", { url, hosts });
        await page.getByLabel("Token").fill("wrong");
        await editor.push("Sign in");
        await editor.see("This token is not known");
        await editor.shoot("sign-in");
        await page.getByLabel("Token").fill(token);
        await editor.push("Sign in");
        await editor.live();
        await editor.select(45, 30, "town/5");
        await editor.shoot("viewer");
        expect([
          await page.getByRole("toolbar").count(),
          await page.getByLabel("number", { exact: true }).isEditable(),
        ]).toEqual([0, false]);
      } finally {
        await close();
        await store.close();
        maps.close().closeAllConnections();
      }
    },
  );
});
