/** Follows how far the files of changes from another dataset have come in each layer, so that none is skipped or taken out of order. */
import type { Session } from "../../../db/session.js";
import type { IncomingLayer } from "../../../intake/layering.js";
import type { ChangeRange } from "../../../values/change-range.js";
import type { Syncing } from "./comparison.js";
import { checkOrder } from "./refusals.js";

/** A row of `_feed`. */
interface Position {
  layer: string;
  source: string;
  changeset: number;
  until: number | null;
}

const POSITIONS = `
  SELECT DISTINCT ON (layer, source) *, NOT EXISTS (SELECT FROM feature WHERE feature.layer = _feed.layer) AS "isEmpty"
  FROM _feed WHERE changeset >= 0 AND changeset <> ALL ($1) ORDER BY layer, source, changeset DESC`;

const UNFED = `
  SELECT FROM changeset WHERE id < $1 AND NOT EXISTS (SELECT FROM _feed WHERE _feed.changeset = id AND until IS NOT NULL) LIMIT 1`;

const rangesOf = ({ sources }: IncomingLayer): ChangeRange[] =>
  sources.flatMap(({ layer }) => layer.changes ?? []).sort((a, b) => a.since - b.since);

export class Feeds {
  private constructor(
    private readonly syncing: Syncing,
    private readonly known: (Position & { isEmpty: boolean })[],
  ) {}

  /** Refuses a delivery whose files do not follow the last. */
  static async check(syncing: Syncing): Promise<Feeds> {
    const { session, chronicle, prepared } = syncing;
    const rows = await session.rows<Feeds["known"][number]>(POSITIONS, [[...chronicle.undone]]);
    const known = rows.filter(({ layer, changeset }) => !chronicle.isDroppedSince(layer, changeset));
    const feeds = new Feeds(syncing, known);
    for (const layer of prepared.options.anyOrder ? [] : prepared.layers) feeds.checkLayer(layer);
    return feeds;
  }

  /**
   * Remembers where the delivery has left each layer, and says whether that is anywhere else. Without news there is
   * no changeset, and the layer is as the last one left it, so an undo of that takes this back too. In a draft there is one.
   */
  async advance(isNews: boolean): Promise<boolean> {
    const { session, changeset: own, prepared } = this.syncing;
    const reached = [...endsOf(prepared.layers), ...this.passedOver(), ...this.lost(isNews)];
    const moved = reached.flatMap(({ layer, source, until }): Position[] => {
      const last = this.find(layer, source);
      const changeset = isNews || own < 0 ? own : (last?.changeset ?? own - 1);
      return last?.until === until ? [] : [{ layer, source, until, changeset }];
    });
    await keep(session, moved);
    return moved.length > 0;
  }

  /** Whether this delivery and every changeset so far are files of changes from one dataset, which makes this dataset its copy. */
  async isCopy(): Promise<boolean> {
    const { session, prepared, changeset } = this.syncing;
    const ranges = prepared.layers.map(rangesOf);
    const sources = new Set([...ranges.flat(), ...this.known].map(({ source }) => source));
    if (changeset < 0 || sources.size !== 1 || ranges.some((some) => some.length === 0)) return false;
    return (await session.rows(UNFED, [changeset])).length === 0;
  }

  /** Whether a layer's only feed starts again with a file of everything, which marks nothing as deleted. */
  startsAgain(layer: IncomingLayer): boolean {
    const [ranges, known] = [rangesOf(layer), this.known.filter((one) => one.layer === layer.name)];
    if (ranges.length !== 1 || known.length !== 1) return false;
    const [[{ source, since, until }], [last]] = [ranges, known];
    return since === 0 && source === last.source && until !== last.until;
  }

  private find(layer: string, source: string): Position | undefined {
    return this.known.find((one) => one.layer === layer && one.source === source);
  }

  private checkLayer(layer: IncomingLayer): void {
    const reached = new Map<string, number>();
    for (const range of rangesOf(layer)) {
      const last = reached.get(range.source) ?? this.find(layer.name, range.source)?.until ?? undefined;
      if (last !== undefined) checkOrder(layer.name, range, last);
      reached.set(range.source, range.until);
    }
  }

  /** An export leaves out a layer that has neither features nor changes. */
  private passedOver(): Reached[] {
    const { layers, options } = this.syncing.prepared;
    const ranges = options.layer === undefined ? layers.flatMap(rangesOf) : [];
    return this.known.flatMap(({ layer, source, until, isEmpty }) => {
      const next = ranges.find((range) => range.source === source && range.since === until);
      return next && isEmpty && !layers.some(({ name }) => name === layer) ? { layer, source, until: next.until } : [];
    });
  }

  /** A delivery that does not tell its range may have brought the layer to any changeset. */
  private lost(isNews: boolean): Reached[] {
    const { prepared, delivery } = this.syncing;
    const untold = prepared.layers
      .filter((layer) => rangesOf(layer).length === 0 && (isNews || delivery.deletions.has(layer.name)))
      .map(({ name }) => name);
    return this.known.flatMap(({ layer, source }) => (untold.includes(layer) ? { layer, source, until: null } : []));
  }
}

type Reached = Omit<Position, "changeset">;

const endsOf = (layers: IncomingLayer[]): Reached[] =>
  layers.flatMap((layer) => {
    const ends = new Map(rangesOf(layer).map(({ source, until }) => [source, until]));
    return Array.from(ends, ([source, until]) => ({ layer: layer.name, source, until }));
  });

/** For a sync that is a dataset's first load. */
export const startFeeds = (session: Session, layers: IncomingLayer[]): Promise<void> =>
  keep(
    session,
    endsOf(layers).map((end) => ({ ...end, changeset: 1 })),
  );

async function keep({ db }: Session, positions: Position[]): Promise<void> {
  if (positions.length === 0) return;
  await db
    .insertInto("_feed")
    .values(positions)
    .onConflict((conflict) =>
      conflict.columns(["layer", "source", "changeset"]).doUpdateSet((eb) => ({ until: eb.ref("excluded.until") })),
    )
    .execute();
}
