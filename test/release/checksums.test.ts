/** The migration that gives the datasets of release 0.1.0 their checksums, on a database that has not been left in peace. */
import { gunzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { briefAudit, damage } from "../support/damage.js";
import { hasServer, scratchFile, unique, useStore } from "../support/database.js";
import { fixture, opened, query, released } from "../support/released.js";

const db = useStore();

const addPoint = (dataset, layer) => dataset.edit({ operations: [{ op: "insert", layer, geometry: "POINT(1 1)" }] });

/** Alters a feature that a changeset has written and one that none has, and expects both to be found and the first to be restored. */
async function expectGuarded(store, dataset) {
  const altered = await damage(
    store,
    dataset,
    `UPDATE feature f SET properties = jsonb_build_object('use', 'x' || id) WHERE id IN (
       (SELECT min(id) FROM feature WHERE layer = 'parcels' AND id IN (SELECT feature FROM history WHERE change = 'updated')),
       (SELECT min(id) FROM feature WHERE id NOT IN (SELECT feature FROM history)))
     RETURNING layer || '/' || key AS name, id IN (SELECT feature FROM history) AS edited`,
  );
  expect(await damage(store, dataset, "SELECT FROM _history WHERE checksum IS NULL")).toEqual([]);
  expect(altered.map(({ edited }) => edited).sort()).toEqual([false, true]);
  expect(await briefAudit(dataset)).toEqual(altered.map(({ name }) => `properties-altered ${name}`).sort());
  expect((await dataset.repair()).steps).toContainEqual(
    expect.objectContaining({ subject: altered.find(({ edited }) => edited).name, action: "restore its properties" }),
  );
}

test("the features of an old dump are guarded once it is restored", async () => {
  const dataset = await db.store.restore(unique(), scratchFile("old.dump", gunzipSync(fixture("cadastre.dump"))));
  await expectGuarded(db.store, dataset);
});

describe.skipIf(!hasServer)("the migration", () => {
  test("moves a counter that is stuck behind a key of 16 digits", async () => {
    const store = await opened(
      await released(`
        UPDATE topo_terrain.feature SET key = '1000000000000000' WHERE id = (SELECT min(id) FROM topo_terrain.feature);
        UPDATE topo_terrain.layer SET last_key = 999999999999999`),
    );
    const [{ layer }] = (await store.sql("SELECT layer FROM topo_terrain.feature ORDER BY id")).rows;
    expect((await addPoint(await store.dataset("terrain"), layer)).created).toEqual([`${layer}/1000000000000001`]);
  });

  test("keeps what was wrong before in sight, and one damaged dataset keeps nobody from the others", async () => {
    const store = await opened(
      await released(`
        ALTER VIEW topo_cadastre.layer_parcels RENAME use TO purpose;
        CREATE VIEW public.mine AS SELECT purpose FROM topo_cadastre.layer_parcels;
        UPDATE topo_terrain.feature SET version = 9 WHERE id = (SELECT min(id) FROM topo_terrain.feature);
        CREATE OR REPLACE VIEW topo_sketch.lineage AS SELECT *, 1 AS more FROM topo_sketch._descent;
        CREATE VIEW public.stuck AS SELECT more FROM topo_sketch.lineage;
        DROP TABLE topo_terrace.history CASCADE; DROP SCHEMA topo_blocks CASCADE`),
    );
    const [blocks, cadastre, sketch, terrace, terrain] = await store.datasets();
    const codesOf = async (dataset) => [...new Set((await briefAudit(dataset)).map((line) => line.split(" ")[0]))];
    expect(await Promise.all([blocks, cadastre, terrace, terrain].map(codesOf))).toEqual([
      ["table-damaged"],
      [],
      ["table-damaged"],
      ["history-differs"],
    ]);
    expect((await store.sql("SELECT count(purpose) FROM mine")).rows).toEqual([{ count: 9 }]);
    expect(await terrain.repair({ apply: true })).toMatchObject({ ok: true });
    await expectGuarded(store, cadastre);

    // Its routines are still the old ones, which would write features without their checksums.
    await expect(addPoint(sketch, "marks")).rejects.toMatchObject({
      hint: expect.stringContaining("topostore repair"),
    });
    expect((await sketch.repair({ apply: true })).unrepaired[0].message).toContain(
      "without breaking view public.stuck",
    );
    await store.sql("DROP VIEW stuck");
    expect(await sketch.repair({ apply: true })).toMatchObject({ ok: true });
    await addPoint(sketch, "marks");
    expect(await briefAudit(sketch)).toEqual([]);
  });

  test("goes through where a coordinate system is gone, and the dataset works again once that is back", async () => {
    const store = await opened(
      await released(`CREATE TABLE public.saved AS SELECT s.* FROM spatial_ref_sys s JOIN topostore.dataset USING (srid) WHERE name = 'cadastre';
        DELETE FROM spatial_ref_sys WHERE srid IN (SELECT srid FROM saved)`),
    );
    const cadastre = await store.dataset("cadastre");
    expect((await cadastre.repair({ apply: true })).unrepaired[0].hint).toContain("Copy its row of spatial_ref_sys");
    await store.sql("INSERT INTO spatial_ref_sys TABLE saved");
    expect(await cadastre.repair({ apply: true })).toMatchObject({ ok: true });
    expect((await store.sql("SELECT sum(cost) FROM topo_cadastre.network_drive")).rows).toEqual([{ sum: 30 }]);
  });

  test("leaves the owner, editors and readers their rights, also if a superuser runs it", async () => {
    const [owner, editor, reader] = ["owner", "editor", "reader"].map((role) => unique(`topostore_${role}`));
    const url = await released(`
      ${[owner, editor, reader].map((role) => `CREATE ROLE ${role} LOGIN PASSWORD 'x';`).join("")}
      ALTER SCHEMA topo_sketch OWNER TO ${owner};
      DO $$ DECLARE object text; BEGIN FOR object IN
        SELECT 'TABLE ' || oid::regclass FROM pg_class WHERE relnamespace = 'topo_sketch'::regnamespace AND relkind IN ('r', 'v')
        UNION ALL SELECT 'FUNCTION ' || oid::regprocedure FROM pg_proc WHERE pronamespace = 'topo_sketch'::regnamespace
      LOOP EXECUTE 'ALTER ' || object || ' OWNER TO ${owner}'; END LOOP; END $$;
      GRANT SELECT, UPDATE ON topostore.dataset TO ${owner}, ${editor}; GRANT USAGE ON SCHEMA topo_sketch TO ${editor}, ${reader};
      GRANT ALL ON ALL TABLES IN SCHEMA topo_sketch TO ${editor}; GRANT SELECT ON ALL TABLES IN SCHEMA topo_sketch TO ${reader}`);
    const roles = [owner, editor, reader].join();
    onTestFinished(() => query(url, `DROP OWNED BY ${roles} CASCADE; DROP ROLE ${roles}`));
    const superuser = await opened(url);
    const as = async (username) =>
      (await opened(Object.assign(new URL(url), { username, password: "x" }).href)).dataset("sketch");
    await addPoint(await as(editor), "marks");
    await superuser.sql("DROP VIEW topo_sketch.lineage");
    expect(await (await as(owner)).repair({ apply: true })).toMatchObject({ ok: true });
    expect(await briefAudit(await as(reader))).toEqual([]);
  });
});
