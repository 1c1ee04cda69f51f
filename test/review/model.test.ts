/** Drafts and direct edits on a slanted town, with GEOS as the judge of what each merge should give. */
import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { TopostoreError } from "../../src/index.js";
import { findingsOf, useStore } from "../support/database.js";
import { drafted, featuresIn, move, set } from "../support/drafting.js";
import { insert, newEditor } from "../support/editing.js";
import { seeds, sized } from "../support/size.js";
import { randomSource } from "../support/surveys.js";

const db = useStore();

const SIZE = 4;
const LAYERS = ["things", "paths"];
/** In square metres, and in metres. Rounding moves a side by a micrometre. */
const [SLIVER, HAIR] = [0.01, 0.001];

const at = (i, j) =>
  [500_000 + 31.7 * i - 7.3 * j, 5_000_000 + 9.1 * i + 29.3 * j].map((value) => Number(value.toFixed(3)));
const ring = (...corners) => ({ type: "Polygon", coordinates: [[...corners, corners[0]]] });
const line = (...coordinates) => ({ type: "LineString", coordinates });

/** Lots round one long road, on whose sides their corners are induced. */
async function town() {
  const quad = (i, j, width = 1) => ring(at(i, j), at(i + width, j), at(i + width, j + 1), at(i, j + 1));
  const lots = [0, 2, 3].flatMap((j) => Array.from({ length: SIZE }, (_, i) => insert(`${i}_${j}`, quad(i, j))));
  const paths = [0.5, 2.5].map((i) => insert(`p${i}`, line(at(i, -1), at(i + 0.7, 5)), { layer: "paths" }));
  const made = await newEditor(db, [
    insert("road", quad(0, 1, SIZE), { properties: { use: "road", code: 0 } }),
    ...lots,
    ...paths,
  ]);
  for (const rule of ["no-gaps", "no-overlaps"]) await made.dataset.addRule({ rule, layers: ["things"] });
  await made.dataset.addRule({ rule: "unique", layers: ["things"], field: "code" });
  return made.dataset;
}

const stateOf = (source, options?) => featuresIn(source, LAYERS, options);

function drawOperation(random, state) {
  const named = (layer) => [...state.keys()].filter((name) => name.startsWith(layer)).sort();
  const [name, path] = [random.pick(named("things")), random.pick(named("paths"))];
  const corners = (of) =>
    state
      .get(of)
      .geometry.coordinates.flat(3)
      .flatMap((x, i, all) => (i % 2 ? [] : [[x, all[i + 1]]]))
      .sort();
  const corner = random.pick(corners(name));
  const near = ([x, y], reach) => [x, y].map((value) => Number((value + reach * (2 * random() - 1)).toFixed(3)));
  const spot = near(corner, 12);
  const [dx, dy] = near([0, 0], 200);
  const touches = (other) =>
    other !== name &&
    corners(other).filter((one) => corners(name).some((own) => String(own) === String(one))).length > 1;
  const inland = at(0.3 + (SIZE - 0.6) * random(), 0.3 + 3.4 * random());
  return random.pick([
    () => set(name, { use: random.pick(["farm", "wood", "yard"]) }),
    () => set(name, { code: 1 + Math.floor(6 * random()) }),
    () => move(corner, near(corner, 3)),
    () => move(corner, near(corner, 3)),
    () => ({ op: "split", feature: name, line: line([spot[0] - dx, spot[1] - dy], [spot[0] + dx, spot[1] + dy]) }),
    () => ({ op: "merge", features: [name, random.pick(named("things").filter(touches)) ?? name] }),
    () => insert(undefined, ring(near(inland, 5), near(inland, 5), near(inland, 5)), { overlap: "take" }),
    () => insert(undefined, ring(near(inland, 5), near(inland, 5), near(inland, 5)), { overlap: "take" }),
    () => ({ op: "update", feature: path, geometry: line(at(SIZE * random(), -1), at(SIZE * random(), 5)) }),
  ])();
}

const outcomeOf = (promise) =>
  promise.catch((error) =>
    error instanceof TopostoreError && error.code !== "internal-error" ? error : Promise.reject(error),
  );

/** For each feature, how its three versions and the result lie to each other. */
const MEASURES = `
  WITH version AS (
    SELECT name, ${["base", "ours", "theirs", "result"].map((one) => `ST_SetSRID(coalesce(ST_GeomFromGeoJSON(${one}), 'POLYGON EMPTY'), 0) AS ${one}`)}
    FROM json_to_recordset($1) given (name text, base json, ours json, theirs json, result json))
  SELECT name, ST_HausdorffDistance(base, ours) AS "byUs", ST_HausdorffDistance(base, theirs) AS "byThem",
    least(ST_HausdorffDistance(result, ours), 1e9) AS "fromUs", least(ST_HausdorffDistance(result, theirs), 1e9) AS "fromThem",
    ARRAY[ST_NumGeometries(base), ST_NumGeometries(ours), ST_NumGeometries(theirs), ST_NumGeometries(result)] AS parts,
    CASE WHEN name LIKE 'things/%' THEN ST_Area(ST_SymDifference(result,
      ST_Union(ARRAY[ST_CollectionExtract(ST_Intersection(ours, theirs), 3), ST_Difference(ours, base), ST_Difference(theirs, base)]))) END AS astray
  FROM version`;

/** How far apart the ground is that each side has moved among some features, without the slivers of rounding. */
const APART = `
  SELECT ST_Distance(${["ours", "theirs"].map((side) => `ST_Collect(ST_Buffer(ST_SymDifference(base, ${side}), -1e-5))`)}) AS distance FROM (
    SELECT ${["base", "ours", "theirs"].map((one) => `ST_SetSRID(coalesce(ST_GeomFromGeoJSON(${one}), 'POLYGON EMPTY'), 0) AS ${one}`)}
    FROM json_to_recordset($1) given (base json, ours json, theirs json)) version`;

const geometries = (names, states) =>
  JSON.stringify(
    names.map((name) => ({
      name,
      ...Object.fromEntries(Object.entries(states).map(([side, state]) => [side, state.get(name)?.geometry])),
    })),
  );

const valuesOf = (name, field, ...states) => states.map((state) => state.get(name)?.properties[field] ?? null);

async function expectNothingMissing(states) {
  const { base, ours, theirs, result } = states;
  const names = [...new Set(Object.values(states).flatMap((state) => [...state.keys()]))];
  for (const { name, byUs, fromUs, fromThem, parts, astray } of await db.rows(MEASURES, [geometries(names, states)])) {
    const exists = base.has(name) ? ours.has(name) && theirs.has(name) : ours.has(name) || theirs.has(name);
    expect(result.has(name), name).toBe(exists);
    if (!exists) continue;
    for (const field of ["use", "code"]) {
      const [was, mine, other, is] = valuesOf(name, field, base, ours, theirs, result);
      expect(
        [mine, other].filter((value) => value !== was && value !== is),
        `${field} of ${name}`,
      ).toEqual([]);
      expect([mine, other]).toContain(is);
    }
    if (astray === null) expect(byUs > HAIR ? fromUs : fromThem, name).toBeLessThan(HAIR);
    else expect(astray, name).toBeLessThan(SLIVER);
    if (base.has(name))
      expect([parts[1] + parts[2] - parts[0], parts[1] === parts[2] && parts[1]], name).toContain(parts[3]);
  }
}

async function expectJustified({ features, field, message }, states) {
  const { base, ours, theirs } = states;
  const [name] = features;
  const [{ byUs, byThem }] = await db.rows(MEASURES, [geometries([name], states)]);
  const isChanged = (state, distance) =>
    !state.has(name) || distance > 1e-5 || !isDeepStrictEqual(state.get(name).properties, base.get(name).properties);
  if (field) expect(new Set(valuesOf(name, field, base, ours, theirs)).size, message).toBe(3);
  else if (/retire/.test(message))
    expect([ours.has(name) && theirs.has(name), isChanged(ours, byUs), isChanged(theirs, byThem)], message).toEqual([
      false,
      true,
      true,
    ]);
  else if (/shape|parts/.test(message)) expect(Math.min(byUs, byThem), message).toBeGreaterThan(0);
  else expect((await db.rows(APART, [geometries(features, states)]))[0].distance ?? 0, message).toBeLessThan(0.5);
}

/** Merges it, and holds the outcome to the model. Returns the refusal, if there is one. */
async function mergeAndJudge(dataset, draft) {
  const states = {
    base: await stateOf(dataset, { asOf: (await draft.info()).base }),
    ours: await stateOf(draft),
    theirs: await stateOf(dataset),
  };
  const outcome = await outcomeOf(draft.merge());
  if (!(outcome instanceof Error)) {
    expect(await findingsOf(dataset)).toEqual([]);
    await expectNothingMissing({ ...states, result: await stateOf(dataset) });
    return undefined;
  }
  expect(await stateOf(dataset)).toEqual(states.theirs);
  if (outcome.code === "merge-conflict")
    for (const conflict of outcome.findings) await expectJustified(conflict, states);
  // Only the codes can collide. A gap or an overlap would be a sliver that the merge has made.
  else
    expect(
      outcome.findings?.map(({ rule }) => rule),
      outcome.message,
    ).toEqual(outcome.findings.map(() => 3));
  return outcome;
}

/** An operation that is refused, or that breaks a rule by itself, is left out. */
async function edit(random, ...drafts) {
  const operations = [drawOperation(random, await stateOf(drafts[0]))];
  const before = (await drafts[0].diff({ limit: 0 })).findings.length;
  for (const draft of drafts) {
    const result = await outcomeOf(draft.edit({ operations }));
    if (result instanceof Error) continue;
    const { findings } = await draft.diff({ limit: 0 });
    if (findings.length > before || result.warnings.some(({ code }) => /collapsed/.test(code)))
      await draft.undo(result.changeset);
  }
}

test.each(seeds(sized(1, 4)))("many drafts and direct edits: seed %i", async (seed) => {
  const [random, dataset] = [randomSource(seed), await town()];
  const open = [];
  let merges = 0;
  for (let round = 0; round < sized(5, 30); round++) {
    while (open.length < 3) {
      const draft = await drafted(dataset);
      for (let i = 0; i < 2; i++) await edit(random, draft);
      open.push(draft);
    }
    const operations = [drawOperation(random, await stateOf(dataset))];
    const preview = await outcomeOf(dataset.edit({ operations }, { dryRun: true }));
    if (preview.warnings?.length === 0) await dataset.edit({ operations });
    if (random() < 0.3) await outcomeOf(random.pick(open).update());
    const [draft] = open.splice(Math.floor(random() * open.length), 1);
    let refused = await mergeAndJudge(dataset, draft);
    for (let conflicts = refused?.code === "merge-conflict" ? refused.findings : []; conflicts.length > 0; )
      ({ conflicts } = await draft.resolve(conflicts[0].features[0], { take: random.pick(["draft", "dataset"]) }));
    if (refused?.code === "merge-conflict") refused = await mergeAndJudge(dataset, draft);
    if (refused) await draft.discard();
    else merges++;
  }
  expect(merges).toBeGreaterThan(sized(2, 15));
});

test.each(seeds(sized(1, 4)))("two drafts give the same in either order: seed %i", async (seed) => {
  const [random, twins] = [randomSource(1000 + seed), [await town(), await town()]];
  for (let round = 0; round < sized(2, 12); round++) {
    const pairs = [];
    for (let side = 0; side < 2; side++) {
      pairs.push([await drafted(twins[0]), await drafted(twins[1])]);
      for (let i = 0; i < 2; i++) await edit(random, ...pairs[side]);
    }
    const firsts = [await pairs[0][0].merge(), await pairs[1][1].merge()];
    const seconds = [pairs[1][0], pairs[0][1]];
    const refusals = [await mergeAndJudge(twins[0], seconds[0]), await mergeAndJudge(twins[1], seconds[1])];
    expect(refusals[0]?.code).toBe(refusals[1]?.code);
    for (const [i, { changeset }] of refusals[0] ? firsts.entries() : []) {
      await seconds[i].discard();
      if (changeset !== null) await twins[i].undo(changeset);
    }
    const [one, other] = [await stateOf(twins[0]), await stateOf(twins[1])];
    await expectNothingMissing({ base: one, ours: one, theirs: one, result: other });
  }
});
