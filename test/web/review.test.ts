import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { hasServer, useStore } from "../support/database.js";
import { plot, rectangle, useService } from "../support/service.js";

const soon = (ask) => expect.poll(ask, { timeout: 20_000 });
const insert = (key, geometry) => ({ op: "insert", layer: "parcels", key, geometry });
const setUse = (key, use) => ({ op: "update", feature: `parcels/${key}`, properties: { use } });

describe.skipIf(!hasBrowser)("reviewing in the editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);

  async function start(tab, ...changesets) {
    const { name, dataset } = await http.parcels();
    for (const operations of changesets) await dataset.edit({ operations });
    const editor = await openEditor(name);
    const { page } = editor;
    await editor.live();
    await page.getByRole("tab", { name: tab }).click();
    const shoot = (state) => editor.shoot(`review-${state}`);
    const key = async (name) => page.getByRole("button", { name, exact: true }).press("Enter");
    const findings = () => page.locator(".finding:visible").allInnerTexts();
    const centre = () =>
      /#([\d.]+),([\d.]+)/
        .exec(page.url())
        .slice(1)
        .map((value) => Math.round(value % 100_000));
    return { dataset, editor, page, shoot, key, findings, centre };
  }

  test("opens a changeset, and undoes the one that was aimed at after showing what that changes", async () => {
    const merge = { op: "merge", features: ["parcels/5", "parcels/6"] };
    const { dataset, editor, page, shoot, key } = await start("History", [merge, setUse(5, "<b>yard</b>")]);
    const cells = (name) => page.getByRole("table", { name }).locator("tbody :is(th, td)").allInnerTexts();
    const undoes = async () => (await dataset.log({ limit: 1 }))[0].undoes;
    /** Whether some pixel of the map has the colour of an outline. */
    const isDrawn = (colour) =>
      page.evaluate(
        (wanted) =>
          [...document.querySelectorAll(".map canvas")].some((canvas) =>
            new Uint32Array(
              canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer,
            ).includes(wanted),
          ),
        Buffer.from(`${colour}ff`, "hex").readUInt32LE(),
      );

    await page.getByRole("button", { name: /#2 ·/ }).press("Enter");
    await soon(() => cells("parcels/5")).toEqual(["(area)", "600 m²", "1,200 m²", "use", "farmland", "<b>yard</b>"]);
    await soon(() => isDrawn("b0368c")).toBe(true);
    await shoot("changeset");
    await page.getByRole("checkbox", { name: "Before" }).press("Space");
    await soon(async () => [await isDrawn("b0368c"), await isDrawn("17854a")]).toEqual([false, true]);
    await editor.press("Escape");
    await soon(() => isDrawn("17854a")).toBe(false);
    expect(await page.locator(":focus").innerText()).toContain("#2 ·");

    await page.getByRole("button", { name: "Undo changeset 2" }).hover();
    await dataset.edit({ operations: [setUse(1, "orchard")] });
    await editor.see("Show 1 newer changeset");
    await page.mouse.down();
    await page.mouse.up();
    await editor.see("Undo changeset 2?");
    await soon(() => cells("parcels/5")).toEqual(["(area)", "1,200 m²", "600 m²", "use", "<b>yard</b>", "farmland"]);
    expect(await undoes()).toBeUndefined();
    await shoot("undo");
    await key("Undo it");
    await editor.see("undone by #4");
    expect([await undoes(), await page.getByRole("button", { name: "Undo changeset 2" }).count()]).toEqual([2, 0]);
    await shoot("undone");

    await dataset.undo(4);
    await dataset.edit({ operations: [setUse(1, "garden")] });
    await editor.see("#6 ·");
    expect(await page.locator(".undone small").allInnerTexts()).toEqual([
      expect.stringMatching(/^#4 .* undone by #5$/),
    ]);
    await key("Undo changeset 3");
    await page
      .getByRole("alert")
      .getByText(/parcels\/1 changed again in changeset 6/)
      .waitFor();
    expect(await page.getByRole("button", { name: "Undo it" }).count()).toBe(0);
    expect(await cells("parcels/1")).toEqual(["use", "housing", "orchard"]);
    await shoot("blocked");
  });

  test("names the parcels of findings, shows overlaps and gaps, cleans after a preview, and adds rules", async () => {
    const { dataset, editor, page, shoot, key, findings, centre } = await start("Audit", [
      insert("a", rectangle(1000, 0, 1030, 20)),
      insert("b", plot(1030.05, 10, 1060, 0, 1060, 20)),
      insert("c", rectangle(89, 0, 120, 20)),
      { op: "delete", feature: "parcels/5" },
    ]);
    await key("Run an audit");
    await soon(findings).toEqual(["A near miss\nA corner of parcels/b comes within 0.05 m of a side of parcels/a."]);
    await page.getByRole("button", { name: "A near miss" }).press("Enter");
    await soon(centre).toEqual([1030, expect.closeTo(10, -1.5)]);
    await shoot("findings");
    await editor.press("Delete");

    await key("Overlaps and gaps");
    await key("Show overlaps and gaps");
    await soon(findings).toEqual([
      "Overlap\nparcels/3 and parcels/c share 20.00 m².",
      "Gap\n600.00 m² beside parcels/1, parcels/2, parcels/3, parcels/4 and 4 more.",
    ]);
    await page.getByRole("button", { name: /^Gap/ }).press("Enter");
    await soon(() => centre()[0]).toBe(45);
    await shoot("coverage");

    await key("Rules");
    await key("New rule…");
    await key("Add the rule");
    await editor.see("Not added: the data breaks it in 1 place.");
    expect([await findings(), await dataset.rules()]).toEqual([[expect.stringMatching(/parcels\/c by 20 m²/)], []]);
    await shoot("rule-refused");
    await page.getByRole("combobox", { name: "Rule" }).selectOption("min-size");
    await page.getByRole("spinbutton", { name: "Size" }).fill("400");
    await key("Add the rule");
    await key("Add it with 1 exception");
    await editor.see("Added min-size on parcels, with 1 exception.");
    expect(await dataset.rules()).toMatchObject([{ rule: "min-size", size: 400, exceptions: 1 }]);
    await key("Drop rule min-size on parcels");
    await shoot("rules");
    await key("Drop it");
    await editor.see("It has no rules yet.");

    await key("New rule…");
    await page.getByRole("combobox", { name: "Rule" }).selectOption("one-of");
    await page.getByRole("combobox", { name: "Field" }).selectOption("use");
    await page.getByLabel("Values").fill("housing, orchard");
    await page.locator("summary:visible").press("Enter");
    await page.getByRole("textbox", { name: "Only where", exact: true }).fill("number = '001'");
    await shoot("rule-form");
    await key("Add the rule");
    await editor.see("Added one-of on use of parcels.");
    expect(await dataset.rules()).toMatchObject([{ values: ["housing", "orchard"], where: "number = '001'" }]);

    await key("Clean");
    await key("Preview");
    await editor.see("It would mend 1 overlap.");
    await dataset.setLayer("parcels", { register: true });
    await editor.see("Make a new preview.");
    await key("Preview");
    await soon(findings).toContainEqual(expect.stringMatching(/parcels\/(3|c) loses 20.00 m², from 6[02]0.00 m² to/));
    expect(await dataset.overlaps("parcels")).toHaveLength(1);
    await shoot("clean");
    await key("Clean parcels");
    await page.getByLabel("Record").fill("Order 4");
    await key("Register");
    await editor.see("Mended 1 overlap.");
    expect(await dataset.log({ record: "Order 4" })).toMatchObject([{ kind: "clean" }]);
    expect(await dataset.overlaps("parcels")).toEqual([]);
    expect((await dataset.info()).layers[0].features).toBe(11);
  });

  test("lists every repair of an import, and goes to one in the new dataset", async () => {
    const { editor, page, shoot, key, findings, centre } = await start("Audit");
    const features = Array.from({ length: 120 }, (_, i) => ({
      type: "Feature",
      id: `knot${i}`,
      properties: {},
      geometry: plot(20 * i, 0, 20 * i + 10, 10, 20 * i + 10, 0, 20 * i, 10),
    }));
    const crs = { type: "name", properties: { name: "EPSG:32633" } };
    await editor.drop({ "knots.geojson": JSON.stringify({ type: "FeatureCollection", crs, features }) });
    await page.getByRole("dialog").getByLabel("Dataset").fill(`knots_${Date.now()}`);
    await editor.push("Import");
    await editor.see("120 repaired");
    await shoot("import");
    await key("Show more");
    expect(await findings()).toHaveLength(120);
    await page.getByRole("dialog").getByLabel("Filter").fill("knot117");
    await page.getByRole("button", { name: /knot117/ }).press("Enter");
    await page.getByRole("heading", { name: "knots/knot117" }).waitFor();
    await soon(() => centre()[0]).toBe(2345);
    expect(await page.locator(".finding:focus").innerText()).toContain("knot117");
    await shoot("last-import");
  });

  test.skipIf(!hasServer)("lets only an admin change rules or clean", async () => {
    const { name, home, dataset } = await http.parcels();
    await dataset.addRule({ rule: "no-gaps", layers: ["parcels"] });
    const { token } = await db.store.addUser("survey", { role: "editor" });
    const headers = { authorization: `Bearer ${token}` };
    expect((await http.call("POST", `${home}/clean?layer=parcels`, undefined, headers)).status).toBe(403);
    const { page, ...editor } = await openEditor(name);
    await page.getByLabel("Token").fill(token);
    await editor.push("Sign in");
    await page.getByRole("tab", { name: "Audit" }).click();
    await editor.push("Rules");
    await editor.see("no-gaps on parcels");
    expect(await page.getByRole("button", { name: /^(Clean|New rule|Drop rule)/ }).count()).toBe(0);
  });
});
