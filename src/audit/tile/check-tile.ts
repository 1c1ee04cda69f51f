/** Checks one tile. It shares no noding and no face building with the kernel, so that a fault there cannot hide itself here. */

import { type Box, boxOf } from "../../geometry/box.js";
import { clauseOf, findProfile } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import { checkBorders } from "./check-borders.js";
import { checkFaces } from "./check-faces.js";
import { FeatureCheck } from "./check-features.js";
import { checkGeometry } from "./check-geometry.js";
import { checkNeeds } from "./check-needs.js";
import { checkOrder } from "./check-order.js";
import { profileCheckOf } from "./check-profile.js";
import { RingCheck } from "./check-rings.js";
import { checkRows } from "./check-rows.js";
import { FeatureReader } from "./feature-reader.js";
import { Junctions } from "./junctions.js";
import { readLinks } from "./links.js";
import { NearMisses } from "./near-misses.js";
import { Reader } from "./reader.js";
import { Regions } from "./regions.js";
import { Strips } from "./strips.js";
import type { Surface, Tile, TileResult } from "./tile.js";

export async function checkTile(tile: Tile): Promise<TileResult> {
  const reader = new Reader(tile);
  const surfaces: Surface[] = [];
  const features = new FeatureReader(reader, await profileCheckOf(tile.dataset, surfaces));
  if (storageOf(tile.dataset).name === "planar") return checkComplex(tile, reader, features);
  reader.rows("features", (row) => {
    const { shape, checkSeal } = features.read(row);
    if (shape) checkSeal();
  });
  return {
    findings: reader.findings.list,
    surfaces,
    excused: [],
    shore: [],
    checked: { nodes: 0, edges: 0, faces: 0, features: features.count },
  };
}

function checkComplex(tile: Tile, reader: Reader, features: FeatureReader): TileResult {
  const { findings, grid, isInside } = reader;
  const network = checkRows(reader);
  const junctions = new Junctions(network);
  const strips = new Strips(network, junctions);
  const misses = tile.near > 0 ? new NearMisses(reader, network, strips, grid.toCells(tile.near)) : undefined;
  checkGeometry(network, junctions, strips, findings, misses);
  const rings = new RingCheck(reader, network, junctions, strips, new Set(tile.shore));
  rings.run(checkOrder(network, junctions, reader));

  const regions = new Regions(network, junctions);
  checkFaces(reader, regions);
  const links = readLinks(reader);
  const featureCheck = new FeatureCheck(reader, network, regions);
  featureCheck.run(links, features);
  checkBorders(reader, network, regions, links, featureCheck.sound);
  checkNeeds(
    network,
    junctions,
    regions,
    links.values(),
    reader,
    !!clauseOf(findProfile(tile.dataset.profile), "one-segment"),
  );
  misses?.report(junctions, regions);
  // What is on the line between two tiles is checked by both, and counted by the one to the north-east.
  const isCounted = (x: number, y: number): boolean =>
    isInside(x, y) && (tile.boxes.length > 1 || isInside(x + 0.5, y + 0.5));
  const paths = featureCheck.doubted.flatMap(({ points, lines, polygons }) => [
    ...points,
    ...lines,
    ...polygons.flat(),
  ]);
  return {
    findings: findings.list,
    excused: paths.map((xy) => boxOf(xy).map((value) => grid.fromCells(value)) as Box),
    shore: rings.openShore,
    checked: {
      nodes: network.nodeIds.filter((_, n) => isCounted(network.nodeXy.data[2 * n], network.nodeXy.data[2 * n + 1]))
        .length,
      edges: network.edgeIds.filter((_, e) => network.startsWhere(2 * e, isCounted)).length,
      faces: reader.ownFaces.size,
      features: features.count,
    },
  };
}
