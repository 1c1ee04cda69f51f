/** What a new rule needs of the user's table that it refers to. */
import type { RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";

export async function checkReferencedTable(session: Session, { options, severity }: RuleRow): Promise<void> {
  const { table, column } = options;
  if (table === undefined) return;
  const [rights] = await session.rows<{ mayRead: boolean; mayGuard: boolean }>(
    `SELECT has_column_privilege(relation, $2, 'SELECT') AS "mayRead", has_table_privilege(relation, 'TRIGGER') AS "mayGuard"
     FROM _referenced_column($1) WHERE relation IS NOT NULL`,
    [JSON.stringify(options), column],
  );
  if (!rights) {
    throw new TopostoreError("unknown-table", `there is no table ${table} of your own with a column "${column}"`, {
      hint: "Write SCHEMA.TABLE as the database spells it, without quotes. A view cannot be referred to, and a layer goes by its name, without --table.",
    });
  }
  if (rights.mayRead && (rights.mayGuard || severity === "warning")) return;
  throw new TopostoreError(
    "access-denied",
    `this role may not ${rights.mayRead ? "put a trigger on" : "read"} ${table}`,
    {
      hint: `A trigger keeps the rows that features refer to. Have its owner run: GRANT SELECT, TRIGGER ON ${table} TO your role.`,
    },
  );
}
