import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { useStore } from "../support/database.js";
import { useService } from "../support/service.js";

const soon = (ask) => expect.poll(ask, { timeout: 20_000 });

describe.skipIf(!hasBrowser)("a register in the editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);

  async function splitMiddle(editor) {
    await editor.live();
    await editor.tool("s");
    await editor.click(42, 17, 42, 43);
    await editor.press("Enter");
  }
  const piece = (page, letter, field) =>
    page.getByRole("group", { name: `Piece ${letter}` }).getByLabel(field, { exact: true });

  test("numbers the pieces, asks for the deed, shows the lineage and goes back to any day", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.setLayer("parcels", { register: true });
    await dataset.edit({
      effective: "2020-01-15",
      operations: [{ op: "update", feature: "parcels/5", properties: { use: "orchard" } }],
    });
    const editor = await openEditor(name);
    const { page } = editor;
    const register = async (day) => {
      await page.getByLabel("Takes effect on").fill(day);
      await editor.shoot("register-deed");
      await editor.push("Register");
    };
    await splitMiddle(editor);
    await piece(page, "A", "Key").fill("5a");
    await piece(page, "B", "Key").fill("5b");
    await piece(page, "B", "use").fill("yard");
    await editor.shoot("register-pieces");
    await editor.press("Enter");
    await page.getByLabel("Record").fill("Plan 12");
    await register("2020-01-01");
    await editor.see("A later deed stands in the way");
    await editor.push("Try again");
    await register("2020-03-01");
    await editor.see("parcels/5 is split");
    expect(await dataset.log({ record: "Plan 12" })).toMatchObject([
      { effective: "2020-03-01", deleted: ["parcels/5"] },
    ]);
    expect(
      await db.rows(
        `SELECT key, use, ST_Area(geom) AS area FROM topo_${name}.layer_parcels WHERE key ~ '^5' ORDER BY 1`,
      ),
    ).toEqual([
      { key: "5a", use: "orchard", area: 240 },
      { key: "5b", use: "yard", area: 360 },
    ]);

    await dataset.edit({
      effective: "2021-01-01",
      operations: [{ op: "merge", features: ["parcels/5b", "parcels/6"], key: "10" }],
    });
    await editor.press("v");
    await editor.select(70, 30, "parcels/10");
    const family = page.getByRole("region", { name: "Lineage" }).getByRole("button");
    await soon(() => family.allTextContents()).toEqual(["5", "6", "5b", "10"]);
    await family.first().click();
    await editor.shoot("register-lineage");

    await dataset.edit({ effective: "2022-01-01", operations: [{ op: "delete", feature: "parcels/1" }] });
    await soon(async () => (await editor.colourAt(8, 5))[3]).toBe(0);
    await page.getByLabel("In law on").fill("2020-02-01");
    await soon(async () => (await editor.colourAt(8, 5))[3]).toBeGreaterThan(0);
    await editor.select(50, 30, "parcels/5");
    await editor.see("Go back to today to change it.");
    await soon(() => family.allTextContents()).toEqual(["5", "5a", "5b", "10"]);
    await editor.shoot("register-past");
    await editor.push("Back to today");
    await editor.select(50, 30, "parcels/10");
  });

  test("makes a register with a key field, and asks for the deed of an import into it", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.edit({ operations: [{ op: "update", feature: "parcels/1", properties: { lot: "1" } }] });
    const editor = await openEditor(name);
    const { page } = editor;
    const layer = async () => (await dataset.info()).layers[0];
    await editor.live();
    await page.getByRole("tab", { name: "Fields" }).click();
    await page.getByText("Change the layer").click();
    await page.getByLabel("Key field").selectOption("number");
    await editor.push("Tie");
    await editor.see(/"number"|“number”/);
    await editor.shoot("register-mismatch");
    await page.getByLabel("Key field").selectOption("lot");
    await editor.push("Tie");
    await soon(layer).toMatchObject({ keyField: "lot" });
    await editor.push("Make it a register");
    await editor.see("It is a register");
    await editor.shoot("register-fields");

    const ring = "500100 5000000, 500110 5000000, 500110 5000010, 500100 5000000";
    await editor.drop({ "parcels.csv": `use,wkt\npark,"POLYGON((${ring}))"\n` });
    await editor.push("Import");
    await editor.push("Add them anyway");
    await page.getByLabel("Record").fill("Plan 30");
    await page.getByLabel("Takes effect on").fill("2021-05-06");
    await editor.shoot("register-import");
    await editor.push("Register");
    await soon(() => dataset.log({ record: "Plan 30" })).toMatchObject([
      { effective: "2021-05-06", created: ["parcels/10"] },
    ]);
  });

  test("splits in a layer whose values must be unique", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.addRule({ rule: "unique", layers: ["parcels"], field: "number" });
    const editor = await openEditor(name);
    await splitMiddle(editor);
    await editor.push("Give the pieces their values…");
    await piece(editor.page, "A", "number").fill("005/1");
    await editor.shoot("register-unique");
    await editor.press("Enter");
    await editor.see("parcels/5 is split");
    expect(
      await db.rows(`SELECT key, number FROM topo_${name}.layer_parcels WHERE number ~ '^005' ORDER BY 2`),
    ).toEqual([
      { key: "5", number: "005" },
      { key: "10", number: "005/1" },
    ]);
  });
});
