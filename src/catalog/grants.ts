/** Read access for database roles. It is kept nowhere but in the database's own privileges. */
import pg from "pg";
import { type DatasetRow, schemaOf } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { relationNames } from "./schema.js";

/** Makes or replaces a view that counts as the dataset's own, and that its readers may read. */
export function saveView(session: Session, name: string, query: string): Promise<void> {
  const view = pg.escapeIdentifier(name);
  return session.run(`
    CREATE OR REPLACE VIEW ${view} AS ${query};
    CREATE OR REPLACE TRIGGER guard INSTEAD OF INSERT OR UPDATE OR DELETE ON ${view}
    FOR EACH ROW EXECUTE FUNCTION _refuse_direct_write();
    SELECT _share(ARRAY[${pg.escapeLiteral(name)}])`);
}

/** Tables and views that users keep in the schema are left alone. */
export async function setReader(session: Session, dataset: DatasetRow, role: string, mayRead: boolean): Promise<void> {
  const schema = schemaOf(dataset.name);
  const [{ isKnown, isOwner, mayGrant, relations }] = await session.rows<
    Record<string, boolean> & { relations: string }
  >(
    `SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = $1) AS "isKnown", pg_get_userbyid(n.nspowner) = $1 AS "isOwner",
       pg_has_role(n.nspowner, 'USAGE') AS "mayGrant", (
       SELECT string_agg(c.oid::regclass::text, ', ') FROM pg_class c WHERE relnamespace = n.oid
         AND (relname = ANY ($3) OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'guard'))) AS relations
     FROM pg_namespace n WHERE nspname = $2`,
    [role, schema, relationNames()],
  );
  const isEveryone = role.toLowerCase() === "public";
  if (!isKnown && !isEveryone) {
    throw new TopostoreError("unknown-role", `the database has no role "${role}"`, {
      hint: `Make it first: CREATE ROLE ${pg.escapeIdentifier(role)} LOGIN`,
    });
  }
  // PostgreSQL would only warn of the first, and would lock the owner out for the second.
  if (!mayGrant || (isOwner && !mayRead)) {
    throw new TopostoreError(
      "invalid-argument",
      mayGrant
        ? `"${role}" owns the dataset, and must be able to read it`
        : "only the dataset's owner can say who reads it",
      { hint: "Connect as the owner, and name another role." },
    );
  }
  const grantee = isEveryone ? "PUBLIC" : pg.escapeIdentifier(role);
  for (const privilege of [`SELECT ON ${relations}`, `USAGE ON SCHEMA ${pg.escapeIdentifier(schema)}`])
    await session.run(mayRead ? `GRANT ${privilege} TO ${grantee}` : `REVOKE ${privilege} FROM ${grantee}`);
}
