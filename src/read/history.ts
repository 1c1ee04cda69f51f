import { setTimeout as sleep } from "node:timers/promises";
import { LISTS } from "../catalog/changesets.js";
import { changesetAt, historyPruned, oldestKept } from "../catalog/moments.js";
import { checkChangeset, requireDataset, requireLayers } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import type { ChangesetKind, DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { storageOf } from "../profiles/storage.js";
import type { ChangedFeatures } from "../requests/changeset.js";
import type { ChangesOptions, LogOptions } from "../requests/options/reads.js";
import { parseJson } from "../values/json/values.js";
import { parseReference } from "../values/names.js";
import type { SchemaChange } from "../values/schema-changes.js";
import { storableText } from "../values/storable-text.js";
import { meetsSql } from "./export/sources.js";

export interface LogEntry extends ChangedFeatures {
  changeset: number;
  /** What made it. */
  kind: ChangesetKind;
  author: string;
  message: string;
  /** In ISO 8601, UTC. */
  time: string;
  /** The day on which it takes effect in law, if it was given one or has written a register. */
  effective?: string;
  /** The number of the deed or the plan. */
  record?: string;
  metadata?: unknown;
  /** The changeset that this one undoes. */
  undoes?: number;
  /** Set for an undo that has withdrawn exceptions which only an admin may bring back, and for a change of the schema. */
  undoNeeds?: "admin";
  /** For an import into an empty dataset, or a large one, how many features it made. They are not listed in `created`. */
  loaded?: number;
  /** With `loaded`, the layers in which it made features. */
  layers?: string[];
  /** For a promotion, the new profile. */
  profile?: string;
  /** For a repair, how many things it has mended. */
  repaired?: number;
  /** What it did to layers and fields, if anything. */
  schema?: SchemaChange[];
  /** Set if the states before it have been pruned, so that it cannot be undone. */
  pruned?: true;
  /** For a merge: the name of its draft, who edited that, and who approved it. */
  draft?: string;
  authors?: string[];
  approvers?: string[];
}

const ENTRY = `
  SELECT (jsonb_strip_nulls(jsonb_build_object('undoes', undoes, 'undoNeeds', result -> 'undoNeeds', 'loaded', loaded, 'profile', profile, 'repaired', repaired,
    'draft', draft, 'authors', authors, 'approvers', approvers, 'effective', effective, 'record', record,
    'pruned', nullif(pruned IS NOT NULL, false), 'schema', (SELECT jsonb_agg(step - 'memo') FROM jsonb_array_elements(schema_steps) step))) || jsonb_build_object(
    'changeset', id, 'kind', kind, 'author', author, 'message', message,
    'time', to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')) || ${LISTS}
    || CASE WHEN metadata IS NULL THEN '{}' ELSE jsonb_build_object('metadata', metadata) END)::text AS entry
  FROM changeset`;

/** A feature was in the box before a changeset by its own row of history, and after it by its next row or its present state. */
const inBox = (tables: readonly string[], meets: string): string => `
  WITH box AS (SELECT ST_MakeEnvelope($1, $2, $3, $4, $5) AS box),
  state AS (
    SELECT feature, changeset AS until FROM history, box WHERE ${meets}
    ${tables.map((table) => `UNION ALL SELECT id, NULL FROM ${table}, box WHERE ${meets}`).join(" ")})
  SELECT h.changeset FROM state JOIN _change h ON (h.feature, h.changeset) = (state.feature, until)
  UNION
  SELECT coalesce((
    SELECT changeset FROM _change h
    WHERE h.feature = state.feature AND h.changeset < coalesce(until, ${Number.MAX_SAFE_INTEGER}) ORDER BY changeset DESC LIMIT 1),
    (SELECT id FROM changeset WHERE id = 1 AND loaded IS NOT NULL))
  FROM state`;

async function entries(session: Session, rest: string, values: unknown[]): Promise<LogEntry[]> {
  const rows = await session.rows<{ entry: string }>(`${ENTRY} ${rest}`, values);
  return rows.map(({ entry }) => {
    const { changeset, kind, author, message, time, ...changes } = parseJson(entry) as LogEntry;
    const { created, updated, deleted, adjusted, ...more } = changes;
    return { changeset, kind, author, message, time, created, updated, deleted, adjusted, ...more };
  });
}

/** Newest first, but for those `after` a changeset. */
export async function readLog(session: Session, dataset: DatasetRow, options: LogOptions): Promise<LogEntry[]> {
  const { feature, bbox, before, since = 0, after, author, effective, record, limit } = options;
  if (after !== undefined) checkChangeset(dataset, after, 0);
  const last = Math.max(await changesetAt(session, dataset, since), after ?? 0);
  if (bbox) await requirePlaces(session, last);
  const values: unknown[] = bbox ? [...bbox, dataset.srid] : [];
  const tables = storageOf(dataset).sourceTables;
  const conditions = bbox ? [`id IN (${inBox(tables, meetsSql(dataset, "geom", "box"))})`] : ["true"];
  conditions.push(`id > ${last}`);
  if (author !== undefined) conditions.push(`author = $${values.push(storableText(author))}`);
  if (effective !== undefined) conditions.push(`effective = $${values.push(effective)}`);
  if (record !== undefined) conditions.push(`record = $${values.push(storableText(record))}`);
  if (before !== undefined) conditions.push(`id < $${values.push(before)}`);
  if (feature !== undefined) {
    const { layer, key } = parseReference(feature);
    const changes = await session.db
      .selectFrom("feature_change")
      .select("changeset")
      .where((eb) => eb.and({ layer, key }))
      .execute();
    // A dropped layer still has its history.
    if (changes.length === 0) await requireLayers(session, [layer]);
    // A draft has the features of its base, which its own log need not name.
    const present = session.db
      .selectFrom("feature")
      .select("id")
      .where((eb) => eb.and({ layer, key }));
    if (changes.length === 0 && !(dataset.draft && (await present.executeTakeFirst())))
      throw new TopostoreError("unknown-feature", `there has never been a feature ${feature}`, {
        subjects: [feature],
        hint: "Look its key up in the view feature_change.",
      });
    conditions.push(`id = ANY ($${values.push(changes.map(({ changeset }) => changeset))})`);
  }
  const order = after === undefined ? "id DESC" : "id";
  return entries(session, `WHERE ${conditions.join(" AND ")} ORDER BY ${order} LIMIT ${limit ?? "ALL"}`, values);
}

async function requirePlaces(session: Session, since: number): Promise<void> {
  const oldest = await oldestKept(session);
  if (since >= oldest) return;
  const message = `history no longer says where the changesets up to ${oldest} have written`;
  throw historyPruned(message, oldest, `Add --since ${oldest} to list the later ones.`);
}

export const POLL_MS = 100;
const RETRY_MS = 500;
const BATCH = 500;

/** Oldest first. */
export const readLogAfter = (session: Session, after: number, limit = BATCH): Promise<LogEntry[]> =>
  entries(session, `WHERE id > $1 ORDER BY id LIMIT ${limit}`, [after]);

/**
 * Changesets are numbered in commit order without gaps, so asking for those after the last one seen can neither miss
 * nor repeat one. It holds no connection in between, and so works behind a pooler and outlives a restart of the server.
 */
export async function* followChanges(
  database: Database,
  name: string,
  { after, signal }: ChangesOptions,
): AsyncGenerator<LogEntry, void> {
  const isOver = (): boolean => signal?.aborted === true || database.isClosed;
  for (let last = after; !isOver(); ) {
    const batch = await database
      .read(name, async (session) => {
        const { changeset } = await requireDataset(session, name);
        last ??= changeset;
        checkChangeset({ name, changeset }, last, 0);
        return changeset > last ? readLogAfter(session, last) : [];
      })
      .catch((error: unknown) => {
        if (isOver() || (error instanceof TopostoreError && error.code === "database-unavailable")) return undefined;
        throw error;
      });
    for (const entry of batch ?? []) {
      if (isOver()) return;
      last = entry.changeset;
      yield entry;
    }
    if (!batch?.length) await sleep(batch ? POLL_MS : RETRY_MS, undefined, { signal }).catch(() => undefined);
  }
}
