/** Users call a dataset's functions by their full names, from any search path. */
import { expect, test } from "vitest";
import { unique, useStore } from "../support/database.js";

const db = useStore();

/** Bodies in standard SQL are bound when they are made. Those given as text look their tables up when they run. */
const UNBOUND = `
  WITH RECURSIVE open AS (
    SELECT oid, proname, prosrc FROM pg_proc WHERE pronamespace = $1::regnamespace AND prorettype <> 'trigger'::regtype
      AND coalesce(proconfig::text, '') !~ 'search_path'),
  calls AS (
    SELECT proname AS caller, oid, proname, prosrc FROM open WHERE proname !~ '^_'
    UNION SELECT caller, open.* FROM calls JOIN pg_depend ON objid = calls.oid AND classid = 'pg_proc'::regclass
      JOIN open ON open.oid = refobjid)
  SELECT DISTINCT caller || ' through ' || proname AS path FROM calls
  WHERE EXISTS (SELECT FROM pg_class WHERE relnamespace = $1::regnamespace AND prosrc ~ ('(FROM|JOIN) ' || relname || '\\M'))`;

test.each(["L1.2D.2d", "L4.2D.2d", "L2.3D.3d", "L5.3D.3d"])(
  "no function of %s needs the search path",
  async (profile) => {
    const { name } = await db.store.create(unique(), { srid: 0, profile });
    expect(await db.rows(UNBOUND, [`topo_${name}`])).toEqual([]);
  },
);

test("a free 3D dataset measures a feature", async () => {
  const { schema } = await db.importFeatures(["POINT Z(1 2 3)"], { profile: "L2.3D.3d" });
  const asked = `SELECT ${schema}.volume($1) AS volume, ST_AsText(${schema}.representative_point($1)) AS point`;
  expect(await db.rows(asked, ["things/1"])).toEqual([{ volume: 0, point: "POINT Z (1 2 3)" }]);
});
