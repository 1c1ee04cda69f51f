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
  expect(await store.users()).toEqual([
    { name: "boss", role: "admin", dataset: null },
    { name: "left", role: "none", dataset: null },
    { name: "survey", role: "editor", dataset: "cadastre" },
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
