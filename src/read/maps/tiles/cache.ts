/**
 * Keeps tiles in memory. Each knows the changeset that it shows, and is checked against where later ones have written.
 * So instances need not tell each other anything, and an edit costs only the tiles that it touches.
 */
import { LRUCache } from "lru-cache";
import { changedBoxes } from "../../../catalog/changed-boxes.js";
import type { Database } from "../../../db/database.js";
import type { Box } from "../../../geometry/box.js";
import { boxesMeet } from "../boxes.js";
import { type Known, readKnown } from "../known.js";
import type { Tile, TileOrder } from "./make.js";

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

  constructor(private readonly database: Database) {}

  /** The tile shows at least the changeset that `dataset` has. `make` is called if there is none such. */
  async get(dataset: Known, order: TileOrder, make: () => Promise<Tile>): Promise<Tile & { wasCached: boolean }> {
    const key = JSON.stringify([dataset.schema, order]);
    const cached = this.tiles.get(key);
    if (cached && (await this.isCurrent(dataset, cached))) return { ...cached, wasCached: true };
    const tile = await this.share(`${dataset.changeset} ${key}`, make);
    this.tiles.set(key, tile);
    return { ...tile, wasCached: false };
  }

  /** Requests for one tile wait for the first. If that fails, as when its client has gone, each tries for itself. */
  private share(turn: string, make: () => Promise<Tile>): Promise<Tile> {
    const first = this.building.get(turn);
    if (first) return first.catch(make);
    const own = make().finally(() => this.building.delete(turn));
    this.building.set(turn, own);
    return own;
  }

  private async isCurrent(dataset: Known, tile: Tile): Promise<boolean> {
    const since = tile.changeset;
    if (since === dataset.changeset) return true;
    if (dataset.changeset - since > MOST_CHANGESETS) return false;
    const context = (): Promise<Changes> =>
      readKnown(this.database.inDraft(dataset.draft), dataset.name, async (session, now) => ({
        until: now.changeset,
        boxes: await changedBoxes(session, now, since),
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
}
