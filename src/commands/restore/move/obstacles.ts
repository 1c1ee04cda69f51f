/** What users have built on a dataset in SQL. No dump has it, so a move would lose it. */
import { findDependents } from "../../../catalog/dependents.js";
import { findAdditions } from "../../../db/schema/additions.js";
import { relationNames } from "../../../db/schema/manifest.js";
import { schemaOf } from "../../../db/schema/tables.js";
import { OWNER } from "../../../db/servers/publish.js";
import type { Session } from "../../../db/session.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";

const ATTACHED = `
  WITH own AS (SELECT oid, relname, relkind, relrowsecurity, reloptions FROM pg_class WHERE relnamespace = to_regnamespace($1))
  SELECT format('row security on %s', relname) AS name FROM own WHERE relrowsecurity OR oid IN (SELECT polrelid FROM pg_policy)
  UNION SELECT format('the options of the view %s', relname) FROM own WHERE relkind = 'v' AND reloptions IS NOT NULL
  UNION SELECT format('a grant on the column %s.%s', relname, attname) FROM own JOIN pg_attribute ON attrelid = oid WHERE cardinality(attacl) > 0
  UNION SELECT format('rewrite rule %s on %s', rulename, relname) FROM own JOIN pg_rewrite ON ev_class = own.oid WHERE rulename <> '_RETURN'
  UNION SELECT format('trigger %s on %s', tgname, relname) FROM own JOIN pg_trigger ON tgrelid = own.oid
    WHERE NOT tgisinternal AND tgname <> 'guard' AND (relname, tgname) NOT IN (SELECT * FROM unnest($2::text[], $3::text[]))
  UNION SELECT format('function %s', oid::regprocedure) FROM pg_proc WHERE pronamespace = to_regnamespace($1) AND proname <> ALL ($2)
  UNION SELECT format('publication %s', pubname) FROM pg_publication_tables WHERE schemaname = $1
  UNION SELECT format('the role %s as its owner', nspowner::regrole) FROM pg_namespace
    WHERE nspname = $1 AND $4 AND NOT pg_has_role(nspowner, ${OWNER}, 'USAGE')
  ORDER BY 1`;

const REFERRING = `SELECT format('rule %s, which refers to the table %s', id, options ->> 'table') AS name FROM rule WHERE options ? 'table' ORDER BY id`;

type Named = { name: string; detail?: string };

/** In a database that has the dataset's tables or, without `recorded` routines, its foreign tables. */
async function findBuilt(session: Session, schema: string, recorded: Named[]): Promise<string[]> {
  const [names, details] = [recorded.map(({ name }) => name), recorded.map(({ detail }) => detail)];
  const attached = await session.rows<Named>(ATTACHED, [schema, names, details, session.server === undefined]);
  return [...(await findDependents(session, schema, relationNames())), ...attached.map(({ name }) => name)];
}

/** Requires: the session is that of the dataset. It looks on the hub too. */
export async function refuseObstacles(session: Session, dataset: string): Promise<void> {
  const schema = schemaOf(dataset);
  const obstacles = [
    ...(await findBuilt(session, schema, await session.rows<Named>("SELECT name, detail FROM _definition"))),
    ...(await findAdditions(session, schema)).flatMap(({ kind, name, table, isOnDataset }) =>
      isOnDataset ? `${kind} ${name} on ${table}` : [],
    ),
    ...(await session.rows<Named>(REFERRING)).map(({ name }) => name),
    ...(session.link ? await findBuilt(await session.hub(), schema, []) : []),
  ];
  if (obstacles.length === 0) return;
  throw new TopostoreError("dataset-in-use", `a move of dataset "${dataset}" would lose ${listSome(obstacles)}`, {
    hint: "Nothing was changed. Drop those first, and create them anew after the move.",
  });
}
