/** Carries the rights of database roles along. A role of the same name on two servers counts as the same role. */
import pg from "pg";
import { granteeOf, hasRole } from "../../../catalog/grants.js";
import { describePlace } from "../../../catalog/servers/upkeep.js";
import { relationNames } from "../../../db/schema/manifest.js";
import { schemaOf } from "../../../db/schema/tables.js";
import { isOwnSql, tableOf } from "../../../db/servers/foreign-tables.js";
import type { Session } from "../../../db/session.js";
import { type Problem, problem, TopostoreError } from "../../../problems/problem.js";

export interface Privilege {
  role: string;
  /** Null for the schema. */
  relation: string | null;
  privilege: string;
  isGrantable: boolean;
}

const READING = ["SELECT", "USAGE"];
/** Those that every supported version of PostgreSQL has. */
const KNOWN = [...READING, "INSERT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES", "TRIGGER", "CREATE"];

const OWN = `SELECT c.relname::text AS name, relacl, relowner FROM pg_class c
  WHERE relnamespace = to_regnamespace($1) AND relkind IN ('r', 'v', 'f') AND ${isOwnSql("$2")}`;

const PRIVILEGES = `
  SELECT CASE grantee WHEN 0 THEN 'public' ELSE pg_get_userbyid(grantee) END AS role, name AS relation, privilege_type AS privilege, is_grantable AS "isGrantable"
  FROM (${OWN} UNION ALL SELECT NULL, nspacl, nspowner FROM pg_namespace WHERE nspname = $1) own, aclexplode(relacl)
  WHERE grantee <> relowner`;

/** Those on the dataset's server, and those on the hub's foreign tables. */
export async function readPrivileges(session: Session, dataset: string): Promise<Privilege[]> {
  const privileges: Privilege[] = [];
  for (const holder of new Set([session, await session.hub()]))
    privileges.push(...(await holder.rows<Privilege>(PRIVILEGES, [schemaOf(dataset), relationNames()])));
  return privileges.filter(({ privilege }) => KNOWN.includes(privilege));
}

export const readingOnly = (privileges: Privilege[]): Privilege[] =>
  privileges.filter(({ privilege }) => READING.includes(privilege));

const rolesOf = (privileges: Privilege[]): string[] => [...new Set(privileges.map(({ role }) => role))];

/** Refuses if a role would lose its rights, since the target does not know it. A reader whom the hub knows keeps the foreign tables. */
export async function checkRoles(target: Session, privileges: Privilege[]): Promise<Problem[]> {
  const warnings: Problem[] = [];
  for (const role of rolesOf(privileges)) {
    if (await hasRole(target, role)) continue;
    const lack = `${describePlace(target.server)} has no role "${role}"`;
    const creation = `CREATE ROLE ${pg.escapeIdentifier(role)} LOGIN`;
    const writes = privileges.some((held) => held.role === role && !READING.includes(held.privilege));
    if (writes || !(await hasRole(await target.hub(), role)))
      throw new TopostoreError("unknown-role", `${lack}, which has rights on the dataset`, {
        hint: `Nothing was changed. Revoke them, or first run there: ${creation}`,
      });
    const hint = `For topostore's commands, run there: ${creation}. Then run "topostore grant" again.`;
    warnings.push(problem("role-missing", `${lack}, so it can read the dataset only in SQL on the hub`, { hint }));
  }
  return warnings;
}

/** Gives those of them whose role and table this database has. Returns the names of its tables and views. */
export async function givePrivileges(session: Session, dataset: string, privileges: Privilege[]): Promise<string[]> {
  const present = (await session.rows<{ name: string }>(OWN, [schemaOf(dataset), relationNames()])).map(
    ({ name }) => name,
  );
  for (const role of rolesOf(privileges)) {
    if (!(await hasRole(session, role))) continue;
    const held = privileges.filter(
      (one) => one.role === role && (one.relation === null || present.includes(one.relation)),
    );
    const grants = held.map(({ relation, privilege, isGrantable }) => {
      const object =
        relation === null ? `SCHEMA ${pg.escapeIdentifier(schemaOf(dataset))}` : tableOf(dataset, relation);
      return `GRANT ${privilege} ON ${object} TO ${granteeOf(role)} ${isGrantable ? "WITH GRANT OPTION" : ""};`;
    });
    await session.run(grants.join("\n"));
  }
  return present;
}
