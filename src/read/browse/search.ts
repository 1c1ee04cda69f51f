/** Finds features by their names, keys and values. */
import type { Session } from "../../db/session.js";
import { storableText } from "../../values/storable-text.js";
import type { Known } from "../maps/known.js";
import { type Block, fold, LINE, type SearchTexts, VALUE } from "./search-texts.js";
import { VALUES, type Values } from "./values.js";

export interface Match {
  feature: string;
  /** Those that hold a word of the search. */
  fields: string[];
  values: Values;
}

export interface Matches {
  matches: Match[];
  /** Whether there are more than the limit. */
  hasMore: boolean;
}

const MOST_WORDS = 8;

export async function search(
  { session, dataset, texts }: { session: Session; dataset: Known; texts: SearchTexts },
  given: string,
  limit: number,
): Promise<Matches> {
  const phrase = fold(storableText(given).replace(/\p{Cc}/gu, " ")).trim();
  // The longest is most likely the rarest.
  const words = [...new Set(phrase.split(/\s+/))].sort((a, b) => b.length - a.length).slice(0, MOST_WORDS);
  const named = await idsNamed(session, storableText(given).trim());
  const ids = named.length > 0 ? named : await bestIds(texts.of(session, dataset), phrase, words, limit + 1);
  const rows = await session.rows<Omit<Match, "fields">>(
    `SELECT layer || '/' || key AS feature, ${VALUES} AS values
     FROM unnest($1::bigint[]) WITH ORDINALITY u (id, rank) JOIN feature USING (id) ORDER BY rank`,
    [ids.slice(0, limit)],
  );
  const fieldsOf = (values: Values): string[] =>
    Object.keys(values).filter((name) => words.some((word) => fold(values[name]).includes(word)));
  return { matches: rows.map((row) => ({ ...row, fields: fieldsOf(row.values) })), hasMore: ids.length > limit };
}

async function idsNamed(session: Session, name: string): Promise<number[]> {
  const [, layer, key] = /^(\w+)\/(.+)$/s.exec(name) ?? [];
  if (!layer) return [];
  const rows = await session.db
    .selectFrom("feature")
    .select("id")
    .where("layer", "=", layer)
    .where("key", "=", key)
    .execute();
  return rows.map(({ id }) => id);
}

/** First a whole key, then a whole value, then the start of a key or a value, and then all the words anywhere. */
async function bestIds(blocks: AsyncIterable<Block>, phrase: string, words: string[], most: number): Promise<number[]> {
  const ranks = [[LINE + phrase + VALUE], [VALUE + phrase + VALUE], [LINE + phrase], [VALUE + phrase], words].map(
    (needles) => ({
      needles: needles.map((needle) => Buffer.from(needle)),
      ids: [] as number[],
    }),
  );
  for await (const block of blocks) {
    if (!phrase || !words.every((word) => block.text.includes(word))) continue;
    for (const { needles, ids } of ranks) {
      ids.push(...idsWith(block, needles, most - ids.length));
      if (ids.length === most) break;
    }
  }
  return [...new Set(ranks.flatMap(({ ids }) => ids))].slice(0, most);
}

/** The first features whose lines have all the needles. */
function idsWith({ text, ids, starts }: Block, [first, ...others]: Buffer[], most: number): number[] {
  const found: number[] = [];
  for (let line = 0; found.length < most; line++) {
    const at = text.indexOf(first, starts[line]);
    if (at < 0) break;
    while (starts[line + 1] <= at) line++;
    const own = text.subarray(starts[line], starts[line + 1]);
    if (others.every((needle) => own.includes(needle))) found.push(ids[line]);
  }
  return found;
}
