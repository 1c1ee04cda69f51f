/** Random requests by users with random grants. PostGIS judges each from copies of the features before and after. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasServer, unique, useStore } from "../support/database.js";
import { bearer, useService } from "../support/service.js";
import { seeds, sized } from "../support/size.js";

const STEPS = sized(45, 300);
const LAYERS = ["parcels", "cover", "roads", "wells"];
/** The judge passes over what is narrower than this. The requests have nothing finer than a centimetre. */
const HAIR = 0.0005;

const edges = (geom) =>
  `ST_CollectionExtract(ST_Collect(ST_Boundary(ST_CollectionExtract(${geom}, 3)), ST_CollectionExtract(${geom}, 2)), 2)`;
const ground = (geom) => `ST_MakeValid(ST_CollectionExtract(ST_Force2D(${geom}), 3))`;
const lacking = (one, other) => `
  NOT ST_IsEmpty(ST_Difference(ST_Difference(${edges(one)}, ST_Buffer(${edges(other)}, ${HAIR})), own))
  OR EXISTS (SELECT FROM ST_DumpPoints(${one}) p WHERE NOT ST_Intersects(p.geom, own) AND (CASE WHEN ST_Dimension(${one}) = 0
    THEN ST_3DDistance(ST_Force3D(p.geom), ST_Force3D(${other})) ELSE ST_3DDistance(ST_Force3D(p.geom), ST_Force3D(${edges(other)})) END < ${2 * HAIR}) IS NOT TRUE)`;

/** The features that have changed outside the grants `$1`. It knows nothing of how topostore judges. */
const trespassesSql = (schema, copy) => `
  SELECT layer || '/' || key AS name FROM ${copy} a FULL JOIN ${schema}.feature b USING (id, layer, key),
  LATERAL (SELECT coalesce(a.geom, 'POINT EMPTY') AS was, coalesce(b.geom, 'POINT EMPTY') AS now) shapes,
  LATERAL (
    SELECT count(*) > 0 AS has_layer, bool_or(g.area IS NULL) AS is_anywhere, coalesce(ST_Buffer(ST_Union(d.geom), ${HAIR}), 'POLYGON EMPTY') AS own
    FROM jsonb_to_recordset($1) g (layers jsonb, area text) LEFT JOIN ${copy} d ON d.layer || '/' || d.key = g.area
    WHERE g.layers IS NULL OR g.layers ? coalesce(a.layer, b.layer)) rights
  WHERE layer <> 'uses' AND is_anywhere IS NOT TRUE AND CASE
    WHEN (a.properties, ST_AsBinary(a.geom)) IS NOT DISTINCT FROM (b.properties, ST_AsBinary(b.geom)) THEN false
    WHEN NOT has_layer AND a.version IS DISTINCT FROM b.version THEN true
    WHEN a.properties IS DISTINCT FROM b.properties THEN (ST_IsEmpty(was) AND ST_IsEmpty(now))
      OR NOT ST_IsEmpty(ST_Difference(ST_MakeValid(was), own)) OR NOT ST_IsEmpty(ST_Difference(ST_MakeValid(now), own))
    ELSE NOT ST_IsEmpty(ST_Buffer(ST_Difference(ST_SymDifference(${ground("was")}, ${ground("now")}), own), -${HAIR}))
      OR ${lacking("was", "now")} OR ${lacking("now", "was")} END`;

function diceOf(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: 150 * STEPS });
  const below = (n) => numbers.pop() % n;
  return { below, pick: (items) => items[below(items.length)] };
}

const polygon = (...corners) => ({ type: "Polygon", coordinates: [[...corners, corners[0]]] });
const rectangle = (x, y, w, h) => polygon([x, y], [x + w, y], [x + w, y + h], [x, y + h]);
const line = (...coordinates) => ({ type: "LineString", coordinates });

/** Parcels and land cover that share some sides, roads and wells with heights, and districts whose border is slanted. */
function townOf({ below }) {
  const corner = Array.from({ length: 25 }, (_, i) => [15 * (i % 5) + below(4), 15 * Math.floor(i / 5) + below(4)]);
  const cell = (i) => polygon(...[i, i + 1, i + 6, i + 5].map((c) => corner[c]));
  const cells = [0, 5, 10, 15].flatMap((row) => [row, row + 1, row + 2, row + 3]);
  const features = [
    ["districts", "west", "POLYGON((-9 -9, 43 -9, 36 75, -9 75, -9 -9), (20 20, 24 20, 22 24, 20 20))"],
    ["districts", "east", "POLYGON((43 -9, 75 -9, 75 75, 36 75, 43 -9))"],
    ...cells.map((i) => ["parcels", `p${i}`, cell(i)]),
    ...[0, 7, 11, 18].map((i) => ["cover", `c${i}`, cell(i)]),
    ...[8, 38, 53].map((y) => ["roads", `r${y}`, line(...[0, 12, 28, 50, 64].map((x) => [x, y + below(5), below(9)]))]),
    ...[5, 25, 45].map((x) => ["wells", `w${x}`, { type: "Point", coordinates: [x, below(60), below(9)] }]),
  ];
  return features.map(([layer, key, geometry]) => ({
    op: "insert",
    layer,
    key,
    geometry,
    properties: { use: `u${below(3)}` },
  }));
}

const cornersOf = ({ coordinates }) => {
  const walk = (item) => (typeof item[0] === "number" ? [item] : item.flatMap(walk));
  return walk(coordinates ?? []);
};

/** A method, a path and a body. */
function requestOf({ below, pick }, { features, nodes, head }, favourite) {
  const layer = below(3) > 0 ? favourite : pick(LAYERS);
  const feature = pick(features.filter((one) => one.layer === layer)) ?? pick(features);
  const [name, at] = [`${feature.layer}/${feature.key}`, pick(cornersOf(feature.geometry))];
  const near = ([x, y]) =>
    [x, y].map((value) => Math.round(value) + (below(2) ? below(9) - 4 : (below(800) - 400) / 100));
  const fresh = () =>
    ({ roads: line(near(at), near(at)), wells: { type: "Point", coordinates: near(at) } })[layer] ??
    rectangle(...near(at), 1 + below(9), 1 + below(9));
  const to = at.length > 2 && below(2) ? [at[0], at[1], at[2] + 1] : [...near(at), ...at.slice(2)];
  const nudged = JSON.parse(JSON.stringify(feature.geometry).replaceAll(JSON.stringify(at), JSON.stringify(to)));
  const [overlap, [x, y], node] = [pick(["keep", "take", "yield"]), near(at), pick(nodes)];
  const neighbour = features.find(
    (other) =>
      other !== feature && other.layer === layer && cornersOf(other.geometry).some((c) => String(c) === String(at)),
  );
  const operations = [
    { op: "insert", layer, geometry: fresh(), overlap },
    { op: "update", feature: name, properties: { use: `u${below(4)}` } },
    { op: "update", feature: name, geometry: nudged, overlap },
    { op: "delete", feature: name },
    { op: "split", feature: name, line: pick([line([x, -20], [x + 3, 90]), line([-20, y], [90, y + 3])]) },
    { op: "merge", features: [name, `${layer}/${neighbour?.key}`] },
    { op: "moveVertex", at: at.slice(0, 2), to, layers: pick([undefined, [feature.layer]]) },
    ...(node ? [{ op: "moveNode", node: node.id, to: near([node.x, node.y]) }] : []),
  ];
  const file = { type: "FeatureCollection", features: [{ type: "Feature", geometry: fresh(), properties: {} }] };
  const edit = (count) => [
    "POST",
    "/changesets",
    { operations: Array.from({ length: count }, () => pick(operations)) },
  ];
  return pick([
    ...[1, 1, 1, 1, 1, 1, 2].map(edit),
    ["POST", `/changesets/${Math.max(3, head - below(3))}/undo`],
    ["PATCH", `/collections/${feature.layer}/items/${feature.key}`, { geometry: nudged }],
    ["POST", `/import?filename=${layer}.geojson&sourceSrid=0`, Buffer.from(JSON.stringify(file))],
  ]);
}

// Users would lock the other test files out of the one embedded database.
describe.skipIf(!hasServer)("no accepted changeset changes anything outside its author's grants", () => {
  const db = useStore();
  const http = useService(db);
  const SETTINGS = [{}, { profile: "s100-1" }, { tolerance: 0.05 }];

  async function newUsers(dataset, { pick }) {
    const [one, other] = [pick(LAYERS), pick(LAYERS)];
    const lists = [
      [{ layers: [one] }],
      [{ area: "districts/west" }],
      [{ layers: ["parcels", other], area: "districts/west" }],
      [
        { layers: [other], area: "districts/east" },
        { layers: [one, other], area: "districts/west" },
      ],
    ];
    const users = [];
    for (const grants of lists) {
      const user = await db.store.addUser(unique());
      for (const grant of grants) await db.store.grantUser(user.name, { dataset, role: "editor", ...grant });
      users.push({ grants, headers: bearer(user) });
    }
    return users;
  }

  test.each(seeds(sized(2, 9)))(
    "and none is refused without such a change: seed %i",
    { timeout: 600_000 },
    async (seed) => {
      const [dice, settings] = [diceOf(seed), SETTINGS[seed % 3]];
      const dataset = await db.store.create(unique(), { srid: 0, z: "loose", ...settings });
      const [schema, copy] = [`topo_${dataset.name}`, `public.${dataset.name}`];
      await dataset.edit({ operations: townOf(dice) });
      await dataset.setLayer("parcels", { adaptive: true });
      if (!settings.profile) await dataset.dissolve("parcels", { by: "use", as: "uses" });
      const [users, admin] = [
        await newUsers(dataset.name, dice),
        bearer(await db.store.addUser(unique(), { role: "admin" })),
      ];
      const look = async () => {
        await db.rows(`DROP TABLE IF EXISTS ${copy}; CREATE TABLE ${copy} AS TABLE ${schema}.feature`);
        return {
          features: await db.rows(
            `SELECT layer, key, geom AS geometry FROM ${copy} WHERE layer = ANY ($1) AND NOT ST_IsEmpty(geom) ORDER BY id`,
            [LAYERS],
          ),
          nodes: settings.profile
            ? []
            : await db.rows(`SELECT id::int, ST_X(geom) AS x, ST_Y(geom) AS y FROM ${schema}.node ORDER BY id`),
          head: (await dataset.log({ limit: 1 }))[0].changeset,
        };
      };
      const counts = { accepted: 0, refused: 0 };
      for (let [step, world] = [0, await look()]; step < STEPS; step++) {
        const { grants, headers } = dice.pick(users);
        const [method, path, body] = requestOf(dice, world, dice.pick(grants[0].layers ?? LAYERS));
        const send = (who) => http.call(method, `/datasets/${dataset.name}${path}`, body, who);
        const trespasses = async () =>
          (await db.rows(trespassesSql(schema, copy), [JSON.stringify(grants)])).map(({ name }) => name);
        const { status, text, json } = await send(headers);
        const story = `step ${step}: ${JSON.stringify(grants)} ${path} ${Buffer.isBuffer(body) ? body : JSON.stringify(body)} ${text}`;
        expect(status, story).toBeLessThan(500);
        if (status >= 300 && status !== 403) continue;
        counts[status === 403 ? "refused" : "accepted"]++;
        if (status < 300) expect(await trespasses(), story).toEqual([]);
        else {
          expect((await dataset.log({ limit: 1 }))[0].changeset, story).toBe(world.head);
          expect((await send(admin)).status, story).toBeLessThan(300);
          expect(await trespasses(), story).toContain(json.subjects[0]);
          await dataset.undo(world.head + 1);
        }
        world = await look();
      }
      expect(Math.min(counts.accepted, counts.refused), JSON.stringify(counts)).toBeGreaterThan(STEPS / 9);
    },
  );
});
