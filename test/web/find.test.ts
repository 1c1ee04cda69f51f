import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { useStore } from "../support/database.js";
import { rectangle, useService } from "../support/service.js";

const soon = (ask) => expect.poll(ask, { timeout: 20_000 });

describe.skipIf(!hasBrowser)("finding and reading in the map editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);

  /** The nine parcels, and far to their east a row of lots of growing size. */
  async function start(lots = 0) {
    const { name, dataset } = await http.parcels();
    const operations = Array.from({ length: lots }, (_, i) => ({
      op: "insert",
      layer: "parcels",
      geometry: rectangle(1000 + 20 * i, 0, 1015 + 20 * i, 10 + i),
      properties: { use: "orchard", number: String(100 + i), owner: i === 55 ? "Mühlen <b>AG</b>" : null },
    }));
    if (lots > 0) await dataset.edit({ operations });
    const editor = await openEditor(name);
    await editor.live();
    const { page } = editor;
    const heading = (text) => page.getByRole("heading", { name: text }).waitFor();
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    const middle = () => Number(/#([\d.]+)/.exec(page.url())?.[1]) - 500_000;
    return { dataset, editor, page, heading, focused, middle };
  }

  test("finds values and coordinates, reads sizes, and follows neighbours through a merge, by keyboard", async () => {
    const { dataset, editor, page, heading, focused, middle } = await start(56);
    await editor.press("/");
    await page.keyboard.type("garden");
    await soon(() => page.getByRole("listbox").getByRole("option").allTextContents()).toEqual(
      [2, 4, 9].map((n) => `00${n} parcels/${n} use: garden`),
    );
    await editor.press("ArrowDown");
    await editor.shoot("search");
    await editor.press("Enter");
    await heading("parcels/4");
    await soon(() => page.locator(".size > *").allTextContents()).toEqual([
      "Area",
      "600.00 m²",
      "Perimeter",
      "100.000 m",
    ]);

    const neighbours = page.getByRole("region", { name: "Neighbours" }).getByRole("button");
    await neighbours.last().focus();
    await dataset.edit({ operations: [{ op: "merge", features: ["parcels/2", "parcels/5"] }] });
    await soon(() => neighbours.allTextContents()).toEqual([
      "001 parcels/1 30.000 m",
      "002 parcels/2 20.000 m",
      "007 parcels/7 30.000 m",
    ]);
    expect(await focused()).toMatch("parcels/7");
    await editor.shoot("neighbours");
    await editor.press("Enter");
    await heading("parcels/7");

    // Enter comes before the answer.
    await editor.press("/");
    await page.keyboard.insertText("muhlen <b>");
    await editor.press("Enter");
    await heading("parcels/65");
    await soon(middle).toBeCloseTo(2107.5, 0);

    await editor.press("/");
    await page.keyboard.insertText("5000050 500075");
    await editor.see("Read as y, x");
    await editor.press("Enter");
    await heading("parcels/9");
    await soon(middle).toBeCloseTo(75, 0);
    await editor.shoot("place");
    await page.getByRole("combobox", { name: "Find" }).fill("nowhere");
    await editor.see("Nothing was found.");

    await page.getByRole("tab", { name: "Layers" }).focus();
    await editor.press("ArrowRight");
    await page.getByRole("tabpanel", { name: "History" }).waitFor();
    expect([await focused(), await page.locator('[role=tab][tabindex="0"]').count()]).toEqual(["History", 1]);
  });

  test("has a table that sorts, filters and turns pages, linked to the map both ways", async () => {
    const { dataset, editor, page, heading, middle } = await start(56);
    const table = page.getByRole("region", { name: "Table" });
    const keys = () => table.locator("td:first-child").allTextContents();
    await editor.press("b");
    await editor.see("1–50 of 65");
    await table.getByRole("button", { name: "Area" }).click();
    await soon(async () => (await keys())[0]).toBe("10");
    await editor.press("Enter");
    await soon(async () => (await keys()).slice(0, 2)).toEqual(["65", "64"]);
    await editor.push("Next page");
    await editor.see("51–65 of 65");

    await editor.select(45, 50, "parcels/8");
    await soon(() => table.getByRole("row", { selected: true }).locator("td").allTextContents()).toEqual([
      "8",
      "600.00 m²",
      "housing",
      "008",
      "",
    ]);
    await editor.shoot("table");
    await table.getByLabel("In view").check();
    await editor.see("1–9 of 9");
    await table.getByLabel("In view").uncheck();

    await table.getByLabel("Filter").fill("ues = 'garden'");
    await editor.press("Enter");
    await table.getByText(/no field "ues"/).waitFor();
    await editor.shoot("table-refused");
    await table.getByLabel("Filter").fill("use = 'orchard' AND number < 103");
    await editor.press("Enter");
    await soon(keys).toEqual(["12", "11", "10"]);
    await table.locator('tr[tabindex="0"]').focus();
    await editor.press("ArrowDown");
    await editor.press("Enter");
    await heading("parcels/11");
    await soon(middle).toBeCloseTo(1027.5, 0);

    await dataset.edit({ operations: [{ op: "delete", feature: "parcels/12" }] });
    await soon(keys).toEqual(["11", "10"]);
    await editor.press("ArrowDown");
    await editor.press("Delete");
    await editor.press("Shift+Enter");
    await heading("2 features");
    expect((await dataset.info()).layers[0].features).toBe(64);
    await editor.shoot("table-filtered");
    await editor.press("Escape");
    await table.waitFor({ state: "hidden" });
  });

  test("labels and colours a layer by its fields, with a legend that follows edits and outlasts a reload", async () => {
    const { dataset, editor, page } = await start();
    await page.evaluate(() => {
      const { prototype } = CanvasRenderingContext2D;
      const { fillText } = prototype;
      window.written = new Set();
      prototype.fillText = function (text, ...rest) {
        window.written.add(text);
        fillText.call(this, text, ...rest);
      };
    });
    const written = () => page.evaluate(() => [...window.written].sort());
    await editor.push("Labels and colours of parcels");
    await page.getByLabel("Label parcels by").selectOption("number");
    await page.getByLabel("Colour parcels by").selectOption("use");
    await soon(written).toEqual(Array.from({ length: 9 }, (_, i) => `00${i + 1}`));
    const legend = page.getByRole("list", { name: "Legend of parcels" }).getByRole("listitem");
    await soon(() => legend.allTextContents()).toEqual(["farmland 3", "garden 3", "housing 3"]);
    const swatch = (use) =>
      legend
        .filter({ hasText: use })
        .locator("i")
        .evaluate(({ style }) => style.background.match(/\d+/g).map(Number));
    const expectColour = async (x, y, use) =>
      soon(async () => (await editor.colourAt(x, y)).slice(0, 3)).toEqual(
        (await swatch(use)).map((value) => expect.closeTo(value, -0.7)),
      );
    await expectColour(35, 5, "garden");
    await expectColour(35, 25, "farmland");
    const garden = await swatch("garden");

    await dataset.edit({
      operations: [{ op: "update", feature: "parcels/5", properties: { use: "church", number: "5a" } }],
    });
    await soon(() => legend.allTextContents()).toEqual(["church 1", "farmland 2", "garden 3", "housing 3"]);
    await expectColour(35, 25, "church");
    await soon(written).toContain("5a");
    expect(await swatch("garden")).toEqual(garden);
    await editor.shoot("legend");

    await dataset.edit({
      operations: Array.from({ length: 11 }, (_, i) => ({
        op: "insert",
        layer: "parcels",
        geometry: rectangle(8 * i, -20, 8 * i + 8, -5),
        properties: { price: 1000 * i },
      })),
    });
    await page.reload();
    await legend.getByText("No value").waitFor();
    await editor.push("Labels and colours of parcels");
    await page.getByLabel("Colour parcels by").selectOption("price");
    await soon(() => legend.locator("span").allTextContents()).toEqual([
      "0 to 2,000",
      ...[2, 4, 6].map((n) => `over ${n},000 to ${n + 2},000`),
      "over 8,000 to 10,000",
      "No value",
    ]);
    await expectColour(36, -10, "over 2,000");
    await editor.shoot("legend-ranges");
  });
});
