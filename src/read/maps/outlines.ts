import { groundSql } from "../../catalog/users/ground.js";
import type { Session } from "../../db/session.js";
import type { Rights } from "../../requests/options/users.js";

/** The areas of grants as flat GeoJSON in the dataset's coordinates, by their ids. */
export async function readOutlines(session: Session, grants: readonly Rights[]): Promise<Map<number | null, object>> {
  const rows = await session.rows<{ id: number; outline: object }>(
    `SELECT id, ST_AsGeoJSON(${groundSql("geom")}, 15, 0)::json AS outline FROM feature WHERE id = ANY ($1)`,
    [grants.flatMap(({ areaId }) => areaId ?? [])],
  );
  return new Map(rows.map(({ id, outline }) => [id, outline]));
}
