import { describe, expect, test } from "vitest";
import { hasBrowser } from "../support/browser.js";
import { NINE, soon, useClerk } from "../support/clerk.js";

describe.skipIf(!hasBrowser)("survey input in the editor", () => {
  const { db, start } = useClerk();

  test("a traverse outlasts a reload and a refusal", async () => {
    const { name, editor, page, field, selected, reload } = await start();
    const type = (text) => page.keyboard.type(text);
    const legs = page.getByRole("list", { name: "Legs" }).getByRole("listitem");
    await editor.tool("a");
    await type("500000, 5000000\n");
    await editor.push("Traverse");
    await type("S 95 E\n20\n");
    await editor.see('Leg 1 has the bearing "S 95 E"');
    await field("Bearing").fill("S 0-00-00 E");
    await type("\n");
    await field("Leg").selectOption("Left, by chord");
    await field("Bearing").focus();
    await type("90\n30\n30\n");
    await soon(() => legs.count()).toBe(2);
    await reload();
    await soon(() => legs.allTextContents()).toEqual(["S 0-00-00 E20", "90chord 30, radius 30, left"]);
    await editor.press("c");
    await type("N\n20\nW\n30.3\n");
    await soon(() => field("Misclosure").textContent()).toBe("Misclosure 0.300 m · 1:339");
    await editor.shoot("survey-traverse");
    await type("\n");
    await editor.see("The traverse does not close");
    await editor.shoot("survey-refused");
    for (const key of ["Backspace", "Backspace", "c"]) await editor.press(key);
    await type("W\n30\n\n");
    await selected("parcels/10");
    await editor.see("The traverse closes exactly");
    const [{ area }] = await db.rows(`SELECT area FROM topo_${name}.feature_curve WHERE key = '10'`);
    expect(area).toBeCloseTo(600 + 450 * (Math.PI / 3 - Math.sqrt(3) / 2), 4);
  });

  test("an area is cut off beside a side", async () => {
    const { editor, areas, field } = await start();
    await editor.select(45, 30, "parcels/5");
    await editor.tool("s");
    await editor.click(30, 20, 30, 40);
    await field("Cut off").fill("150");
    await editor.shoot("survey-cut-off");
    await editor.press("Enter");
    await editor.see("parcels/10 has 150.00 m²");
    await editor.shoot("survey-cut");
    expect(await areas()).toEqual({ ...NINE, 5: 450, 10: 150 });
  });
});
