import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { hasServer, useStore } from "../support/database.js";
import { rectangle, useService } from "../support/service.js";

describe.skipIf(!hasBrowser || !hasServer)("the editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);
  const signedIn = async (name, token) => {
    const editor = await openEditor(name);
    await editor.page.getByLabel("Token").fill(token);
    await editor.push("Sign in");
    await editor.live();
    return editor;
  };

  test("an admin adds a user, grants and revokes, and that user is offered only what they may do", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.edit({
      operations: [{ op: "insert", layer: "districts", key: "west", geometry: rectangle(-10, -10, 60, 70) }],
    });
    const admin = await signedIn(name, (await db.store.addUser("boss", { role: "admin" })).token);
    const field = (label) => admin.page.getByLabel(label, { exact: false }).locator("visible=true").last();
    const rightsOf = async (user) => (await db.store.users()).find((one) => one.name === user).grants;

    await admin.select(-5, 30, "districts/west");
    await admin.page.getByRole("tab", { name: "Users" }).click();
    await admin.page.getByText("Add a user").click();
    await admin.page.getByRole("textbox", { name: "Name", exact: true }).fill("<i>west</i> office");
    await field("Role").selectOption("editor");
    await admin.page.getByRole("combobox", { name: "Layers" }).selectOption("some");
    await admin.page.getByRole("checkbox", { name: "parcels", exact: true }).check();
    await admin.push("Use the selected feature");
    await admin.shoot("users-add");
    await admin.push("Add the user");
    const token = await admin.page.getByLabel("Token of <i>west</i> office").inputValue();
    await admin.see(`editor of ${name} (parcels; in districts/west)`);
    await admin.shoot("users-added");
    expect(await rightsOf("<i>west</i> office")).toMatchObject([
      { role: "editor", dataset: name, layers: ["parcels"], area: "districts/west", grantedBy: "boss" },
    ]);

    const { page, ...clerk } = await signedIn(name, token);
    const isOffered = (label) => page.getByRole("button", { name: label }).first().isEnabled();
    const use = page.getByLabel("use", { exact: true });
    await clerk.see("You may edit parcels in districts/west");
    expect(await page.getByRole("tab", { name: /Users|Fields/ }).count()).toBe(0);
    expect([await isOffered(/^parcels/), await isOffered(/^districts ?\d/)]).toEqual([true, false]);
    expect(await page.getByLabel("New layer").isVisible()).toBe(false);
    await clerk.select(75, 30, "parcels/6");
    await clerk.see("It does not lie wholly in your area.");
    expect([await use.isEditable(), await isOffered("Delete")]).toEqual([false, false]);
    await clerk.shoot("users-limited");
    await clerk.select(-5, 30, "districts/west");
    expect([await isOffered("Split"), await isOffered("Delete")]).toEqual([false, false]);
    await clerk.select(45, 30, "parcels/5");
    expect([await use.isEditable(), await isOffered("Delete")]).toEqual([true, true]);
    const outlined = (x, y) =>
      page.evaluate(
        ([left, top]) =>
          document.querySelector(".own-area canvas").getContext("2d").getImageData(left, top, 1, 1).data[3] > 0,
        clerk.pixel(x, y),
      );
    expect([await outlined(60, 30), await outlined(45, 30)]).toEqual([true, false]);
    await clerk.drop({ "more.geojson": "{}" });
    expect(await page.getByRole("dialog").getByRole("option").allTextContents()).toEqual([name, "parcels"]);
    await clerk.shoot("users-import");
    await clerk.push("Cancel");
    await clerk.tool("A");
    await clerk.click(50, -5, 70, -5, 70, -20);
    await clerk.press("Enter");
    await clerk.see("This is outside your rights");
    await clerk.shoot("users-outside");
    await clerk.push("Discard");
    await use.fill("school");

    await admin.page.getByRole("button", { name: /^Revoke editor/ }).click();
    await admin.push("Revoke it");
    await clerk.see("You no longer have a grant for this dataset");
    await admin.see("No grants.");
    await admin.push("Grant…");
    await field("Role").selectOption("editor");
    await admin.push("Grant");
    await admin.see("Granted to <i>west</i> office.");
    await admin.push("New token");
    await admin.push("Make it");
    const renewed = await admin.page.getByLabel("Token of <i>west</i> office").inputValue();

    await clerk.push("Save");
    await page.getByLabel("Token").fill(renewed);
    await clerk.push("Sign in");
    await clerk.see("Saved: Change");
    await expect.poll(() => isOffered(/^districts ?\d/)).toBe(true);
    expect((await dataset.log())[0]).toMatchObject({ author: "<i>west</i> office", updated: ["parcels/5"] });

    await admin.push("Drop");
    await admin.push("Drop it");
    await clerk.see("You are signed out");
  });
});
