import { describe, expect, test } from "vitest";
import { refusalOf } from "../../web/src/words.js";
import { hasBrowser } from "../support/browser.js";
import { NINE, soon, useClerk } from "../support/clerk.js";
import { findingsOf } from "../support/database.js";
import { plot } from "../support/service.js";

test("a refusal speaks of corners and boundaries, not of their numbers", () => {
  const say = (message) => refusalOf({ code: "edges-cross", severity: "error", subjects: [], message });
  expect(say("operation 1 (reshapeEdge): edge:3 and edge:12 would meet away from their ends")).toBe(
    "A boundary and another boundary would meet away from their ends.",
  );
  expect(say("node:7 would lie on edge:2")).toBe("A corner would lie on a boundary.");
});

describe.skipIf(!hasBrowser)("drawing in the editor", () => {
  const { db, proxy, start } = useClerk();

  test("traces boundaries, closes an area against its neighbours, and takes typed coordinates", async () => {
    const { editor, page, dataset, areas, field, selected } = await start("no-overlaps");
    const typeIn = async (...positions) => {
      for (const position of positions) await page.keyboard.type(`${position}\n`);
    };
    // A triangle of 100 m² sticks out to the east, so a straight side would overlap it.
    await dataset.edit({ operations: [{ op: "insert", layer: "parcels", geometry: plot(90, 20, 100, 30, 90, 40) }] });
    await field("Show parcels").uncheck();
    await editor.tool("a");
    await editor.press("r");
    await editor.click(90, 50);
    await editor.see("The layer parcels was hidden");
    await editor.click(100, 30, 90, 10, 105, 10, 105, 50);
    await soon(() => field("Size so far").textContent()).toContain("Area 500.00 m²");
    await editor.shoot("draw-traced");
    await editor.press("Enter");
    await selected("parcels/11");
    await editor.press("r");

    // It begins inside parcels/1, and ends on the west side of parcels/7.
    await editor.tool("j");
    await editor.click(5, 10, -10, 10, -10, 50, 0, 50);
    await editor.shoot("draw-adjoin");
    await editor.press("Enter");
    await selected("parcels/12");

    await editor.tool("a");
    await typeIn("500000, 5000000", "@0, -10.125", "north");
    await editor.see("Type two numbers");
    await editor.shoot("draw-typed");
    await editor.press("Control+a");
    await typeIn("500020,5 4999989,875", "@0 10.125", "");
    await selected("parcels/13");
    await editor.tool("e");
    await typeIn("500030, 5000020", "@6, 4");
    await soon(areas).toEqual({ ...NINE, 1: 720, 5: 480, 10: 100, 11: 500, 12: 400, 13: 207.5625 });
    expect(await findingsOf(dataset)).toEqual([]);
  });

  test("loses no typed corner, carries none into the next drawing, and doubts a far one", async () => {
    const { editor, page, areas, field, selected } = await start();
    await editor.tool("a");
    await page.keyboard.type("5000060, 500000\n");
    await editor.see("seems to have north before east");
    await editor.press("Control+a");
    await page.keyboard.type("500000, 5000060\n@0, 10\n@30, 0\n@0, -");
    await editor.push("Finish");
    await editor.see("Type two numbers");
    await field("Coordinates").fill("@0, -10");
    await editor.push("Finish");
    await selected("parcels/10");

    await page.keyboard.type("500000, 5000000\n@5");
    await editor.push("Discard");
    await editor.press("Control+z");
    expect(await page.getByText("The drawing is discarded").count()).toBe(0);
    await editor.push("Discard");
    await page.keyboard.type("600000, 5000000\n");
    await editor.see("Check its digits");
    await page.keyboard.type("\n@10, 0\n@0, 10\n\n");
    await selected("parcels/11");
    expect(await areas()).toEqual({ ...NINE, 10: 300, 11: 50 });
  });

  test("keeps the positions that are typed while a save is under way", async () => {
    const { name, editor, page, selected } = await start();
    const held = proxy.fault("delay answer", /POST .*changesets$/);
    await editor.tool("p");
    await page.keyboard.type("500001, 5000001\n");
    await held.reached;
    await page.keyboard.type("500002, 5000002\n500003.");
    held.end();
    await selected("parcels/11");
    await page.keyboard.type("5, 5000003\n");
    await selected("parcels/12");
    const points = `SELECT ST_X(geom) AS x FROM topo_${name}.layer_parcels WHERE ST_Dimension(geom) = 0 ORDER BY 1`;
    expect((await db.rows(points)).map(({ x }) => x)).toEqual([500_001, 500_002, 500_003.5]);
  });

  test("splits the parcel and not the road, knows its own split, and asks before merging what does not touch", async () => {
    const { editor, page, dataset, areas, field, selected } = await start();
    const road = "LINESTRING(500000 5000030, 500090 5000030)";
    await dataset.edit({ operations: [{ op: "insert", layer: "roads", geometry: road }] });
    await field("Show roads").waitFor();
    await editor.tool("s");
    await editor.click(40, 15, 40, 45, 40, 45);
    await selected("parcels/10");
    expect(await areas()).toEqual({ ...NINE, 5: 400, 10: 200 });

    await editor.press("v");
    await editor.select(75, 10, "parcels/3");
    await field("use").fill("school");
    await editor.press("Escape");
    await editor.tool("s");
    await editor.click(70, -5, 70, 25, 70, 25);
    await selected("parcels/11");
    await editor.push("Go on");
    await editor.push("Save");
    await editor.see("Saved: Change parcels/3");

    await editor.tool("s");
    await editor.click(10, -5, 10, 45, 10, 45);
    await editor.see("Which feature is to be split?");
    await editor.shoot("draw-which");
    await page.getByRole("alert").getByRole("button", { name: "parcels/1" }).click();
    await selected("parcels/12");

    await editor.press("v");
    await editor.select(45, 10, "parcels/2");
    await page.keyboard.down("Shift");
    await editor.select(45, 50, "2 features");
    await page.keyboard.up("Shift");
    await editor.press("m");
    await editor.see("in 2 separate parts");
    await editor.shoot("draw-apart");
    await editor.push("Merge anyway");
    await soon(async () => (await areas())[2]).toBe(1200);
    expect((await dataset.info()).layers.find(({ name }) => name === "roads").features).toBe(1);
  });
});
