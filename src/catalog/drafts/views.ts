/** The views through which SQL reads and writes a draft. They are in the dataset's schema, so `grant` covers them. */
import pg from "pg";
import { isDatabaseError } from "../../db/errors.js";
import { type DraftRow, draftSchemaOf, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { exclusively } from "../../db/waiting/exclusive.js";
import { TopostoreError } from "../../problems/problem.js";
import { freeName } from "../../values/free-name.js";
import { saveView } from "../grants.js";
import { viewColumns } from "../layers.js";
import { isMisfit } from "../replace-objects.js";

/** `view` is the name of its view, once `draft views` has made one. */
export type DraftLayer = DraftRow["layers"][number];

export interface DraftView {
  layer: string;
  /** With its schema. */
  view: string;
}

type Viewed = Pick<DraftRow, "id" | "name" | "layers">;

const MAX_IDENTIFIER = 63;

/** Makes those that are missing, and gives the others the draft's present fields. Requires: its lock is held, and the session is not in it. */
export async function makeViews(session: Session, dataset: string, draft: Viewed): Promise<DraftView[]> {
  const layers = draft.layers.map((layer) => ({ ...layer }));
  const relations = await session.rows<{ name: string }>(
    "SELECT relname AS name FROM pg_class WHERE relnamespace = current_schema()::regnamespace",
  );
  const taken = new Set([...relations.map(({ name }) => name), ...layers.map(({ view }) => view)]);
  const views: DraftView[] = [];
  for (const layer of layers.filter(({ derivation }) => !derivation)) {
    const wanted = `draft_${draft.name}_${layer.name}`.replace(/\W/g, "_");
    if (!layer.view?.startsWith("draft_")) layer.view = freeName(wanted, (name) => taken.has(name), MAX_IDENTIFIER);
    taken.add(layer.view);
    await writeView(session, dataset, draft, layer, layer.view);
    views.push({ layer: layer.name, view: `${schemaOf(dataset)}.${layer.view}` });
  }
  await session.rows("UPDATE draft SET layers = $2 WHERE id = $1", [draft.id, JSON.stringify(layers)]);
  return views;
}

/** As `makeViews`, for a draft whose layers have changed, if it has views. */
export async function refreshViews(session: Session, dataset: string, draft: Viewed): Promise<void> {
  if (draft.layers.some(({ view }) => view)) await makeViews(session, dataset, draft);
}

export async function refreshAllViews(session: Session, dataset: string): Promise<void> {
  const rows = await session.rows<{ draft: string }>(
    "SELECT to_json(d)::text AS draft FROM draft d WHERE closed IS NULL",
  );
  for (const { draft } of rows) await refreshViews(session, dataset, JSON.parse(draft));
}

/** The view finds its layer by its own name, and so needs no change when that is renamed. */
async function writeView(
  session: Session,
  dataset: string,
  draft: Viewed,
  layer: DraftLayer,
  view: string,
): Promise<void> {
  const drafts = pg.escapeIdentifier(draftSchemaOf(dataset));
  const plain = { ...layer, fields: layer.fields.map(({ indexed: _indexed, ...field }) => field) };
  const [{ type }] = await session.rows<{ type: string }>(
    "SELECT format_type(atttypid, atttypmod) AS type FROM pg_attribute WHERE attrelid = 'feature'::regclass AND attname = 'geom'",
  );
  const query = `SELECT ${await viewColumns(session, plain)} FROM (
    SELECT id, key, version, properties, geom::${type} AS geom FROM ${drafts}._draft_state(${Number(draft.id)}, -1)
    WHERE layer = (SELECT ${drafts}._layer_of_view(${Number(draft.id)}, ${pg.escapeLiteral(view)}))) own`;
  const save = (): Promise<void> => saveView(session, view, query, `${drafts}._write_draft(${Number(draft.id)})`);
  await claim(session, draft, view, async () => {
    if (!(await session.attempt(save, isMisfit))) return;
    await dropView(session, draft, view);
    await save();
  });
}

/** Those of some layers, by default of all. */
export async function dropViews(session: Session, draft: Viewed, layers = draft.layers): Promise<void> {
  for (const { view } of layers)
    if (view?.startsWith("draft_")) await claim(session, draft, view, () => dropView(session, draft, view));
}

function claim(session: Session, { name }: Viewed, view: string, work: () => Promise<void>): Promise<void> {
  const refusal = `the views of the draft "${name}" cannot be changed while a transaction is reading one`;
  return exclusively(session, { refusal, relations: [pg.escapeIdentifier(view)] }, work);
}

function dropView(session: Session, { name }: Viewed, view: string): Promise<void> {
  return session.run(`DROP VIEW IF EXISTS ${pg.escapeIdentifier(view)}`).catch((error: unknown) => {
    if (!isDatabaseError(error) || error.code !== "2BP01") throw error;
    throw new TopostoreError("layer-in-use", `something of your own uses the view ${view} of the draft "${name}"`, {
      hint: `Drop that first: ${error.detail}`,
    });
  });
}
