/** Changes the view of a layer in ways that `CREATE OR REPLACE` cannot. What users have built on it is kept, or else named. */
import pg from "pg";
import { listObjects } from "../db/schema/definitions/catalog.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import type { Layer } from "../values/fields.js";
import { createView, viewOf } from "./layers.js";
import { findUsers, isMisfit, swapObjects } from "./replace-objects.js";

/** Throws, given the names of what stands in the way. */
export type Refuse = (users: string[]) => never;

function claim(session: Session, layer: string, work: () => Promise<void>): Promise<void> {
  const refusal = `layer "${layer}" cannot be changed while a transaction is reading its view`;
  return exclusively(session, { refusal, relations: [viewOf(layer)] }, work);
}

const findView = async (session: Session, layer: string) =>
  (await listObjects(session)).filter(({ kind, name }) => kind === "view" && name === `layer_${layer}`);

const forget = (session: Session, layer: string): Promise<unknown> =>
  session.rows("DELETE FROM _definition WHERE kind <> 'function' AND name = $1", [`layer_${layer}`]);

/** Users' triggers and rules would go with the view, without a word. */
async function refuseAttachments(session: Session, layer: string, refuse: Refuse): Promise<void> {
  const attached = await session.rows<{ name: string }>(
    `SELECT 'trigger ' || tgname AS name FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
     WHERE tgrelid = to_regclass($1) AND NOT (pronamespace = current_schema()::regnamespace AND proname IN (SELECT name FROM _definition))
     UNION ALL SELECT 'rewrite rule ' || rulename FROM pg_rewrite WHERE ev_class = to_regclass($1) AND rulename <> '_RETURN'`,
    [viewOf(layer)],
  );
  if (attached.length > 0) refuse(attached.map(({ name }) => name));
}

/** Gives the view the layer's columns, whatever it has now. */
export function reshapeView(session: Session, layer: Layer, refuse: Refuse): Promise<void> {
  const make = (): Promise<void> => createView(session, layer);
  return claim(session, layer.name, async () => {
    if (!(await session.attempt(make, isMisfit))) return;
    await refuseAttachments(session, layer.name, refuse);
    await swapObjects(session, await findView(session, layer.name), make, (users) =>
      refuse(
        users.map(({ name, rebinding }) =>
          rebinding ? name : `${name} (it holds on to all columns of the layer's view)`,
        ),
      ),
    );
  });
}

/** Users' views go on reading the column, under the name that they have for it. */
export function renameColumn(session: Session, layer: string, from: string, to: string): Promise<void> {
  const [old, name] = [from, to].map(pg.escapeIdentifier);
  return claim(session, layer, () => session.run(`ALTER VIEW ${viewOf(layer)} RENAME COLUMN ${old} TO ${name}`));
}

export function renameView(session: Session, from: string, layer: Layer): Promise<void> {
  return claim(session, from, async () => {
    await session.run(`ALTER VIEW ${viewOf(from)} RENAME TO ${viewOf(layer.name)}`);
    await forget(session, from);
    await createView(session, layer);
  });
}

export function dropView(session: Session, layer: string, refuse: Refuse): Promise<void> {
  return claim(session, layer, async () => {
    const users = await findUsers(session, await findView(session, layer));
    if (users.length > 0) refuse(users.map(({ name }) => name));
    await refuseAttachments(session, layer, refuse);
    await session.run(`DROP VIEW IF EXISTS ${viewOf(layer)}`);
    await forget(session, layer);
  });
}

/** Whether something has the name that a layer's view would need. */
export async function isViewNameTaken(session: Session, layer: string): Promise<boolean> {
  const query = "SELECT FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relname = $1";
  return (await session.rows(query, [`layer_${layer}`])).length > 0;
}
