/** An edit in a draft gives the same features as the same edit made directly. */
import { expect, test } from "vitest";
import { arc, area, compound, line } from "../support/curves.js";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { operationSource } from "../support/model.js";
import { seeds, sized } from "../support/size.js";
import { block, solid } from "../support/solids.js";

const db = useStore();

const stateOf = (relation) =>
  db.rows(`SELECT layer || '/' || key AS name, version, properties, curves -> 'sections' AS sections,
      ST_AsText(CASE WHEN GeometryType(geom) ~ 'POLYGON$' THEN ST_Normalize(geom) ELSE geom END) AS wkt
    FROM ${relation} WHERE layer IS NOT NULL ORDER BY 1`);

const outcomeOf = (work) =>
  work.then(
    ({ created, updated, deleted, adjusted }) => [created, updated, deleted, adjusted].map((names) => names.toSorted()),
    ({ code, message }) => code ?? message,
  );

/** Two datasets with the same features. One is edited, and the other has a draft that is. */
async function twins(operations, options) {
  const [direct, other] = [await newEditor(db, [], options), await newEditor(db, [], options)];
  for (const { dataset } of [direct, other])
    for (const one of operations) await outcomeOf(dataset.edit({ operations: [one] }));
  const draft = await other.dataset.createDraft("twin");
  const { changeset: base } = await direct.dataset.info();
  const compare = async (work, what) => {
    const expected = await outcomeOf(work(direct.dataset, base));
    expect(await outcomeOf(work(draft, 0)), what).toEqual(expected);
    const state = await stateOf(`${direct.schema}.feature`);
    expect(await stateOf(`topodraft_${other.dataset.name}._draft_state(1, 0)`), what).toEqual(state);
    return { isAccepted: Array.isArray(expected), names: state.map(({ name }) => name) };
  };
  return {
    direct,
    edit: (...all) => compare((target) => target.edit({ operations: all }), JSON.stringify(all)),
    undo: (changeset) => compare((target, offset) => target.undo(offset + changeset), `undo ${changeset}`),
  };
}

const SETTINGS = [
  { size: 14, resolution: 1e-6 },
  { size: 12, profile: "L2.2D.2d" },
  { size: 40, resolution: 0.01, tolerance: 0.4 },
  { size: 10, resolution: 1 },
];

test.each(seeds(sized(2, 16)))("random edits, and their undos (seed %i)", async (seed) => {
  const { size, ...options } = SETTINGS[seed % SETTINGS.length];
  const draw = operationSource(seed, size);
  const first = Array.from({ length: 8 }, () => draw({ names: [], nodes: [], edges: [] }));
  const { direct, edit, undo } = await twins(first, options);
  let [names, made] = [[...(await direct.features()).keys()].sort(), 0];
  while (made < sized(20, 80)) {
    const edges = options.profile ? [] : await direct.rows("SELECT * FROM %s.edge ORDER BY id");
    const nodes = edges.map(({ id, geom }) => ({ id, geom: { coordinates: geom.coordinates[0] } }));
    const operations = [draw({ names, nodes, edges }), draw({ names, nodes, edges })]
      .filter(({ op }) => !/Node$|Edges?$/.test(op))
      .slice(0, 1 + (made % 2));
    if (operations.length === 0) continue;
    const outcome = await edit(...operations);
    names = outcome.names;
    made += Number(outcome.isAccepted);
  }
  for (const changeset of [made, made - 3, made - 1]) await undo(changeset);
});

const ACCEPTED = { isAccepted: true };
const cut = (key, wkt) => ({ op: "split", feature: `things/${key}`, line: wkt });

test.each([
  ["planar", {}],
  ["free", { profile: "L2.2D.2d" }],
])("curves and heights, in a %s dataset", async (_, options) => {
  const bay = area(compound(line([10, 0], [0, 0], [0, 10], [10, 10]), arc([10, 10], [13, 5], [10, 0])));
  const { edit, undo } = await twins(
    [
      insert("bay", bay),
      insert("slope", "POLYGON Z ((-10 0 1, 0 0 2, 0 10 4, -10 10 3, -10 0 1))"),
      insert("path", "LINESTRING ZM (-12 2 0 0, 16 3 28 100)", { layer: "paths" }),
    ],
    { z: "loose", ...options },
  );
  expect(await edit(cut("bay", "LINESTRING(-1 6, 20 7)"))).toMatchObject(ACCEPTED);
  expect(await edit({ op: "moveVertex", at: [0, 10], to: [1, 11] })).toMatchObject(ACCEPTED);
  expect(await edit(insert("shore", box(11, -2, 20, 12), { overlap: "yield" }))).toMatchObject(ACCEPTED);
  expect(await edit(cut("slope", "LINESTRING(-5 -1, -4 12)"))).toMatchObject(ACCEPTED);
  expect(await edit({ op: "merge", features: ["things/bay", "things/1"] })).toMatchObject(ACCEPTED);
  expect(await undo(5)).toMatchObject(ACCEPTED);
});

test("solids", async () => {
  const flat = (key, x) => insert(key, solid(block(x, 0, 0)));
  const { edit, undo } = await twins([flat("a", 0), flat("b", 1)], { profile: "L5.3D.3d" });
  const raised = { op: "update", feature: "things/a", geometry: solid(block(0, 0, 0, 1, 1, 2)) };
  expect(await edit(flat("c", 2), raised, { op: "delete", feature: "things/b" })).toMatchObject(ACCEPTED);
  expect(await undo(1)).toMatchObject(ACCEPTED);
});
