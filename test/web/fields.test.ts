import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { projectPath, useStore } from "../support/database.js";
import { useProxy } from "../support/proxy.js";
import { useService } from "../support/service.js";

const soon = (ask) => expect.poll(ask, { timeout: 20_000 });

describe.skipIf(!hasBrowser)("fields and layers in the editor", () => {
  const db = useStore();
  const http = useService(db);
  const proxy = useProxy(http);
  const openEditor = useBrowser(http);

  async function start(prepare = async (_dataset) => undefined) {
    const { name, dataset } = await http.parcels();
    await prepare(dataset);
    const editor = await openEditor(name, { url: proxy.url });
    const { page } = editor;
    await editor.live();
    const key = (label) => page.getByRole("button", { name: label, exact: true }).press("Enter");
    const layer = async (wanted) => (await dataset.info()).layers.find((one) => one.name === wanted);
    const column = async (field, of = "parcels") =>
      (await db.rows(`SELECT ${field} AS value FROM topo_${name}.layer_${of} ORDER BY id`)).map(({ value }) => value);
    /** Opens a part of the tab Fields, and gives its controls by their labels. */
    const unfold = async (title) => {
      const summary = page.locator(".schema summary", { hasText: title });
      if (!(await summary.evaluate((element) => element.parentElement.hasAttribute("open"))))
        await summary.press("Enter");
      return (label) => page.locator(".schema details[open]").getByLabel(label);
    };
    const shoot = (state) => editor.shoot(`fields-${state}`);
    return { dataset, editor, page, key, layer, column, unfold, shoot };
  }

  test("changes fields and layers, says first what would be lost, and undoes it", async () => {
    const { editor, page, key, layer, column, unfold, shoot } = await start();
    const saved = (changeset) => editor.see(`Saved as #${changeset}.`);
    await page.getByRole("tab", { name: "Fields" }).click();
    let box = await unfold("Add a field");
    await box("Name").fill("sold on/at");
    await box("Type").selectOption("date");
    const lost = proxy.fault("lose answer", /POST .*fields$/);
    await key("Add the field");
    await lost.reached;
    lost.end();
    await saved(2);
    await unfold("sold on/at");
    await key("Index it");
    await editor.see("Date, indexed");

    box = await unfold(/^number/);
    await box("Type").selectOption("integer");
    await key("Retype");
    await editor.see("9 features would lose a value");
    await page.locator(".finding", { hasText: "parcels/5" }).press("Enter");
    await page.getByRole("heading", { name: "parcels/5" }).waitFor();
    await shoot("retype");
    await key("Drop the field…");
    await page.getByRole("dialog").getByText("9 features would lose a value").waitFor();
    await shoot("drop");
    await key("Drop it");
    await saved(4);
    await soon(() => page.locator(".inspector [data-field=number]").count()).toBe(0);
    await key("Undo that");
    await soon(() => page.locator(".inspector [data-field=number]").inputValue()).toBe("005");
    expect((await column("number"))[0]).toBe("001");

    box = await unfold("Change the layer");
    await key("Close it");
    await saved(6);
    await page.getByLabel("New field").waitFor({ state: "hidden" });
    await editor.see("It is closed");
    await box("Geometry").selectOption("area");
    await key("Declare");
    await soon(() => page.locator(".tool.line").isDisabled()).toBe(true);
    await box("Name").fill("lots");
    await key("Rename");
    await page.getByRole("heading", { name: "lots/5" }).waitFor();
    await shoot("layer");
    expect(await layer("lots")).toMatchObject({
      closed: true,
      geometryType: "area",
      fields: [{ name: "use" }, { name: "number", type: "text" }, { name: "sold on/at", type: "date", indexed: true }],
    });
    await key("Drop the layer…");
    await editor.see("9 features would be deleted with it");
    await key("Drop it");
    await page.locator(".inspector").waitFor({ state: "hidden" });
    await key("Undo that");
    await soon(async () => (await layer("lots"))?.features).toBe(9);

    box = await unfold("Create a layer");
    await box("Name").fill("owners");
    await box("Geometry").selectOption("none");
    await key("Create the layer");
    await editor.see("It has no fields yet");
    expect(await layer("owners")).toMatchObject({ geometryType: "none" });
  });

  test("counts before it changes many features, by a condition or from a file", async () => {
    const { dataset, editor, page, key, column, unfold, shoot } = await start();
    const before = await column("use");
    const gardens = before.filter((use) => use === "garden").length;
    await page.getByRole("tab", { name: "Fields" }).click();
    const box = await unfold("Change many features");
    await box(/^Field/).selectOption("use");
    await box("New value").fill("yard");
    await box("Only where").fill("use = 'garden'");
    await key("Count them");
    await editor.see(`${gardens} features picked, of which ${gardens} would change`);
    await shoot("update");
    await dataset.renameField("parcels", "use", "zone");
    await editor.see("Count again");
    expect(await column("zone")).toEqual(before);
    await key("Count them");
    await key(`Change ${gardens} features`);
    await editor.see("Saved as #3");
    expect(await column("zone")).toEqual(before.map((use) => (use === "garden" ? "yard" : use)));

    await box("Values from").selectOption("file");
    await box("Only where").fill("");
    const buffer = Buffer.from("parcel,zone,owner\n1,Grünland,Town\n3,field,\n");
    await box(/^CSV file/).setInputFiles({ name: "new.csv", mimeType: "text/csv", buffer });
    await box("Column with the keys").fill("parcel");
    await key("Count them");
    await editor.see("It would add the field owner");
    await key("Change 2 features");
    await editor.see("Saved as #4");
    expect((await column("zone")).slice(0, 3)).toEqual(["Grünland", "yard", "field"]);
  });

  test("follows a colleague's renames in the form, the table, the legend and the map", async () => {
    const { dataset, editor, page, column, shoot } = await start();
    await editor.push("Labels and colours of parcels");
    await page.getByLabel("Colour parcels by").selectOption("use");
    await editor.push("Table of parcels");
    await page.getByLabel("Filter", { exact: true }).fill("use <> 'use'");
    await editor.press("Enter");
    await editor.push("use");
    await editor.select(45, 30, "parcels/5");
    await page.locator("[data-field=use]").fill("orch");
    await dataset.renameField("parcels", "use", "land use");
    await dataset.renameLayer("parcels", "lots");
    await page.getByRole("heading", { name: "lots/5" }).waitFor();
    await page.keyboard.type("ard");
    await shoot("renamed");
    await editor.press("Enter");
    await editor.see("Saved: Change lots/5");
    expect((await column('"land use"', "lots"))[4]).toBe("orchard");
    await page.getByRole("grid", { name: "lots" }).getByText("orchard").waitFor();
    await page.getByLabel("Legend of lots").getByText("orchard").waitFor();
    expect(await page.getByLabel("Filter", { exact: true }).inputValue()).toBe(`"land use" <> 'use'`);
    expect(await page.locator("[aria-sort]").innerText()).toBe("land use");
    await soon(async () => (await editor.colourAt(15, 50))[3]).toBeGreaterThan(0);

    await page.locator("[data-field=number]").fill("kept");
    await dataset.dropLayer("lots");
    await editor.see("has removed lots/5");
    expect(await page.getByLabel("number of lots/5").inputValue()).toBe("kept");
    await page.getByRole("grid").waitFor({ state: "hidden" });
  });

  test("offers a code list, shows a refusal at its field, and takes the values of new features and rows", async () => {
    const { dataset, editor, page, key, column, shoot } = await start(async (dataset) => {
      await dataset.createLayer("owners", { geometryType: "none" });
      await dataset.addField("owners", "name", { type: "text" });
      await dataset.addRule({ rule: "required", layers: ["owners"], field: "name" });
      await dataset.addRule({ rule: "required", layers: ["parcels"], field: "number" });
    });
    const uses = [...new Set(await column("use"))];
    await editor.select(45, 30, "parcels/5");
    await page.getByRole("tab", { name: "Audit" }).click();
    await key("Rules");
    await key("New rule…");
    const rule = (label) => page.locator(".review form:visible").getByLabel(label);
    await rule(/^Rule/).selectOption("one-of");
    await rule(/^Field/).selectOption("use");
    await rule("Values").fill(uses.join());
    expect([await rule(/^Only where/).count(), await rule("Others only where").count()]).toEqual([1, 1]);
    await key("Add the rule");
    await soon(() => page.locator("select[data-field=use] option").allTextContents()).toEqual(["", ...uses]);
    const number = page.locator(".inspector [data-field=number]");
    expect(await number.getAttribute("aria-required")).toBe("true");
    await number.fill("");
    await number.press("Enter");
    await soon(() => number.getAttribute("aria-invalid")).toBe("true");
    expect(await page.locator(`#${await number.getAttribute("aria-describedby")}`).innerText()).toContain("no value");
    await shoot("refused");
    await key("Revert");

    await page.locator(".map").focus();
    await editor.tool("p");
    await editor.click(45, -10);
    await key("Give its values…");
    const dialog = page.getByRole("dialog");
    await dialog.getByLabel("use").selectOption("garden");
    await dialog.getByLabel("number").fill("010");
    await shoot("values");
    await editor.press("Enter");
    await page.getByRole("heading", { name: "parcels/10" }).waitFor();
    expect((await column("use || number")).at(-1)).toBe("garden010");

    await page.getByRole("tab", { name: "Layers" }).click();
    await key("Table of owners");
    await key("Add a row");
    await dialog.getByLabel("Key").fill("A1");
    await editor.press("Enter");
    await dialog.getByText('has no value for "name"').waitFor();
    await editor.press("Escape");
    await editor.see("What you typed for a new feature of owners");
    await key("Go on");
    await dialog.getByLabel("name").fill("Parish");
    await editor.press("Enter");
    await page.getByRole("heading", { name: "owners/A1" }).waitFor();
    await key("Close");
    await page.getByLabel("Find", { exact: true }).fill("parish");
    await editor.press("Enter");
    await page.locator(".inspector [data-field=name]").fill("Town");
    await editor.press("Enter");
    await page.getByRole("grid").getByText("Town").waitFor();
    await shoot("table");
    await editor.push("Delete");
    await editor.see("No rows");
    expect((await dataset.log({ limit: 1 }))[0].deleted).toEqual(["owners/A1"]);
  });

  test("warns before features are added twice, and counts before it takes in a delivery", async () => {
    const { dataset, editor, page, key, column, shoot } = await start();
    const delivery = JSON.parse(readFileSync(projectPath("seeds/parcels.geojson"), "utf8"));
    delivery.features[0].properties.use = "shop";
    delivery.features.pop();
    await editor.drop({ "parcels.geojson": JSON.stringify(delivery) });
    await key("Import");
    await editor.see("pass “Next delivery”");
    await page.getByLabel("Number the features").check();
    await key("Import");
    await editor.see("has 9 features already, and this adds 8");
    await shoot("twice");
    await page.getByLabel("Number the features").uncheck();
    await page.getByLabel("Next delivery").check();
    await key("Import");
    await editor.see("0 created, 1 updated, 1 deleted, 7 unchanged");
    await shoot("sync");
    expect((await dataset.info()).changeset).toBe(1);
    await key("Take it in");
    await editor.see("Took in the delivery");
    expect(await column("use")).toEqual(delivery.features.map(({ properties }) => properties.use));

    const shapes = delivery.features.map(({ geometry }) => geometry).reverse();
    for (const [i, feature] of delivery.features.entries()) feature.geometry = shapes[i];
    await editor.drop({ "parcels.geojson": JSON.stringify(delivery) });
    await page.getByLabel("Next delivery").check();
    await key("Import");
    await editor.see("If the keys are right, pass “Accept the keys as they are”");
    await page.getByLabel("Accept the keys as they are").check();
    await key("Import");
    await editor.see("0 created, 8 updated, 0 deleted, 0 unchanged");
  });
});
