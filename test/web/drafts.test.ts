import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { useService } from "../support/service.js";

const soon = (ask) => expect.poll(ask, { timeout: 20_000 });
const at = (x, y) => [500_000 + x, 5_000_000 + y];
const line = (...corners) => ({ type: "LineString", coordinates: corners });

describe.skipIf(!hasBrowser || !hasServer)("drafts in the editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);

  async function openAs(who, role, dataset) {
    const { token } = await db.store.addUser(who, { role, dataset });
    const editor = await openEditor(dataset);
    const { page } = editor;
    await page.getByLabel("Token").fill(token);
    await editor.push("Sign in");
    await editor.live();
    return {
      ...editor,
      tab: (name) => page.getByRole("tab", { name }).click(),
      tabs: () => page.getByRole("tab").allTextContents(),
      steps: () => page.locator(".draft-review footer button:enabled").allTextContents(),
      async isIn(draft) {
        await page.waitForURL((url) => url.searchParams.get("draft") === draft);
        await editor.live();
        expect(await page.locator(".draft-badge strong").allTextContents()).toEqual(draft ? [`Draft ${draft}`] : []);
      },
      async split(...xy) {
        await editor.tool("s");
        await editor.click(...xy);
        await editor.press("Enter");
      },
    };
  }

  const areasOf = async (name) =>
    Object.fromEntries(
      (await db.rows(`SELECT key, ST_Area(geom) AS area FROM topo_${name}.layer_parcels`)).map(Object.values),
    );
  const NINE = Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8, 9].map((key) => [key, 600]));

  test("a subdivision goes from drawing to merge under two accounts", async () => {
    const { name, dataset } = await http.parcels();
    for (const rule of ["no-overlaps", "no-gaps"]) await dataset.addRule({ rule, layers: ["parcels"] });
    await dataset.setLayer("parcels", { register: true });
    await dataset.protect({ layers: ["parcels"] });
    const [survey, registry] = await Promise.all([
      openAs("survey", "contributor", name),
      openAs("registry", "reviewer", name),
    ]);
    expect(await survey.page.getByRole("toolbar").count()).toBe(0);
    await survey.shoot("draft-offer");
    await survey.push("Start a draft…");
    await survey.page.getByLabel("Name").fill("lot-5");
    await survey.page.getByLabel("What it is for").fill("Divide lot 5");
    await survey.shoot("draft-start");
    await survey.push("Start");
    await survey.isIn("lot-5");
    expect(await survey.tabs()).toEqual(["Layers", "Review", "History", "Audit", "Drafts"]);

    await survey.split(42, 17, 42, 43);
    for (const [letter, key] of [
      ["A", "5a"],
      ["B", "5b"],
    ])
      await survey.page
        .getByRole("group", { name: `Piece ${letter}` })
        .getByLabel("Key", { exact: true })
        .fill(key);
    await survey.press("Enter");
    await survey.see("parcels/5 is split");
    await survey.tab("Review");
    await survey.see("Ready to submit");
    expect(await survey.steps()).toEqual(["Submit…", "Discard…"]);
    await survey.shoot("draft-ready");
    await survey.push("Submit…");
    await survey.shoot("draft-submit");
    await survey.push("Submit");
    await soon(survey.steps).toEqual(["Discard…"]);

    await registry.tab("Drafts");
    const waiting = registry.page
      .getByRole("region", { name: "Waiting for review" })
      .getByRole("button", { name: /^lot-5/ });
    await waiting.waitFor();
    await registry.select(50, 30, "parcels/5");
    await registry.page.getByRole("region", { name: "Changed in drafts" }).getByText("lot-5").waitFor();
    await registry.shoot("draft-list");
    await waiting.click();
    await registry.isIn("lot-5");
    await soon(registry.steps).toEqual(["Approve…", "Return…"]);
    expect(await registry.page.locator(".transfers td").allTextContents()).toEqual([
      ...["parcels/5", "parcels/5a", "240 m²"],
      ...["parcels/5", "parcels/5b", "360 m²"],
    ]);
    await registry.push("Return…");
    await registry.page.getByLabel("Comment").fill("The eastern piece is a yard.");
    await registry.push("Return");
    await registry.see("Returned by registry");

    await survey.tab("Drafts");
    await survey.tab("Review");
    await survey.see("The eastern piece is a yard.");
    await survey.press("v");
    await survey.select(50, 30, "parcels/5b");
    await survey.page.getByLabel("use", { exact: true }).fill("yard");
    await survey.shoot("draft-returned");
    await survey.press("Enter");
    await survey.see("Saved: Change parcels/5b");
    await survey.push("Submit…");
    await survey.push("Submit");
    await soon(survey.steps).toEqual(["Discard…"]);

    await registry.page.reload();
    await registry.isIn("lot-5");
    await registry.see("yard");
    await registry.shoot("draft-review");
    await registry.push("Approve…");
    await registry.push("Approve");
    await registry.see("Ready to merge");
    expect(await areasOf(name)).toEqual(NINE);
    await registry.push("Merge…");
    await registry.page.getByLabel("Record").fill("Plan 12");
    await registry.push("Register");
    await registry.isIn(null);
    await registry.see("Merged lot-5 as changeset");
    await survey.see("The draft lot-5 has been merged");
    await survey.shoot("draft-ended");
    expect(await areasOf(name)).toEqual({ ...NINE, 5: undefined, "5a": 240, "5b": 360 });
    expect(await dataset.log({ record: "Plan 12" })).toMatchObject([
      { kind: "merge", author: "registry", authors: ["survey"], approvers: ["registry"], message: "Divide lot 5" },
    ]);
    expect(await db.rows(`SELECT key FROM topo_${name}.layer_parcels WHERE use = 'yard'`)).toEqual([{ key: "5b" }]);
  });

  test("a protected layer leads into a draft, whose conflicts and findings are mended", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.addRule({ rule: "no-gaps", layers: ["parcels"] });
    const rival = await dataset.createDraft("road");
    await rival.edit({ operations: [{ op: "moveVertex", at: at(60, 40), to: at(64, 40) }] });
    await dataset.protect({ layers: ["parcels"], approvals: 0 });
    const clerk = await openAs("clerk", "editor", name);
    const { page } = clerk;
    await clerk.select(50, 30, "parcels/5");
    await page.getByLabel("use", { exact: true }).fill("orchard");
    await clerk.press("Escape");
    await clerk.split(42, 17, 42, 43);
    await clerk.see("This needs a draft");
    await clerk.shoot("draft-required");
    await clerk.push("Go on in a draft…");
    await page.getByLabel("Name").fill("road");
    await clerk.push("Go on");
    await clerk.see('has a draft "road" already');
    await page.getByLabel("Name").fill("plan");
    await clerk.shoot("draft-carry");
    await clerk.push("Go on");
    await clerk.isIn("plan");
    await page.getByRole("alert").getByRole("button", { name: "Save" }).click();
    await clerk.see('The draft "road" has changed parcels/5 too');
    await clerk.shoot("draft-overlap");
    await clerk.push("Go on");
    await page.getByRole("complementary").getByRole("button", { name: "Save" }).click();
    await clerk.see("Saved: Change parcels/5");

    // The other draft goes in first, and has moved the side that the cut ends on.
    await rival.edit({
      operations: [
        { op: "moveVertex", at: at(64, 40), to: at(60, 44) },
        { op: "update", feature: "parcels/5", properties: { use: "lane" } },
      ],
    });
    await rival.merge();
    await clerk.tab("Review");
    await clerk.see("2 conflicts with the dataset");
    expect(await clerk.steps()).toEqual(["Discard…"]);
    await clerk.shoot("draft-conflicts");
    const conflicts = page.getByRole("list", { name: "Conflicts" }).getByRole("button");
    await conflicts.filter({ hasText: '"use"' }).click();
    await soon(() => page.locator(".at-issue > *").allTextContents()).toEqual(["use", "orchard", "lane"]);
    await clerk.shoot("draft-conflict-field");
    await clerk.press("Escape");
    await conflicts.filter({ hasText: "ends on a side" }).click();
    await clerk.shoot("draft-conflict-ground");
    await clerk.push("Take the draft’s");
    await clerk.see("1 conflict with the dataset");
    await conflicts.click();
    await clerk.push("Take the draft’s");
    await clerk.see("Ready to submit");

    await page.getByRole("button", { name: "Delete" }).click();
    await clerk.see("1 finding to mend");
    await clerk.shoot("draft-finding");
    await page.getByRole("button", { name: "Undo" }).click();
    await clerk.see("Ready to submit");
    await clerk.push("Merge…");
    await page.getByRole("dialog").getByRole("button", { name: "Merge" }).click();
    await clerk.isIn(null);
    // Only the side that the cut ends on has gone back.
    expect(await areasOf(name)).toEqual({ ...NINE, 5: 360, 10: 240, 6: 660, 9: 540 });
    expect(await db.rows(`SELECT key FROM topo_${name}.layer_parcels WHERE use = 'orchard'`)).toEqual([{ key: "5" }]);
  });

  test("unsaved work stays with its draft, also if another takes that name", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.protect({ approvals: 0 });
    const clerk = await openAs("drawer", "editor", name);
    const { page } = clerk;
    page.on("dialog", (dialog) => dialog.accept());
    await clerk.tool("e");
    await clerk.drag(60, 30, 66, 30);
    await clerk.push("Go on in a draft…");
    await page.getByLabel("Name").fill("plan");
    await clerk.push("Start");
    await clerk.isIn("plan");
    const inDraft = page.url();
    await page.goto(inDraft.replace("&draft=plan", ""));
    await clerk.isIn(null);
    expect(await page.getByText("Not saved").count()).toBe(0);
    await page.goto(inDraft);
    await clerk.see("Not saved yet: Reshape");
    await clerk.push("Save");
    await clerk.tab("History");
    await clerk.see("#1 · drawer");
    await clerk.press("v");
    await clerk.tool("e");
    await clerk.drag(30, 20, 36, 24);
    await clerk.see("Saved: Move a corner");

    await dataset.protect({ off: true });
    await dataset.edit({ operations: [{ op: "split", feature: "parcels/7", line: line(at(10, 35), at(10, 65)) }] });
    await clerk.tab("Review");
    await clerk.push("Update the draft");
    await clerk.see("up to date");
    await clerk.press("v");
    await clerk.select(5, 50, "parcels/10");
    await clerk.see("This draft has not changed it.");
    await page.getByLabel("use", { exact: true }).fill("pond");
    await dataset.draft("plan").merge();
    const namesake = await dataset.createDraft("plan");
    expect(await areasOf(name)).toEqual({ ...NINE, 1: 720, 5: 540, 6: 540, 7: 400, 10: 200 });
    await clerk.push("Take it into another draft…");
    await page.getByLabel("Name").fill("next");
    await clerk.push("Go on");
    await clerk.isIn("next");
    expect(await page.getByLabel("use", { exact: true }).inputValue()).toBe("pond");
    expect((await namesake.info()).changeset).toBe(0);

    await clerk.tab("Drafts");
    await page.getByRole("button", { name: /^plan/ }).click();
    await clerk.push("Take it into plan");
    await clerk.isIn("plan");
    const well = { type: "Feature", properties: {}, geometry: { type: "Point", coordinates: [15, 45.15] } };
    await clerk.drop({ "wells.geojson": JSON.stringify({ type: "FeatureCollection", features: [well] }) });
    await clerk.push("Import");
    await clerk.push("Show them");
    expect([(await namesake.diff()).created, (await dataset.info()).layers.length]).toEqual([["wells/1"], 1]);

    const delivery = JSON.parse(readFileSync(projectPath("seeds/parcels.geojson"), "utf8"));
    delivery.features[0].properties.use = "shop";
    await clerk.drop({ "parcels.geojson": JSON.stringify(delivery) });
    await page.getByLabel("Next delivery").check();
    for (const label of ["Import", "Take it in"]) await clerk.push(label);
    await clerk.see("Took in the delivery");
    await clerk.press("Escape");
    expect((await dataset.draft("plan").diff()).updated).toEqual(["parcels/1"]);

    await clerk.tab("Review");
    const address = page.url();
    for (const label of ["Discard…", "Discard it and go on", "Discard it"]) await clerk.push(label);
    await clerk.isIn(null);
    await page.goto(address);
    await clerk.see("The draft plan has been discarded");
    expect(await page.getByRole("toolbar").count()).toBe(0);
    await page.goto(address.replace("draft=plan", "draft=No+such"));
    await clerk.see("has no draft “No such”");
  });
});
