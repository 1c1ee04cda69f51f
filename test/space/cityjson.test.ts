import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cityJsonFile, exportCity, hasCitySchema, SIDES, schemaErrorsOf, sideOf } from "../support/city.js";
import { exportFeatures, findingsOf, scratchFile, useStore } from "../support/database.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { block, insideOut, moved, solid } from "../support/solids.js";

const db = useStore();

const at = (x, y, z, ...sizes) => block(155_000 + x, 463_000 + y, z, ...sizes);
const BOX = at(0, 0, 0, 10, 8, 6);
const SURFACES = SIDES.map((type, i) => ({ type, name: `side ${i}` }));

const house = (shell = BOX, values = [0, 1, 2, 3, 4, 5]) => ({
  type: "Building",
  geometry: [{ type: "Solid", lod: "2", boundaries: [shell], semantics: { surfaces: SURFACES, values: [values] } }],
});

const load = async (objects, options = {}) => (await db.importFiles(cityJsonFile(objects), options)).dataset;

const namesOf = async (dataset, options = {}) =>
  (await exportCity(dataset, options))
    .polygonsOf("a")
    .map(({ surface }) => surface?.name.slice(5) ?? "-")
    .join("");

async function expectRightSides(dataset, count, unlabelled = 0) {
  const polygons = (await exportCity(dataset)).polygonsOf("a");
  const labelled = polygons.filter(({ surface }) => surface);
  expect([labelled.length, polygons.length]).toEqual([count, count + unlabelled]);
  expect(labelled.map(({ surface }) => surface.type)).toEqual(labelled.map((one) => sideOf(one)));
}

describe("semantic surfaces", () => {
  test("are written again, with their attributes and ties, from several geometries", async () => {
    const surfaces = [
      { type: "WallSurface", children: [1], slope: 89.5 },
      { type: "Window", parent: 0 },
    ];
    const canopy = {
      type: "MultiSurface",
      lod: "2",
      boundaries: at(20, 0, 0).slice(2, 5),
      semantics: { surfaces, values: [1, null, 0] },
    };
    const { dataset, result } = await db.importFiles(
      cityJsonFile({ a: { type: "Building", geometry: [canopy, ...house().geometry] } }),
    );
    expect(result.warnings.map(({ code }) => code)).toEqual(["profile-assumed"]);
    const { polygonsOf, objects, warnings, path } = await exportCity(dataset);
    expect(polygonsOf("a").map(({ surface }) => surface)).toEqual([...SURFACES, surfaces[1], undefined, surfaces[0]]);
    expect([objects.a.attributes, warnings]).toEqual([{}, []]);
    expect((await exportCity((await db.importFiles(path)).dataset)).objects).toEqual(objects);
  });

  const lifted = (vertex) => (vertex[0] > 155_005 && vertex[1] > 463_005 && vertex[2] > 0 ? vertex.with(2, 7) : vertex);
  // biome-ignore format: a case a line
  const BROKEN = [
    ["a shell that is inside out", house(insideOut(BOX)), 6, 0],
    ["a warped roof that is cut into triangles", house(moved(BOX, lifted)), 7, 0],
    ["a polygon without area that is left out", house([[[BOX[0][0][0], BOX[0][0][1], BOX[0][0][0]]], ...BOX], [1, 0, 1, 2, 3, 4, 5]), 6, 0],
    ["a floor that is added", house(BOX.slice(1), [1, 2, 3, 4, 5]), 5, 1],
  ];

  test.each(BROKEN)("follow %s, in an import and in a promotion", async (_, a, count, unlabelled) => {
    await expectRightSides(await load({ a }), count, unlabelled);
    const free = await load({ a }, { profile: "L1.3D.3d" });
    await free.promote("L5.3D.3d", { onInvalid: "fix" });
    await expectRightSides(free, count, unlabelled);
    expect(await findingsOf(free)).toEqual([]);
  });

  test("follow solids that are stored in another order", async () => {
    const boundaries = [[at(20, 0, 0, 6)], [BOX, insideOut(at(1, 1, 1))]];
    const semantics = { surfaces: SURFACES, values: [[[0, 1, 2, 3, 4, 5]], [[0, 1, 2, 3, 4, 5], null]] };
    await expectRightSides(
      await load({
        a: { type: "GenericCityObject", geometry: [{ type: "MultiSolid", lod: "2", boundaries, semantics }] },
      }),
      12,
      6,
    );
  });

  test("stay where they are through a transformation in and out", async () => {
    expect(await namesOf(await load({ a: house() }, { srid: 25831 }), { srid: 4326 })).toBe("012345");
  });

  const [a, b, c, d] = BOX[1][0];
  // biome-ignore format: a case a line
  const EDITS = [
    ["a move", at(50, 3, 0, 10, 8, 6), "012345"],
    ["a lift by its own height", at(0, 0, 6, 10, 8, 6), "012345"],
    ["a higher roof", at(0, 0, 0, 10, 8, 9), "012345"],
    ["another order of its polygons", BOX.toReversed(), "543210"],
    ["a roof in two halves", [[[a, b, c]], [[a, c, d]], ...BOX.toSpliced(1, 1)], "1102345"],
    ["another house elsewhere", at(50, 3, 0, 10, 8, 6).toReversed(), "------"],
    ["another house on its roof", at(0, 0, 6, 10, 8, 6).toReversed(), "------"],
  ];

  test.each(EDITS)(
    "after %s they are on the right polygons or on none, and an undo brings them back",
    async (_, shell, names) => {
      const dataset = await load({ a: house() });
      // A client sends back the properties that it has read.
      const [{ properties }] = await exportFeatures(dataset);
      const { changeset } = await dataset.edit({
        operations: [{ op: "update", feature: "building/a", geometry: solid(shell), properties }],
      });
      expect(await namesOf(dataset)).toBe(names);
      await dataset.undo(changeset);
      expect(await namesOf(dataset)).toBe("012345");
    },
  );

  test("an edit may bring its own, and those of other polygons are not written as semantics", async () => {
    const dataset = await load({ a: house() });
    const [{ properties }] = await exportFeatures(dataset);
    const semantics = { surfaces: [{ type: "Solar", name: "side S" }], values: [null, null, null, null, 0, null] };
    const [one, ...others] = at(30, 0, 0);
    await dataset.edit({
      operations: [
        { op: "update", feature: "building/a", geometry: solid(BOX.toReversed()), properties: { semantics } },
        { op: "insert", layer: "building", key: "b", geometry: solid([...others, one]), properties },
      ],
    });
    const { objects, warnings } = await exportCity(dataset);
    expect(objects.a.geometry[0].semantics).toEqual({
      surfaces: [{ type: "+Solar", name: "side S" }],
      values: [semantics.values],
    });
    expect([objects.b.geometry[0].semantics, objects.b.attributes.semantics, warnings]).toEqual([
      undefined,
      properties.semantics,
      ["value-dropped"],
    ]);
  });

  test("come back by way of GML", async () => {
    const path = scratchFile("town.gml");
    await (await load({ a: house(), b: house(at(10, 2, 0, 4)) })).export(path);
    expect(await namesOf((await db.importFiles(path)).dataset)).toBe("012345");
  });

  test.skipIf(!hasSharedData).each(["solids/3dbag_b2.city.jsonl", "more/rotterdam_subset.json"])(
    "those of %s are on polygons of the right slope",
    async (name) => {
      const { dataset } = await db.importFiles(sharedPath(`data/${name}`), { profile: "L2.3D.3d", onInvalid: "skip" });
      const { objects, polygonsOf } = await exportCity(dataset);
      const polygons = Object.keys(objects)
        .flatMap(polygonsOf)
        .filter(({ surface }) => surface);
      expect(polygons.length).toBeGreaterThan(30);
      for (const { ring, surface } of polygons) {
        const heights = ring.map(([, , z]) => z);
        const isLevel = Math.max(...heights) - Math.min(...heights) < 1e-6;
        if (surface.type !== "RoofSurface") expect(isLevel).toBe(surface.type === "GroundSurface");
      }
    },
  );
});

describe("valid CityJSON exports as valid", () => {
  const solids = (type, ...shells) => [{ type, lod: "1", boundaries: shells.map((shell) => [shell]) }];
  const location = { type: "MultiPoint", lod: "1", boundaries: [[155_000, 463_000, 1.5]] };
  const TOWN = {
    pair: {
      type: "Building",
      attributes: { address: "by the tower" },
      address: [{ locality: "Amersfoort", location }],
      parents: ["block"],
      geometry: solids("CompositeSolid", BOX, at(10, 2, 0, 3)),
    },
    apart: {
      type: "Building",
      geometry: [...solids("CompositeSolid", at(20, 0, 0)), ...solids("CompositeSolid", at(22, 0, 0))],
    },
    hedge: { type: "PlantCover", parents: ["block"], geometry: solids("MultiSolid", at(30, 0, 0), at(32, 0, 0)) },
    tube: { type: "Road", geometry: [{ type: "CompositeSurface", lod: "1", boundaries: at(40, 0, 0) }] },
    whole: { type: "Building", children: ["wing", "porch"] },
    wing: { ...house(at(50, 0, 0, 5)), type: "BuildingPart", parents: ["whole"] },
    porch: { type: "BuildingInstallation", parents: ["whole"], geometry: solids("MultiSolid", at(60, 0, 0)) },
    block: { type: "CityObjectGroup", children: ["hedge", "pair"], children_roles: ["green", "built"] },
  };
  let town = null;
  const exported = async (options = {}) => {
    town ??= await load(TOWN);
    return exportCity(town, options);
  };

  test("each object has a geometry that its type allows, and its ties", async () => {
    const { objects, warnings } = await exported();
    const types = (id) => objects[id].geometry.map(({ type }) => type).join();
    expect(["pair", "apart", "hedge", "tube"].map(types)).toEqual([
      "CompositeSolid",
      "Solid,Solid",
      "MultiSolid",
      "CompositeSurface",
    ]);
    for (const [id, { geometry: _, address: __, ...members }] of Object.keys(TOWN).map((id) => [id, TOWN[id]]))
      expect(objects[id]).toMatchObject(members);
    expect([objects.wing.attributes, objects.block.attributes, warnings]).toEqual([{}, {}, []]);
  });

  test("an address is at its place, also in another system", async () => {
    const own = await exported();
    const [address] = own.objects.pair.address;
    expect([address.locality, address.location.boundaries.map(own.positionOf)]).toEqual([
      "Amersfoort",
      location.boundaries,
    ]);
    for (const dataset of [town, await load(TOWN, { srid: 25831 })]) {
      const { objects, positionOf } = await exportCity(dataset, { srid: 4326 });
      // The origin of the Dutch grid is the tower of Amersfoort.
      expect(positionOf(objects.pair.address[0].location.boundaries[0])).toEqual([
        expect.closeTo(5.3872, 4),
        expect.closeTo(52.15517, 4),
        1.5,
      ]);
    }
  });

  test("parts that are exported alone get a parent, and a parent alone names no children", async () => {
    const parts = (await exported({ layers: ["buildingpart"] })).objects;
    expect([parts.whole, parts.wing.parents]).toEqual([{ type: "Building", children: ["wing"] }, ["whole"]]);
    const { whole } = (await exported({ layers: ["building"] })).objects;
    expect([whole.children, whole.attributes]).toEqual([undefined, { children: ["wing", "porch"] }]);
    const { block } = (await exported({ layers: ["building", "cityobjectgroup"] })).objects;
    expect([block.children, block.children_roles]).toEqual([["pair"], ["built"]]);
    expect((await exportCity(await load(TOWN, { layer: "buildingpart" }))).objects).toEqual(parts);
  });

  test("a line of a sequence has a whole family", async () => {
    await exported();
    const path = scratchFile("town.city.jsonl");
    await town.export(path, { layers: ["buildingpart", "buildinginstallation"] });
    const [, ...lines] = readFileSync(path, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    expect(lines.map(({ id, CityObjects }) => [id, Object.keys(CityObjects).sort()])).toEqual([
      ["whole", ["porch", "whole", "wing"]],
    ]);
  });

  test("a feature that its type does not allow is generic, and comes back into its layer", async () => {
    const dataset = await load({
      mast: { type: "Building", geometry: [location] },
      stray: { ...house(), type: "BuildingPart" },
    });
    const { objects, path } = await exportCity(dataset);
    expect([objects.mast.type, objects.stray.type]).toEqual(["GenericCityObject", "GenericCityObject"]);
    expect((await db.importFiles(path)).result.layers.map(({ name }) => name)).toEqual(["building", "buildingpart"]);
  });

  test
    .skipIf(!hasCitySchema)
    .each([{}, ...["buildingpart", "building", "cityobjectgroup"].map((name) => ({ layers: [name] }))])(
    "the official schema accepts an export with %j",
    async (options) => {
      expect(schemaErrorsOf((await exported(options)).file)).toEqual([]);
    },
  );
});
