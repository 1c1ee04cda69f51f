/** How a transaction enters a draft. From then on, the names of the dataset's tables stand for the draft's. */
import pg from "pg";
import { errorCode } from "../problems/wording.js";
import { draftSchemaOf } from "./schema/tables.js";
import type { Session } from "./session.js";

export interface DraftScope {
  /** Requires: it has been checked. */
  name: string;
  /** Nodes what SQL has written. With it, no transaction begins while anything waits for that. */
  settle?(): Promise<void>;
  /** Set for work that needs only the log, which outlasts a merge. */
  mayBeClosed?: boolean;
}

const UNSETTLED = "TS004";

export const isUnsettled = (error: unknown): boolean => errorCode(error) === UNSETTLED;

/** It has no rows, and may stand in a block of PL/pgSQL. Requires: the search path is set. */
export const enteringSql = (dataset: string, { name, settle, mayBeClosed = false }: DraftScope): string => `
  DO $enter$ DECLARE
    entered record;
  BEGIN
    IF to_regclass('draft') IS NULL THEN
      PERFORM FROM topostore.dataset WHERE name = ${pg.escapeLiteral(dataset)};
      RAISE SQLSTATE 'TS002' USING MESSAGE = 'there is no dataset "${dataset}" with drafts',
        DETAIL = CASE WHEN FOUND THEN 'access-denied' ELSE 'unknown-dataset' END;
    END IF;
    SELECT id, status, closed INTO entered FROM draft WHERE name = '${name}' ORDER BY id DESC LIMIT 1;
    IF NOT FOUND THEN
      PERFORM _fail('unknown-draft', 'there is no draft "${name}"', '"topostore draft list ${dataset}" lists the drafts.');
    ELSIF entered.closed IS NOT NULL AND NOT ${mayBeClosed} THEN
      PERFORM _fail('draft-closed', 'the draft "${name}" has been ' || entered.status, 'Make a new one with "topostore draft create".');
    ELSIF current_schema() <> '${draftSchemaOf(dataset)}' THEN
      PERFORM _fail('needs-repair', 'the schema ${draftSchemaOf(dataset)} is gone', 'Run "topostore repair ${dataset} --apply".');
    ELSIF ${settle !== undefined} AND EXISTS (SELECT FROM _draft_feature WHERE draft = entered.id AND until = -1 AND NOT pending ? 'fault') THEN
      RAISE SQLSTATE '${UNSETTLED}';
    END IF;
    PERFORM set_config('topostore.draft', entered.id::text, true);
  END $enter$;`;

/** Does part of a draft's transaction on the dataset's own tables. */
export async function outsideDraft<T>(session: Session, work: () => Promise<T>): Promise<T> {
  const [{ path }] = await session.rows<{ path: string }>("SELECT current_setting('search_path') AS path");
  const setPath = (to: string): Promise<unknown> => session.rows("SELECT set_config('search_path', $1, true)", [to]);
  await setPath(path.replace(/^"?topodraft_[^,]*,/, ""));
  const { isInDraft } = session;
  session.isInDraft = false;
  const result = await work().finally(() => {
    session.isInDraft = isInDraft;
  });
  await setPath(path);
  return result;
}

/** Does part of a dataset's transaction in one of its drafts. */
export async function insideDraft<T>(
  session: Session,
  dataset: string,
  id: number,
  work: () => Promise<T>,
): Promise<T> {
  const [{ path }] = await session.rows<{ path: string }>("SELECT current_setting('search_path') AS path");
  const enter = (to: string, draft: string): Promise<unknown> =>
    session.rows("SELECT set_config('search_path', $1, true), set_config('topostore.draft', $2, true)", [to, draft]);
  await enter(`${pg.escapeIdentifier(draftSchemaOf(dataset))}, ${path}`, String(id));
  session.isInDraft = true;
  const result = await work();
  session.isInDraft = false;
  await enter(path, "");
  return result;
}
