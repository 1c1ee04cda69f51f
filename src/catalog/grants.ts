/** Access for database roles. It is kept nowhere but in the database's own privileges. */

import pg from "pg";
import { relationNames } from "../db/schema/manifest.js";
import { type DatasetRow, schemaOf } from "../db/schema/tables.js";
import { isOwnSql } from "../db/servers/foreign-tables.js";
import type { Session } from "../db/session.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import type { GrantOptions } from "../requests/options/datasets.js";

/** Makes or replaces a view that counts as the dataset's own, which its readers may read and, if it is a layer's, its writers update. */
export async function saveView(
  session: Session,
  name: string,
  query: string,
  guard = name.startsWith("layer_") ? "_write_layer()" : "_refuse_direct_write()",
): Promise<void> {
  const view = pg.escapeIdentifier(name);
  session.hasReshaped = true;
  // A replacement would take away options such as security_invoker, and so open what a policy has closed.
  const [kept] = await session.rows<{ options: string | null }>(
    "SELECT 'WITH (' || array_to_string(reloptions, ', ') || ')' AS options FROM pg_class WHERE relname = $1 AND relnamespace = current_schema()::regnamespace AND relkind = 'v'",
    [name],
  );
  await session.run(`
    CREATE OR REPLACE VIEW ${view} ${kept?.options ?? ""} AS ${query};
    CREATE OR REPLACE TRIGGER guard INSTEAD OF INSERT OR UPDATE OR DELETE ON ${view}
    FOR EACH ROW EXECUTE FUNCTION ${guard};
    SELECT _share(ARRAY[${pg.escapeLiteral(name)}])`);
}

/** A writer gets no right on the tables, since anyone can set `topostore.writing`. */
export async function grantAccess(
  session: Session,
  dataset: DatasetRow,
  role: string,
  { write }: GrantOptions,
): Promise<void> {
  for (const holder of await holdersOf(session, role, write)) {
    const { grantee, reading, writing } = await findPrivileges(holder, dataset, role);
    const writes = write && holder === session;
    if (writes) await refuseCreator(session, role, grantee);
    for (const privilege of writes ? [...reading, writing] : reading)
      await holder.run(`GRANT ${privilege} TO ${grantee}`);
  }
}

export async function revokeAccess(
  session: Session,
  dataset: DatasetRow,
  role: string,
  { write }: GrantOptions,
): Promise<void> {
  for (const holder of await holdersOf(session, role, write)) {
    const { grantee, reading, writing, isOwner } = await findPrivileges(holder, dataset, role);
    if (isOwner) throw invalidArgument(`"${role}" owns the dataset, and must be able to read it`, OWNER_HINT);
    for (const privilege of [...(write ? [] : reading), ...(holder === session ? [writing] : [])])
      await holder.run(`REVOKE ${privilege} FROM ${grantee}`);
  }
}

const isEveryone = (role: string): boolean => role.toLowerCase() === "public";

export const granteeOf = (role: string): string => (isEveryone(role) ? "PUBLIC" : pg.escapeIdentifier(role));

export const hasRole = async (session: Session, role: string): Promise<boolean> =>
  isEveryone(role) || (await session.rows("SELECT FROM pg_roles WHERE rolname = $1", [role])).length > 0;

/** Of the dataset's server and the hub with its foreign tables, those that have the role. A writer must be known to the first. */
async function holdersOf(session: Session, role: string, write = false): Promise<Session[]> {
  const holders: Session[] = [];
  for (const one of new Set([session, await session.hub()])) if (await hasRole(one, role)) holders.push(one);
  if (write ? holders.includes(session) : holders.length > 0) return holders;
  const place = write && session.server ? `the server "${session.server}"` : "the database";
  throw new TopostoreError("unknown-role", `${place} has no role "${role}"`, {
    hint: `Make it first: CREATE ROLE ${pg.escapeIdentifier(role)} LOGIN`,
  });
}

const OWNER_HINT = "Connect as the owner, and name another role.";

/** Tables and views that users keep in the schema are left out. */
const STANDING = `
  SELECT pg_get_userbyid(n.nspowner) = $1 AS "isOwner",
    pg_has_role(n.nspowner, 'USAGE') AS "mayGrant", own.*
  FROM pg_namespace n, LATERAL (
    SELECT string_agg(c.oid::regclass::text, ', ') AS readable,
      string_agg(c.oid::regclass::text, ', ') FILTER (WHERE relkind = 'v' AND relname ~ '^(layer_|draft_|_writers$)') AS writable
    FROM pg_class c WHERE relnamespace = n.oid AND ${isOwnSql("$3")}) own
  WHERE nspname = $2`;

type Standing = Record<"isOwner" | "mayGrant", boolean> & Record<"readable" | "writable", string>;

/** As GRANT and REVOKE name them. */
interface Privileges {
  grantee: string;
  reading: string[];
  writing: string;
  isOwner: boolean;
}

async function findPrivileges(session: Session, dataset: DatasetRow, role: string): Promise<Privileges> {
  const schema = schemaOf(dataset.name);
  const [{ isOwner, mayGrant, readable, writable }] = await session.rows<Standing>(STANDING, [
    role,
    schema,
    relationNames(),
  ]);
  // PostgreSQL would only warn.
  if (!mayGrant) throw invalidArgument("only the dataset's owner can say who reads it", OWNER_HINT);
  return {
    grantee: granteeOf(role),
    reading: [`SELECT ON ${readable}`, `USAGE ON SCHEMA ${pg.escapeIdentifier(schema)}`],
    writing: `INSERT, UPDATE, DELETE ON ${writable}`,
    isOwner,
  };
}

/** An update runs with the owner's rights, and would call a function that the role has put on the search path. */
async function refuseCreator(session: Session, role: string, grantee: string): Promise<void> {
  const [open] = await session.rows<{ schema: string }>(
    `SELECT quote_ident(schema) AS schema FROM unnest(current_schemas(false)) schema
     WHERE schema !~ '^pg_temp' AND has_schema_privilege($1, schema, 'CREATE') AND NOT EXISTS (
       SELECT FROM pg_roles r, pg_namespace WHERE rolname = $1 AND nspname = current_schema() AND pg_has_role(r.oid, nspowner, 'MEMBER'))`,
    [grantee === "PUBLIC" ? "public" : role],
  );
  if (!open) return;
  throw invalidArgument(
    `"${role}" may create functions in the schema ${open.schema}, and as a writer could run them with the owner's rights`,
    `First run: REVOKE CREATE ON SCHEMA ${open.schema} FROM ${[...new Set(["PUBLIC", grantee])].join(", ")}`,
  );
}
