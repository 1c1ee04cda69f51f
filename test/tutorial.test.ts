import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../scripts/postgres.mjs";
import { hasServer, newDatabase, scratchFile } from "./support/database.js";
import { stopHost } from "./support/host.js";
import { followGuide, newHome } from "./support/manual.js";

/** scripts/try-package.mjs names a folder in which it has installed the package. There npx is the real one. */
const installed = process.env.TEST_INSTALLED_IN;

test("the tutorial's commands print what it quotes", async () => {
  const home = installed ?? newHome();
  const database = hasServer ? await newDatabase(installed && "TEMPLATE template0") : scratchFile("embedded");
  if (!hasServer) onTestFinished(() => stopHost(database));
  await followGuide("docs/guides/tutorial.md", {
    home,
    database,
    replace: { 8081: String(await freePort()) },
    prelude: installed && "",
  });
  for (const file of ["town.html", "town.gpkg"]) expect(existsSync(join(home, file)), file).toBe(true);
});
