/**
 * The public surface, as text in snapshots/, which `vitest -u` renews. A change that breaks a name of the released
 * manual needs its upgrade step in the changelog.
 */
import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { profiles } from "../../src/index.js";
import { CODES } from "../../src/problems/codes.js";
import { projectPath, useStore } from "../support/database.js";
import { describeCommands } from "./surface/cli.js";
import { describeRoutes } from "./surface/http.js";
import { describeLibrary } from "./surface/library.js";
import { describeSchemas } from "./surface/sql.js";

const db = useStore();

function describeNames() {
  const sources = readdirSync(projectPath("src"), { recursive: true })
    .filter((path) => path.endsWith(".ts"))
    .map((path) => readFileSync(projectPath(`src/${path}`), "utf8"))
    .join();
  const sections = {
    Codes: Object.entries(CODES).map(([code, { kind }]) => `${code} (${kind})`),
    Profiles: profiles().map(({ name }) => name),
    "Environment variables": sources.match(/\bTOPOSTORE_\w+/g),
    "Headers of answers": sources.match(/(?<=")topostore-\w+(?=")/gi).map((name) => name.toLowerCase()),
    Metrics: sources.match(/(?<=name: ")topostore_\w+/g),
  };
  return Object.entries(sections)
    .map(([title, names]) => [title, ...new Set(names.sort())].join("\n  "))
    .join("\n\n");
}

test.each([
  ["library", () => describeLibrary({ Code: "one of the codes in names.txt" })],
  ["cli", describeCommands],
  ["http", describeRoutes],
  ["sql", () => describeSchemas(db.store)],
  ["names", describeNames],
])("the public surface is as its snapshot has it: %s", async (part, describe) => {
  await expect(`${await describe()}\n`).toMatchFileSnapshot(`snapshots/${part}.txt`);
});
