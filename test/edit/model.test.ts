import { expect, test } from "vitest";
import { CODES } from "../../src/problems/codes.js";
import { hasServer, useStore } from "../support/database.js";
import { newEditor } from "../support/editing.js";
import { canonical, fromGeoJson } from "../support/jsts.js";
import { Model, operationSource } from "../support/model.js";
import { hasSharedData, verify } from "../support/outside.js";
import { seeds, sized } from "../support/size.js";

const db = useStore();
const CHANGESETS = sized(60, 100);
const SEEDS = seeds(hasServer ? sized(2, 10) : 2);
const REFUSALS = [
  "invalid-changeset",
  "unknown-vertex",
  "unknown-layer",
  "edge-off-node",
  "nodes-coincide",
  "node-on-edge",
  "edge-not-simple",
  "edges-cross",
];

/** At a resolution of 1 a cell is as large as the features, and JSTS could not say where rounding takes them. */
const settingOf = (seed) =>
  [
    { size: 6, resolution: 1e-6 },
    { size: 14, resolution: 1e-6 },
    { size: 8, resolution: 1e-6 },
    { size: 10, resolution: 1 },
    { size: 30, resolution: 0.5 },
  ][seed % 5];

const snapshotOf = (features) =>
  Object.fromEntries(
    [...features].map(([name, { geometry, properties }]) => [
      name,
      [geometry && (geometry.coordinates?.length === 0 ? "empty" : canonical(fromGeoJson(geometry))), properties],
    ]),
  );

const performed = new Set();

test.each(SEEDS)(
  "random changesets match the model, and undoing them restores every feature (seed %i)",
  async (seed) => {
    const { size, resolution } = settingOf(seed);
    const { dataset, edit, undo, features, rows, counts } = await newEditor(db, [], { resolution });
    const model = resolution < 0.01 ? new Model(size) : undefined;
    const draw = operationSource(seed, size);
    const past = [];
    for (let before = await features(); past.length < CHANGESETS; ) {
      const primitives = {
        nodes: await rows("SELECT * FROM %s.node ORDER BY id"),
        edges: await rows(
          "SELECT *, EXISTS (SELECT FROM %s.placement WHERE edges && ARRAY[e.id, -e.id]) AS placed FROM %s.edge e ORDER BY id",
        ),
      };
      const state = { names: [...before.keys()].sort(), ...primitives };
      const [operation, second] = [draw(state), draw(state)];
      // Now and then a second operation follows in the same changeset, to be undone again by a third.
      const extra =
        second.op === "insert" && !second.overlap && model
          ? [
              { ...second, key: "extra" },
              { op: "delete", feature: `${second.layer}/extra` },
            ]
          : [];
      const operations = model ? [operation, ...extra] : [operation, ...(past.length % 3 === 0 ? [second] : [])];
      const was = { features: snapshotOf(before), counts: await counts() };
      if (process.env.TRACE) console.log(past.length + 1, JSON.stringify(operations));
      const result = await edit(...operations).catch((error) => {
        const isRefusal =
          CODES[error.code]?.kind === "refusal" ||
          REFUSALS.includes(error.code) ||
          (operations.length > 1 && /^unknown-/.test(error.code));
        if (!isRefusal) throw error;
      });
      if (!result) continue;
      const after = await features();
      model?.apply(operation, { result, before, after, primitives });
      model?.expectMatches(after);
      for (const [name, { version }] of after) expect(version).toBe(result.versions[name] ?? before.get(name).version);
      performed.add(operation.op);
      past.push({ changeset: result.changeset, ...was });
      before = after;
    }
    if (hasSharedData) expect(await verify(db.target, dataset.name)).toBe("");
    for (const { changeset, ...was } of past.toReversed()) {
      await undo(changeset);
      expect({ features: snapshotOf(await features()), counts: await counts() }, `undo ${changeset}`).toEqual(was);
    }
    await db.store.drop(dataset.name);
  },
);

test.skipIf(SEEDS.length < 5)("every operation has been among them", () => {
  expect(performed.size).toBe(14);
});
