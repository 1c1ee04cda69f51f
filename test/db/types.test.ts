/** The exported types of tables and views, as a user's compiler sees them. */
import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import pg from "pg";
import { expect, test } from "vitest";
import { hasServer, projectPath, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { PROFILES } from "../support/manifest.js";
import { blocks, newHome } from "../support/manual.js";

const db = useStore();

/** What the compiler objects to. */
function compile(program) {
  const home = newHome();
  mkdirSync(join(home, "node_modules/@types"));
  for (const name of ["node", "pg"])
    symlinkSync(projectPath(`node_modules/@types/${name}`), join(home, "node_modules/@types", name));
  writeFileSync(join(home, "program.mts"), program);
  const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node", "program.mts"];
  const { stdout, stderr, status } = spawnSync(projectPath("node_modules/.bin/tsc"), options, {
    cwd: home,
    encoding: "utf8",
  });
  return { status, output: stdout + stderr };
}

const CLEAN = { status: 0, output: "" };

test("the manual's example compiles, and mistakes in it would not", () => {
  const mistakes = [
    'db.selectFrom("adjacency").select("neighbour_key");',
    'db.selectFrom("adjacency").where("length", ">", "long");',
    'db.selectFrom("solid");',
    'db.selectFrom("_border");',
    'db.selectFrom("feature").select("seal");',
  ];
  const lines = mistakes.map((line) => `// @ts-expect-error\n${line}`);
  expect(compile([blocks("docs/guides/sql.md", "ts")[0], ...lines].join("\n"))).toEqual(CLEAN);
});

const PLANE = [
  insert("ring", "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))"),
  insert("over", box(8, 0, 12, 9)),
  insert("next", box(12, 0, 15, 9)),
  insert("road", "LINESTRING(0 1, 20 1)"),
  insert("well", "POINT(1 5)"),
  insert("none", null),
];
const SPACE = [0, 1, 1.5].map((x) => insert(`cube${x}`, cube(x)));

function cube(x) {
  const faces = [
    "000 010 110 100",
    "001 101 111 011",
    "000 100 101 001",
    "010 011 111 110",
    "000 001 011 010",
    "100 110 111 101",
  ];
  const ring = (face) => [...face.split(" "), face.slice(0, 3)].map(([a, b, c]) => `${x + Number(a)} ${b} ${c}`);
  return `POLYHEDRALSURFACE Z (${faces.map((face) => `((${ring(face)}))`)})`;
}

async function populated(layout) {
  const dataset = await db.store.create(unique(), { srid: 0, profile: PROFILES[layout] });
  const isPlane = layout === "free" || layout === "planar";
  await dataset.edit({ operations: isPlane ? PLANE : SPACE });
  await dataset.edit({ operations: [insert("brief", isPlane ? "POINT(50 50)" : "POINT Z (50 50 0)")] });
  await dataset.undo(2);
  if (isPlane)
    await dataset.edit({ operations: [{ op: "split", feature: "things/next", line: "LINESTRING(12 5, 15 5)" }] });
  if (layout === "planar") await dataset.network("things");
  await dataset.audit();
  return `topo_${dataset.name}`;
}

const RELATIONS = `
  SELECT relname AS name, relkind = 'v' AS "isView", (
    SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND col_description(c.oid, attnum) IS DISTINCT FROM 'internal') AS columns
  FROM pg_class c WHERE relnamespace = $1::regnamespace AND relkind IN ('r', 'v') AND relname !~ '^_' AND obj_description(oid, 'pg_class') IS DISTINCT FROM 'internal'`;

/** The rows of each public relation, as a plain client reads them. */
async function contentsOf(client, schema, prefix = "") {
  const contents = {};
  for (const { name, isView, columns } of (await client.query(RELATIONS, [schema])).rows) {
    const { rows } = await client.query(`SELECT ${columns} FROM ${schema}.${name}`);
    // Only a split or a merge gives a lineage, and those are for 2D.
    if (isView && name !== "lineage") expect(rows, `${schema}.${name}`).not.toEqual([]);
    contents[prefix + name] = rows;
  }
  return contents;
}

const asSource = (value) =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null }).replace(
    /(?<=: )\d{4}-[\d-]+T[\d:.]+Z/g,
    "new Date()",
  );

test.skipIf(!hasServer)("the rows of every table and view have the exported types", async () => {
  const types = {
    free: "FreeTables",
    planar: "PlanarTables & { network_things: NetworkView }",
    free3d: "Free3dTables",
    solid: "SolidTables",
  };
  const lines = [
    'import type { CatalogueTables, Free3dTables, FreeTables, LayerView, NetworkView, PlanarTables, SolidTables } from "topostore";',
    "type Rows<Tables> = { [Name in keyof Tables]: Tables[Name][] };",
  ];
  const pool = new pg.Pool({ connectionString: db.target });
  try {
    for (const [layout, type] of Object.entries(types)) {
      const contents = await contentsOf(pool, await populated(layout));
      lines.push(`export const ${layout}: Rows<${type} & { layer_things: LayerView }> = ${asSource(contents)};`);
    }
    await db.store.addUser("ann", { role: "viewer" });
    lines.push(
      `export const all: Rows<CatalogueTables> = ${asSource(await contentsOf(pool, "topostore", "topostore."))};`,
    );
  } finally {
    await pool.end();
  }
  expect(compile(lines.join("\n"))).toEqual(CLEAN);
});
