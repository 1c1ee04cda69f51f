/**
 * Keeps tiles in memory. Each knows the changeset that it shows, and is checked against where later ones have written.
 * So instances need not tell each other anything, and an edit costs only the tiles that it touches.
 */
import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { LRUCache } from "lru-cache";
import { requireLayers } from "../../db/catalogue.js";
import { changedBoxes } from "../../db/changed-boxes.js";
import type { Database } from "../../db/database.js";
import type { Box } from "../../geometry/box.js";
import { isPlanar, requireStructure } from "../../profiles/profiles.js";
import { knownCrs } from "../../store/crs.js";
import { boxesMeet } from "../boxes.js";
import { type Known, readKnown } from "../known.js";
import type { Surveys } from "../surveys.js";
import { buildTile, type TileContent } from "./build.js";
import { checkAddress, mercatorWindow, nativeWindow, type TileAddress, type Window } from "./grid.js";

export interface Tile extends Pick<Window, "parts" | "within"> {
  bytes: Uint8Array;
  gzipped: Uint8Array;
  /** A hash of the bytes. */
  tag: string;
  changeset: number;
}

interface Changes {
  until: number;
  boxes: Box[] | undefined;
}

const MOST_BYTES = 2 ** 28;
/** A tile that is further behind is made anew, which is then quicker. */
const MOST_CHANGESETS = 1000;

export class TileCache {
  private readonly tiles = new LRUCache<string, Tile>({
    maxSize: MOST_BYTES,
    sizeCalculation: ({ bytes, gzipped }) => bytes.length + gzipped.length + 1000,
  });
  private readonly changes = new LRUCache<string, Changes, () => Promise<Changes>>({
    max: 200,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _old, { context }) => context(),
  });
  private readonly building = new Map<string, Promise<Tile>>();

  constructor(
    private readonly database: Database,
    private readonly surveys: Surveys,
  ) {}

  /** The tile shows at least the changeset that `dataset` has. */
  async get(dataset: Known, address: TileAddress, content: TileContent): Promise<Tile & { wasCached: boolean }> {
    const key = JSON.stringify([dataset.schema, address, content]);
    const cached = this.tiles.get(key);
    if (cached && (await this.isCurrent(dataset, cached))) return { ...cached, wasCached: true };
    const turn = `${dataset.changeset} ${key}`;
    const built =
      this.building.get(turn) ?? this.build(dataset, address, content).finally(() => this.building.delete(turn));
    this.building.set(turn, built);
    const tile = await built;
    this.tiles.set(key, tile);
    return { ...tile, wasCached: false };
  }

  private async isCurrent(dataset: Known, tile: Tile): Promise<boolean> {
    const since = tile.changeset;
    if (since === dataset.changeset) return true;
    if (dataset.changeset - since > MOST_CHANGESETS) return false;
    const context = (): Promise<Changes> =>
      readKnown(this.database, dataset.name, async (session, now) => ({
        until: now.changeset,
        boxes: await changedBoxes(session, now, !isPlanar(now), since),
      }));
    const { until, boxes } = await this.changes.forceFetch(`${dataset.schema} ${since} ${dataset.changeset}`, {
      context,
    });
    const { parts, within } = tile;
    const isOutside = (box: Box): boolean =>
      !!within && box.some((value, i) => (i < 2 ? value < within[i] : value > within[i]));
    if (!boxes || boxes.some((box) => isOutside(box) || parts.some((part) => boxesMeet(box, part.box)))) return false;
    tile.changeset = Math.max(tile.changeset, until);
    return true;
  }

  private async build({ name }: Known, address: TileAddress, content: TileContent): Promise<Tile> {
    const tile = await readKnown(this.database, name, async (session, dataset) => {
      const crs = await knownCrs(this.database, dataset.srid, session);
      checkAddress(address, crs, dataset.resolution);
      if (content.primitives) requireStructure(dataset, "nodes, edges and faces");
      else if (content.layers) await requireLayers(session, content.layers);
      const window =
        address.grid === "native"
          ? nativeWindow(address, crs, dataset.resolution)
          : await mercatorWindow(session, address, crs, async () => (await this.surveys.of(session, dataset)).box);
      const bytes = await buildTile(session, dataset, window, content);
      return { bytes, parts: window.parts, within: window.within, changeset: dataset.changeset };
    });
    const tag = createHash("sha256").update(tile.bytes).digest("base64url").slice(0, 22);
    return { ...tile, tag, gzipped: await promisify(gzip)(tile.bytes, { level: 3 }) };
  }
}
