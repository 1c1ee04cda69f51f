import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { open, serve } from "../../src/index.js";
import { hasBrowser } from "../support/browser.js";
import { NINE, soon, useClerk } from "../support/clerk.js";
import { hasServer, newDatabase, projectPath, scratchFile } from "../support/database.js";
import { rectangle } from "../support/service.js";

const SEEDS = projectPath("seeds/parcels.geojson");
const [EDITS, IMPORTS] = [/POST .*changesets$/, /POST .*import(\?(?!.*dryRun)|$)/];
/** It overlaps parcels/6 by 100 m². */
const OVERLAPPING = [80, 25, 100, 25, 100, 35, 80, 35, 80, 25];

describe.skipIf(!hasBrowser)("the editor's unsaved work", () => {
  const { db, proxy, openEditor, start } = useClerk();
  const change = (dataset, feature, properties) =>
    dataset.edit({ author: "ben", operations: [{ op: "update", feature, properties }] });
  const stored = async (name, key, columns) =>
    (await db.rows(`SELECT ${columns} FROM topo_${name}.layer_parcels WHERE key = '${key}'`))[0];

  test("Delete, undo and Enter act on the drawing or the focused button, and the drawing outlasts all else", async () => {
    const { editor, page, areas, head, field, selected, reload } = await start("no-overlaps");
    const refusal = page.getByRole("alert").getByText("Two features overlap here");
    await editor.tool("a");
    await editor.click(90, 0, 100, 0, 100, 20, 90, 20, 90, 0);
    await selected("parcels/10");
    const saved = await head();

    await editor.click(80, 25, 100, 25, 105, 30);
    await editor.push("Undo");
    await editor.click(100, 35, 80, 35, 80, 25);
    await refusal.waitFor();
    await editor.see("parcels/6 would overlap your drawing by 100 m²");
    await editor.shoot("work-refused");
    await editor.press("Delete");
    await refusal.waitFor({ state: "detached" });
    await editor.press("Delete");
    await editor.press("Control+z");
    await refusal.waitFor();
    await editor.press("Control+z");
    await soon(() => field("Size so far").textContent()).toContain("200.00 m²");
    await editor.press("Control+Shift+z");
    await page.getByRole("alert").getByRole("button", { name: "Discard" }).press("Enter");
    await refusal.waitFor({ state: "detached" });
    await editor.press("Control+z");
    expect([await head(), await areas()]).toEqual([saved, { ...NINE, 10: 200 }]);

    await editor.press("e");
    await editor.press("v");
    await editor.select(15, 10, "parcels/1");
    await field("use").fill("school");
    await field("use").press("Enter");
    await editor.see("Saved: Change parcels/1");
    await page.getByRole("tab", { name: "History" }).click();
    await editor.push(`Undo changeset ${saved}`);
    await editor.push("Undo it");
    await editor.see("Undone");
    await field("number").fill("1a");
    await reload();
    await refusal.waitFor();
    await editor.shoot("work-reloaded");
    await editor.push("Leave the overlap out");
    await soon(async () => Object.values(await areas())).toEqual([...Object.values(NINE), 100]);
    await editor.see("Saved: Draw");
    await editor.push("Go on");
    await soon(() => field("number").inputValue()).toBe("1a");
  });

  test("a form keeps the focus, and what is typed during a save, and new fields keep their type", async () => {
    const { editor, page, name, areas, field } = await start();
    await editor.select(45, 30, "parcels/5");
    const slow = proxy.fault("delay answer", EDITS);
    await field("use").fill("school");
    await editor.press("Enter");
    await editor.see("Version 2");
    await page.keyboard.type(" yard");
    await field("number").fill("5b");
    slow.end();
    await editor.see("Saved: Change");
    expect([await field("use").inputValue(), await page.getByText("Someone else").count()]).toEqual(["school yard", 0]);
    await editor.press("Enter");
    await editor.see("Version 3");
    await editor.press("Delete");

    const fields = [
      ["sheet", "Text", "12.10"],
      ["code", "Text", "12E3"],
      ["rate", "Number", "12.5"],
      ["built", "Date", "1987-03-04"],
    ];
    for (const [label, type, text] of fields) {
      await field("New field").fill(label);
      await field("Its type").selectOption(type);
      await field("Its value").fill(text);
      if (type === "Date") await editor.shoot("work-new-field");
      await page.getByRole("button", { name: "Save", exact: true }).press("Enter");
      await soon(() => field("New field").inputValue()).toBe("");
      await editor.press("Delete");
    }
    await soon(() => field("built").getAttribute("type")).toBe("date");
    expect(await stored(name, 5, "use, number, sheet, code, rate, (built + 1)::text AS next")).toEqual({
      ...{ use: "school yard", number: "5b", sheet: "12.10", code: "12E3", rate: 12.5, next: "1987-03-05" },
    });
    expect(await areas()).toEqual(NINE);
  });

  test("shows both values of a field that two have changed, and the text for a parcel that is gone", async () => {
    const { editor, page, name, dataset, field, selected } = await start();
    await editor.select(45, 30, "parcels/5");
    await field("use").fill("school");
    // The event comes late, so it is the save that finds the other value.
    const late = proxy.fault("delay answer", /events/);
    await change(dataset, "parcels/5", { use: "park" });
    await editor.press("Enter");
    await editor.see("Someone else has changed this to “park”");
    late.end();
    await editor.see("last changed by ben");
    await editor.shoot("work-clash");
    expect([await field("use").inputValue(), await stored(name, 5, "use")]).toEqual(["school", { use: "park" }]);
    await editor.push("Keep mine");
    await editor.push("Save");
    await soon(() => stored(name, 5, "use")).toEqual({ use: "school" });
    await editor.see("Saved: Change");
    await field("use").fill("church");
    await change(dataset, "parcels/5", { use: "lake" });
    await editor.push("Take theirs");
    expect(await field("use").inputValue()).toBe("lake");

    await field("use").fill("old ");
    await dataset.edit({ author: "ben", operations: [{ op: "merge", features: ["parcels/4", "parcels/5"] }] });
    await editor.see("ben has removed parcels/5");
    await page.keyboard.type("meadow");
    expect(await field("use of parcels/5").inputValue()).toBe("old meadow");
    await editor.click(15, 30);
    await selected("parcels/4");
    await editor.shoot("work-removed");
    await editor.push("Put it into the selected feature");
    await editor.push("Save");
    await soon(() => stored(name, 4, "use")).toEqual({ use: "old meadow" });
  });

  test("finds out what became of a drawing whose answer is lost, also over a reload", async () => {
    const { editor, areas, selected, reload } = await start();
    const lost = proxy.fault("lose answer", EDITS);
    await editor.tool("a");
    await editor.click(...OVERLAPPING);
    await editor.see("Finding out whether it was saved");
    await editor.shoot("work-unanswered");
    await editor.drag(100, 35, 110, 40);
    for (const key of ["Enter", "Delete", "Escape"]) await editor.press(key);
    await reload();
    lost.end();
    await editor.see("It is stored once");
    await selected("parcels/10");
    await proxy.drained();
    expect(await areas()).toEqual({ ...NINE, 10: 200 });
  });

  test("finds out what became of a cleaning and of a rule whose answers are lost", async () => {
    const { editor, page, dataset, head } = await start();
    await dataset.edit({ operations: [{ op: "insert", layer: "parcels", geometry: rectangle(89, 0, 120, 20) }] });
    const withoutAnswer = async (pattern, label, outcome) => {
      const lost = proxy.fault("lose answer", pattern);
      await editor.push(label);
      await editor.see("Finding out whether it was saved");
      lost.end();
      await editor.see(outcome);
    };
    await page.getByRole("button", { name: "parcels 10" }).waitFor();
    await page.getByRole("tab", { name: "Audit" }).click();
    for (const label of ["Clean", "Preview"]) await editor.push(label);
    await withoutAnswer(/POST .*clean.*apply/, "Clean parcels", "Mended 1 overlap.");
    for (const label of ["Rules", "New rule…"]) await editor.push(label);
    await withoutAnswer(/POST .*rules/, "Add the rule", "Added no-overlaps on parcels.");
    expect([await head(), (await dataset.rules()).length]).toEqual([3, 1]);
    await editor.push("Drop rule no-overlaps on parcels");
    await withoutAnswer(/DELETE .*rules/, "Drop it", "Dropped no-overlaps on parcels.");
    expect(await dataset.rules()).toEqual([]);
  });

  test("cancels an import, finds out about one whose answer is lost, and takes no keys in its dialog", async () => {
    const { editor, page, dataset, head } = await start();
    await editor.select(45, 30, "parcels/5");
    const held = proxy.fault("delay request", IMPORTS);
    await editor.drop({ "copy.geojson": readFileSync(SEEDS) });
    await editor.push("Import");
    await held.reached;
    await editor.push("Cancel");
    await editor.see("Cancelled. Nothing was imported.");
    held.end();
    await proxy.drained();
    expect(await head()).toBe(1);

    proxy.fault("lose answer", IMPORTS);
    const bowTie = "POLYGON((500100 5000000, 500110 5000010, 500110 5000000, 500100 5000010, 500100 5000000))";
    const folder = dirname(scratchFile("ties.wkt", bowTie));
    const devtools = await page.context().newCDPSession(page);
    for (const type of ["dragEnter", "dragOver", "drop"] as const)
      await devtools.send("Input.dispatchDragEvent", {
        type,
        x: 640,
        y: 600,
        data: { items: [], files: [folder], dragOperationsMask: 1 },
      });
    await page.getByRole("heading", { name: "Import ties.wkt" }).waitFor();
    await page.getByRole("dialog").getByText("Options").click();
    await page.getByLabel("EPSG code").fill("32633");
    await editor.push("Import");
    await editor.see("The answer was lost, but it was imported");
    await page.getByRole("dialog").getByText("Imported 1 feature").waitFor();
    await editor.shoot("work-import-lost");
    await editor.press("Delete");
    await editor.press("Escape");
    await page.getByLabel("Show ties").waitFor();
    expect((await dataset.info()).layers.map(({ features }) => features)).toEqual([9, 1]);
  });

  test("shows every parcel and area before it takes an overlap", async () => {
    const { editor, page, areas } = await start("no-overlaps");
    await editor.tool("a");
    await editor.click(27, 17, 63, 17, 63, 43, 27, 43, 27, 17);
    await editor.push("Take it…");
    await editor.see("Take 936.00 m² from 9 features?");
    const rows = await page.getByRole("dialog").locator("tbody tr").allInnerTexts();
    const losses = { 1: 9, 2: 90, 3: 9, 4: 60, 6: 60, 7: 9, 8: 90, 9: 9 };
    expect(rows.sort()).toEqual(
      [
        ...Object.entries(losses).map(([key, area]) => `parcels/${key}\t${area}.00 m²\t${600 - area}.00 m²`),
        "parcels/5\t600.00 m²\tnothing",
      ].sort(),
    );
    await editor.shoot("work-take");
    await editor.press("Enter");
    expect(await areas()).toEqual(NINE);
    await editor.push("Take it…");
    await editor.push("Take it all");
    await soon(areas).toMatchObject({ 1: 591, 2: 510, 4: 540, 10: 936 });
  });

  test.skipIf(!hasServer)("shows the true dataset, user and connection, and catches up", async () => {
    const target = new URL(await newDatabase());
    const store = await open(target.href);
    const sockets = new Set<{ destroy(): void }>();
    let isDown = false;
    const relay = createServer((near) => {
      if (isDown) return void near.destroy();
      const far = connect(Number(target.port), target.hostname);
      for (const socket of [near, far]) sockets.add(socket.on("error", () => undefined));
      near.pipe(far).pipe(near);
    }).listen(0, "127.0.0.1");
    await once(relay, "listening");
    const relayed = await open(
      Object.assign(new URL(target), { port: (relay.address() as { port: number }).port }).href,
    );
    for (const name of ["town", "village"]) await store.import(name, SEEDS);
    const { token } = await store.addUser("ana", { role: "editor" });
    const { url, close } = await serve(relayed, { port: 0 });
    try {
      const stalled = await start();
      const { page, ...editor } = await openEditor("town", { url });
      await page.getByLabel("Token").fill(token);
      await editor.push("Sign in");
      await editor.live();
      await editor.select(45, 30, "parcels/5");
      await page.getByLabel("use", { exact: true }).fill("school");
      await page.getByLabel("Dataset").selectOption("village");
      await editor.shoot("work-leave");
      await editor.push("Stay");
      await editor.push("Sign out");
      await editor.push("Stay");
      expect(await page.getByLabel("Dataset").inputValue()).toBe("town");
      await editor.push("Save");
      await editor.see("Saved: Change");

      await stalled.editor.select(45, 30, "parcels/5");
      const stall = proxy.fault("delay answer", /events/);
      isDown = true;
      for (const socket of sockets) socket.destroy();
      await change(stalled.dataset, "parcels/5", { use: "park" });
      await change(await store.dataset("town"), "parcels/5", { use: "park" });
      for (const one of [editor, stalled.editor]) await one.see("Not live");
      await editor.shoot("work-not-live");
      isDown = false;
      stall.end();
      for (const one of [page, stalled.page])
        await soon(() => one.getByLabel("use", { exact: true }).inputValue()).toBe("park");
      await editor.live();

      const header = () => page.locator(".sidebar > header").boundingBox();
      const before = await header();
      await store.addUser("ben", { role: "admin" });
      await store.dropUser("ana");
      await editor.see("You are signed out");
      await editor.shoot("work-signed-out");
      expect(await header()).toEqual(before);
    } finally {
      await close();
      await Promise.all([store.close(), relayed.close()]);
      relay.close();
    }
  });
});
