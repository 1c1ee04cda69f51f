/** A dump restores in a later version, which a folder with more migrations stands for. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { stateOf } from "../../scripts/fixtures/state.mjs";
import { restoreDataset } from "../../src/commands/restore/restore.js";
import { newestVersion } from "../../src/db/schema/migrate.js";
import { findingsOf, projectPath, scratchFile, unique, useStore } from "../support/database.js";

const db = useStore();
const VERSION = newestVersion();
const originals = {};

beforeAll(async () => {
  for (const kind of ["cadastre", "terrace"]) {
    const dataset = await db.store.restore(unique(), projectPath(`test/release/fixtures/0.1.0/${kind}.dump`));
    const path = scratchFile("a.dump");
    await dataset.dump(path);
    originals[kind] = { text: gunzipSync(readFileSync(path)).toString(), state: await stateOf(db.store, dataset.name) };
  }
});

/** `scripts` are those for dumps, by how many versions they are ahead. */
async function restoreLater(text, scripts = {}, name = unique()) {
  const migrations = scratchFile("migrations");
  mkdirSync(join(migrations, "dumps"), { recursive: true });
  writeFileSync(join(migrations, `${VERSION + 10}_later.sql`), "");
  for (const [ahead, sql] of Object.entries(scripts))
    writeFileSync(join(migrations, "dumps", `${VERSION + Number(ahead)}_later.sql`), sql);
  await restoreDataset(db.database, name, scratchFile("old.dump", text), migrations);
  expect(await findingsOf(await db.store.dataset(name))).toEqual([]);
  return stateOf(db.store, name);
}

test("a table or a column that has been added since needs no script", async () => {
  const { text, state } = originals.terrace;
  const older = text
    .replace(/"_descent":\[.*?\],/, "")
    .replace(/,"is_adaptive".*?\]/, "]")
    .replace(/"layer","bytes":\d+\}\n((?:.*?\t){6}f).*\n/, (_, row) => `"layer","bytes":${row.length + 1}}\n${row}\n`);
  expect(older).not.toMatch(/_descent|is_adaptive/);
  expect(await restoreLater(older)).toEqual(state);
});

test.each(["cadastre", "terrace"])(
  "the scripts since a dump of %s alter its tables and settings, in order",
  async (kind) => {
    const { text, state } = originals[kind];
    const older = text
      .replace('"id","author","message"', '"id","who","message"')
      .replaceAll(/(?<=[,{]|"table":)"_descent"/g, '"family"')
      .replace('"resolution":', '"cell":');
    const scripts = {
      0: "SELECT 1 / 0",
      2: "ALTER TABLE changeset RENAME who TO person; ALTER TABLE family RENAME TO _descent",
      10: `ALTER TABLE changeset RENAME person TO author;
      UPDATE _dump SET header = jsonb_set(header, '{dataset,resolution}', to_jsonb((header #> '{dataset,cell}')::numeric / 10))`,
    };
    expect(await restoreLater(older, scripts)).toEqual({ ...state, info: { ...state.info, resolution: 1e-7 } });
  },
);

test("a dump that still does not fit after the scripts restores nothing", async () => {
  const name = unique();
  for (const script of ["ALTER TABLE feature ADD more text", "CREATE TABLE spatial_ref_sys (srid text)"])
    await expect(restoreLater(originals.terrace.text, { 1: script }, name)).rejects.toMatchObject({
      code: "file-malformed",
    });
  await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
});
