/** Makes one tile, on one snapshot. */
import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { knownCrs } from "../../../catalog/crs/systems.js";
import { requireLayers } from "../../../db/catalogue.js";
import type { Database } from "../../../db/database.js";
import { requireStructure } from "../../../profiles/profiles.js";
import { readKnown } from "../known.js";
import type { ExtentCache } from "../layer-extents.js";
import { buildTile, type TileContent } from "./build.js";
import { checkAddress, mercatorWindow, nativeWindow, type TileAddress, type Window } from "./grid.js";

export interface TileOrder {
  address: TileAddress;
  content: TileContent;
}

export interface Tile extends Pick<Window, "parts" | "within"> {
  bytes: Uint8Array;
  gzipped: Uint8Array;
  /** A hash of the bytes. */
  tag: string;
  changeset: number;
}

export async function makeTile(
  database: Database,
  extentCache: ExtentCache,
  name: string,
  { address, content }: TileOrder,
): Promise<Tile> {
  const tile = await readKnown(database, name, async (session, dataset) => {
    const crs = await knownCrs(database, dataset.srid, session);
    checkAddress(address, crs, dataset.resolution);
    if (content.primitives) requireStructure(dataset, "nodes, edges and faces");
    else if (content.layers) await requireLayers(session, content.layers);
    const window =
      address.grid === "native"
        ? nativeWindow(address, crs, dataset.resolution)
        : await mercatorWindow(session, address, crs, async () => (await extentCache.of(session, dataset)).box);
    const bytes = await buildTile(session, dataset, window, content);
    return { bytes, parts: window.parts, within: window.within, changeset: dataset.changeset };
  });
  const tag = createHash("sha256").update(tile.bytes).digest("base64url").slice(0, 22);
  return { ...tile, tag, gzipped: await promisify(gzip)(tile.bytes, { level: 3 }) };
}
