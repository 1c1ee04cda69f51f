import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { FIRST_NOTICE, haven } from "../support/charts.js";
import { scratchFile, unique, useStore } from "../support/database.js";
import { useService } from "../support/service.js";

describe.skipIf(!hasBrowser)("a chart in the editor", () => {
  const db = useStore();
  const openEditor = useBrowser(useService(db));

  test("has its land and depths coloured and its soundings labelled, and takes an update", async () => {
    const name = unique();
    await db.store.import(name, scratchFile("XX5HAVEN.000", haven()));
    const editor = await openEditor(name, { origin: [10, 54], middle: [0.03, 0.01], scale: 0.0001 });
    await editor.page.evaluate(() => {
      const { fillText } = CanvasRenderingContext2D.prototype;
      window.written = new Set();
      CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
        window.written.add(text);
        fillText.call(this, text, ...place);
      };
    });
    const soon = (ask) => expect.poll(ask, { timeout: 20_000 });
    await editor.live();
    await soon(() => editor.colourAt(0.01, 0.01)).toEqual([0xec, 0xdc, 0xa6, 255]);
    await soon(() => editor.colourAt(0.035, 0.016)).toEqual([0x9f, 0xcb, 0xee, 255]);
    await soon(() => editor.colourAt(0.075, 0.004)).toEqual([0xf8, 0xfc, 0xff, 255]);
    await editor.shoot("chart");

    await editor.drop({ "XX5HAVEN.001": FIRST_NOTICE });
    await editor.push("Import");
    await editor.see("0 created, 4 updated, 1 deleted");
    await editor.shoot("chart-update");
    await editor.push("Take it in");
    await editor.see("Took in XX5HAVEN edition 1, update 1");
    await soon(() => editor.page.evaluate(() => [...window.written])).toEqual(expect.arrayContaining(["11.2", "31"]));
  });
});
