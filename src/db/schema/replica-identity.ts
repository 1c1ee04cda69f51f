/** PostgreSQL refuses to update or delete rows of a published table that has no primary key, as one has during a bulk load. */
import type { Session } from "../session.js";

const KEYLESS = `
  SELECT c.oid::regclass::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE nspname = coalesce($1, current_schema()) AND relkind = 'r' AND relreplident = 'd'
    AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND indimmediate)
    AND (nspname, relname) IN (SELECT schemaname, tablename FROM pg_publication_tables)`;

/** While the work lasts, such tables of a schema, by default the dataset's, identify a row by all of its values. */
export async function withRowIdentity<T>(session: Session, work: () => Promise<T>, schema?: string): Promise<T> {
  const tables = await session.rows<{ name: string }>(KEYLESS, [schema]);
  if (tables.length === 0) return work();
  const identify = (by: string): Promise<void> =>
    session.run(tables.map(({ name }) => `ALTER TABLE IF EXISTS ${name} REPLICA IDENTITY ${by};`).join(""));
  await identify("FULL");
  const result = await work();
  await identify("DEFAULT");
  return result;
}
