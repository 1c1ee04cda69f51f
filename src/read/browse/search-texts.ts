/**
 * The keys and values of features as folded text in memory, in blocks by id. An index of all values in the database would
 * slow every import, while these cost nothing until someone searches. A changeset outdates only the blocks that it touches.
 */
import { setImmediate } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import type { Session } from "../../db/session.js";
import type { Known } from "../maps/known.js";

/** A feature's line is LINE, its key and each of its values, with VALUE after each. */
export const [LINE, VALUE] = ["\x1e", "\x1f"];

export interface Block {
  text: Buffer;
  /** For each line, its feature. */
  ids: Float64Array;
  /** For each line, where its LINE is in `text`. One more entry holds the end of the text. */
  starts: Uint32Array;
  /** The last changeset for which it is known to be right. */
  changeset: number;
}

const BLOCK_IDS = 4096;
const MOST_BYTES = 2 ** 28;
const MOST_CHARACTERS = 10_000;
/** Blocks that are further behind are read anew, which is then quicker. */
const MOST_CHANGESETS = 10_000;

/** Without case and accents, whatever the database's locale. */
export const fold = (text: string): string =>
  text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\u0300-\u036f]/g, "")
    .replaceAll("ß", "ss")
    .replaceAll("ς", "σ");

export class SearchTexts {
  private readonly blocks = new LRUCache<string, Block>({
    maxSize: MOST_BYTES,
    sizeCalculation: ({ text, ids }) => text.length + 12 * ids.length + 200,
  });

  /** In the order of ids. `dataset` is as the session sees it. */
  async *of(session: Session, dataset: Known): AsyncGenerator<Block> {
    const [{ last }] = await session.rows<{ last: number | null }>("SELECT max(id) AS last FROM feature");
    const keys = Array.from({ length: Math.floor((last ?? -1) / BLOCK_IDS) + 1 }, (_, n) => `${dataset.schema} ${n}`);
    const isNear = (block: Block): boolean =>
      block.changeset <= dataset.changeset && block.changeset >= dataset.changeset - MOST_CHANGESETS;
    const cached = keys.map((key) => this.blocks.get(key)).map((block) => (block && isNear(block) ? block : undefined));
    const since = cached.reduce((least, block) => Math.min(least, block?.changeset ?? least), dataset.changeset);
    const changedAt = await lastChanges(session, since);
    for (const [n, key] of keys.entries()) {
      const old = cached[n];
      const isCurrent = old && old.changeset >= changedAt(n);
      const block = { ...(isCurrent ? old : await readBlock(session, n)), changeset: dataset.changeset };
      if (isCurrent) old.changeset = Math.max(old.changeset, block.changeset);
      else this.blocks.set(key, block);
      yield block;
      await setImmediate();
    }
  }
}

/** For a block, the last changeset after `since` that has touched it. One that history does not tell of touches all. */
async function lastChanges(session: Session, since: number): Promise<(block: number) => number> {
  const rows = await session.rows<{ block: number | null; changeset: number }>(
    `SELECT CASE WHEN c.footprint IS NOT NULL THEN h.feature / ${BLOCK_IDS} END AS block, max(c.id) AS changeset
     FROM changeset c LEFT JOIN _history h ON h.changeset = c.id AND h.changeset > $1 WHERE c.id > $1 GROUP BY 1`,
    [since],
  );
  const last = new Map(rows.map(({ block, changeset }) => [block, changeset]));
  return (block) => Math.max(last.get(block) ?? 0, last.get(null) ?? 0);
}

async function readBlock(session: Session, n: number): Promise<Omit<Block, "changeset">> {
  const [row] = await session.rows<{ ids: number[] | null; lines: string | null }>(
    `SELECT json_agg(id) AS ids, string_agg($1 || replace(left(line, ${MOST_CHARACTERS}), $1, ' ') || $2, '') AS lines FROM (
       SELECT id, array_to_string(key || ARRAY(SELECT value FROM jsonb_each_text(properties)), $2) AS line
       FROM feature WHERE id >= $3 AND id < $3 + ${BLOCK_IDS}::bigint ORDER BY id) f`,
    [LINE, VALUE, n * BLOCK_IDS],
  );
  const [text, ids] = [Buffer.from(fold(row.lines ?? "")), Float64Array.from(row.ids ?? [])];
  const starts = new Uint32Array(ids.length + 1).fill(text.length);
  for (let line = 0, at = -1; line < ids.length; line++) starts[line] = at = text.indexOf(LINE.charCodeAt(0), at + 1);
  return { text, ids, starts };
}
