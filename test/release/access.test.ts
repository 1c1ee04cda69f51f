/** The migration that ends roles with their dataset, and ties exceptions to their changeset. */
import { expect, test } from "vitest";
import { hasServer, unique } from "../support/database.js";
import { opened, released } from "../support/released.js";

test.skipIf(!hasServer)("a role whose dataset is gone ends, and rules and their exceptions stay", async () => {
  const writer = unique("writer");
  const store = await opened(
    await released(`
      INSERT INTO topostore.account VALUES ('boss', 'admin', NULL, 'a'), ('left', 'admin', 'dropped', 'b');
      CREATE ROLE ${writer}; GRANT ALL ON ALL TABLES IN SCHEMA topo_cadastre TO ${writer};
      ALTER TABLE topo_terrain.rule DROP CONSTRAINT rule_pkey CASCADE; DROP TABLE topo_terrace.rule_exception CASCADE`),
  );
  expect(await store.users()).toMatchObject([
    {
      name: "boss",
      role: "admin",
      dataset: null,
      grants: [{ role: "admin", dataset: null, layers: null, area: null }],
    },
    { name: "left", role: "none", dataset: null, grants: [] },
    {
      name: "survey",
      role: "editor",
      dataset: "cadastre",
      grants: [{ role: "editor", dataset: "cadastre" }],
      expires: null,
    },
  ]);
  const rights = await store.sql(
    "SELECT has_table_privilege($1, 'topo_cadastre._withdrawn_exception', 'INSERT') AS may",
    [writer],
  );
  await store.sql(`DROP OWNED BY ${writer}; DROP ROLE ${writer}`);
  expect(rights.rows).toEqual([{ may: true }]);

  const cadastre = await store.dataset("cadastre");
  expect((await cadastre.rules()).map(({ exceptionsBy }) => exceptionsBy)).toEqual(["admin", "admin"]);
  expect(await cadastre.undo(5)).toMatchObject({ created: expect.arrayContaining(["parcels/5"]) });
  expect(await cadastre.exceptions()).toMatchObject([{ reason: "a lake" }]);

  // The damage to these two has held up nobody.
  expect(await (await store.dataset("terrain")).repair({ apply: true })).toMatchObject({ ok: true });
  expect((await (await store.dataset("terrace")).audit({ jobs: 1 })).ok).toBe(false);
});

test.skipIf(!hasServer)(
  "policies on history, and rights to its columns, hold for the view that replaces it",
  async () => {
    const [clerk, viewer] = [unique("clerk"), unique("viewer")];
    const store = await opened(
      await released(`
      CREATE ROLE ${clerk}; CREATE ROLE ${viewer}; GRANT USAGE ON SCHEMA topo_cadastre, topo_sketch TO ${clerk}, ${viewer};
      GRANT SELECT ON topo_cadastre.history TO ${clerk}; GRANT SELECT (key) ON topo_sketch.history TO ${viewer};
      ALTER TABLE topo_cadastre.history ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON topo_cadastre.history USING (key = '5')`),
    );
    const seenBy = async (role, query) => (await store.sql(`SET LOCAL ROLE ${role}; ${query}`)).rows;
    const keys = await seenBy(clerk, "SELECT DISTINCT key FROM topo_cadastre.history");
    const listed = await seenBy(viewer, "SELECT count(key) >= 0 AS may FROM topo_sketch.history");
    await store.sql(`DROP OWNED BY ${clerk}, ${viewer}; DROP ROLE ${clerk}, ${viewer}`);
    expect([keys, listed]).toEqual([[{ key: "5" }], [{ may: true }]]);
    expect((await (await store.dataset("cadastre")).audit({ jobs: 1 })).ok).toBe(true);
  },
);
