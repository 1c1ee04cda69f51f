import type { Session } from "../../db/session.js";

export interface Column {
  name: string;
  /** As a cast names it. */
  type: string;
  isGeometry: boolean;
}

export function columnsOf(session: Session, table: string): Promise<Column[]> {
  return session.rows(
    `SELECT attname AS name, format_type(atttypid, atttypmod) AS type, atttypid = 'geometry'::regtype AS "isGeometry"
     FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [table],
  );
}
