/** Changes the views of a layer in ways that `CREATE OR REPLACE` cannot. What users have built on them is kept, or else named. */
import pg from "pg";
import { listObjects } from "../db/schema/definitions/catalog.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import type { Layer } from "../values/fields.js";
import { createView, viewsOf } from "./layers.js";
import { findUsers, isMisfit, swapObjects } from "./replace-objects.js";
import { retiredColumn } from "./retired-view.js";

/** Throws, given the names of what stands in the way. */
export type Refuse = (users: string[]) => never;

const quote = pg.escapeIdentifier;

function claim(session: Session, layer: Layer, work: () => Promise<void>): Promise<void> {
  const refusal = `layer "${layer.name}" cannot be changed while a transaction is reading its view`;
  return exclusively(session, { refusal, relations: viewsOf(layer).map(quote) }, work);
}

const findViews = async (session: Session, views: string[]) =>
  (await listObjects(session)).filter(({ kind, name }) => kind === "view" && views.includes(name));

const forget = (session: Session, views: string[]): Promise<unknown> =>
  session.rows("DELETE FROM _definition WHERE kind <> 'function' AND name = ANY ($1)", [views]);

/** Users' triggers and rules would go with a view, without a word. */
async function refuseAttachments(session: Session, views: string[], refuse: Refuse): Promise<void> {
  const attached = await session.rows<{ name: string }>(
    `WITH views AS (SELECT to_regclass(unnest($1::text[])))
     SELECT 'trigger ' || tgname AS name FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
     WHERE tgrelid IN (TABLE views) AND NOT (pronamespace = current_schema()::regnamespace AND proname IN (SELECT name FROM _definition))
     UNION ALL SELECT 'rewrite rule ' || rulename FROM pg_rewrite WHERE ev_class IN (TABLE views) AND rulename <> '_RETURN'`,
    [views.map(quote)],
  );
  if (attached.length > 0) refuse(attached.map(({ name }) => name));
}

/** Gives the views the layer's columns, whatever they have now. */
export function reshapeView(session: Session, layer: Layer, refuse: Refuse): Promise<void> {
  const make = (): Promise<void> => createView(session, layer);
  return claim(session, layer, async () => {
    if (!(await session.attempt(make, isMisfit))) return;
    await refuseAttachments(session, viewsOf(layer), refuse);
    await swapObjects(session, await findViews(session, viewsOf(layer)), make, (users) =>
      refuse(
        users.map(({ name, rebinding }) =>
          rebinding ? name : `${name} (it holds on to all columns of the layer's view)`,
        ),
      ),
    );
  });
}

/** Users' views go on reading the column, under the name that they have for it. */
export function renameColumn(session: Session, layer: Layer, from: string, to: string): Promise<void> {
  const renames = viewsOf(layer).map((view, i) => {
    const [old, name] = [from, to].map((column) => quote(i === 0 ? column : retiredColumn(layer, column)));
    return old === name ? "" : `ALTER VIEW ${quote(view)} RENAME COLUMN ${old} TO ${name};`;
  });
  return claim(session, layer, () => session.run(renames.join("")));
}

export function renameView(session: Session, was: Layer, name: string): Promise<void> {
  const [olds, news] = [viewsOf(was), viewsOf({ ...was, name })];
  return claim(session, was, async () => {
    for (const [i, old] of olds.entries()) await session.run(`ALTER VIEW ${quote(old)} RENAME TO ${quote(news[i])}`);
    await forget(session, olds);
    await createView(session, { ...was, name });
  });
}

/** By default all of the layer's. */
export function dropViews(session: Session, layer: Layer, refuse: Refuse, views = viewsOf(layer)): Promise<void> {
  return claim(session, layer, async () => {
    const users = await findUsers(session, await findViews(session, views));
    if (users.length > 0) refuse(users.map(({ name }) => name));
    await refuseAttachments(session, views, refuse);
    await session.run(`DROP VIEW IF EXISTS ${views.map(quote).join()}`);
    await forget(session, views);
  });
}

/** The first of some names that a table or a view has. */
export async function findTakenName(session: Session, views: string[]): Promise<string | undefined> {
  const query =
    "SELECT relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relname = ANY ($1)";
  return (await session.rows<{ relname: string }>(query, [views]))[0]?.relname;
}
