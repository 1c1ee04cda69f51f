import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { hasBrowser, useBrowser } from "../support/browser.js";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { useService } from "../support/service.js";

describe.skipIf(!hasBrowser || !hasServer)("the editor", () => {
  const db = useStore();
  const http = useService(db);
  const openEditor = useBrowser(http);

  test("offers an editor no redo of an exception and no new dataset, and asks for a token when the role is gone", async () => {
    const { name, dataset } = await http.parcels();
    await dataset.addRule({ rule: "no-gaps", layers: ["parcels"] });
    await dataset.edit({
      operations: [{ op: "delete", feature: "parcels/5" }],
      exceptions: [{ rule: 1, at: [500_045, 5_000_030], reason: "a lake" }],
    });
    const { token } = await db.store.addUser("survey", { role: "editor", dataset: name });
    const { page, ...editor } = await openEditor(name);
    const signIn = async () => {
      await page.getByLabel("Token").fill(token);
      await editor.push("Sign in");
    };
    await signIn();
    await editor.live();
    await page.getByRole("tab", { name: "History" }).click();
    await editor.push("Undo changeset 2");
    await editor.push("Undo it");
    await editor.see("Undone.");
    await editor.see("Undo #2");
    expect(await page.getByRole("button", { name: "Undo changeset 3" }).count()).toBe(0);
    expect(await page.getByRole("button", { name: /^Redo/ }).isEnabled()).toBe(false);

    await editor.drop({ "more.geojson": readFileSync(projectPath("seeds/parcels.geojson")) });
    expect(await page.getByRole("dialog").getByRole("option").allTextContents()).toEqual([name]);

    await page.goto(`${http.url}/healthz`);
    await db.store.drop(name);
    await page.goto(http.url);
    await signIn();
    await editor.see("has no role");
  });
});
