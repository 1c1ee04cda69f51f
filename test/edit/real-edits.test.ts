/** The properties of edits, on real files. They are slow, and run only with FULL=1. */
import { describe, expect, test } from "vitest";
import { findingsOf, scratchFile, useStore } from "../support/database.js";
import { editor } from "../support/editing.js";
import { gdal, hasGdal, hasSharedData, sharedPath, verify } from "../support/outside.js";
import { isFull } from "../support/size.js";
import { checkRoundTrips, compareUnderLayers, crossingLayers, randomSource } from "../support/surveys.js";

const db = useStore();

/** For each: the file, the part of it to take, and how its edits are drawn. */
const BGT = ["arcs/bgt_otterlo_current.gpkg", [181285, 456985, 181355, 457055], { step: 0.7 }];
const DENVER = ["dirty/DenverCo_precincts2020_orig.shp", [3140000, 1680000, 3152000, 1692000], { step: 9 }];
const COUNTIES = ["us/counties_clean.geojson", [-88, 35, -84, 38], { step: 0.01, digits: 7 }];
const BREAKLINES = ["z/brklinz.shp", [-1e9, -1e9, 1e9, 1e9], { step: 0.7 }];

async function load(path, box, options) {
  const file = scratchFile("own.gpkg");
  gdal("ogr2ogr", file, sharedPath(`data/${path}`), "-nln", "own", "-nlt", "GEOMETRY", "-spat", ...box.map(String));
  return editor(db, (await db.importFiles(file, options)).dataset);
}

async function expectSound({ dataset }) {
  expect(await findingsOf(dataset)).toEqual([]);
  expect(await verify(db.target, dataset.name)).toBe("");
}

describe.skipIf(!isFull || !hasSharedData || !hasGdal)("on real data", { timeout: 900_000 }, () => {
  test.each([
    [...BGT, 0],
    [...BGT, 0.02],
    [...DENVER, 0.5],
    [...COUNTIES, 0],
  ])("guarantee 9 holds for %s (%#)", async (path, box, drawing, tolerance) => {
    const [alone, crossed] = [await load(path, box, { tolerance }), await load(path, box, { tolerance })];
    const reach = tolerance || (drawing.digits ? 1e-9 : 1e-4);
    // Where a layer comes within reach of a corner, it is joined to that, and no corner moves.
    await crossed.edit(...crossingLayers(randomSource(1), box, 5, drawing.digits));
    await compareUnderLayers(alone, crossed, { layer: "own", seed: 2, count: 80, reach, ...drawing });
    await expectSound(crossed);
  });

  test.each([
    [...BGT, { tolerance: 0.3, z: "loose" }],
    [...BGT, { tolerance: 0 }],
    [...BREAKLINES, { tolerance: 0.5, srid: 0 }],
    [...DENVER, { tolerance: 3, z: "loose" }],
  ])("round trips give back %s (%#)", async (path, box, drawing, options) => {
    const made = await load(path, box, options);
    await checkRoundTrips(made, { seed: 3, count: 90, ...drawing });
    await expectSound(made);
  });
});
