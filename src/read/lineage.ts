/** The ancestors and descendants of a feature. */
import type { Session } from "../db/session.js";
import type { Geometry } from "../geometry/geojson.js";
import type { LineageOptions } from "../requests/options/reads.js";
import { parseReference } from "../values/names.js";

export interface Relative {
  /** As `layer/key`. */
  feature: string;
  /** 1 for a parent or a child. */
  steps: number;
  /** The changeset that made the last of those steps, and its date. */
  changeset: number;
  effective: string;
  /** Only where both are listed. */
  relation?: "ancestor" | "descendant";
}

export async function readLineage(session: Session, feature: string, options: LineageOptions): Promise<Relative[]> {
  parseReference(feature);
  const list = (direction: string): Promise<Relative[]> =>
    session.rows(
      "SELECT feature, steps, changeset, to_char(effective, 'YYYY-MM-DD') AS effective FROM lineage_of($1, $2)",
      [feature, direction],
    );
  if (!options.ancestors !== !options.descendants) return list(options.ancestors ? "ancestors" : "descendants");
  const listAs = async (relation: "ancestor" | "descendant"): Promise<Relative[]> =>
    (await list(`${relation}s`)).map((relative) => ({ ...relative, relation }));
  return [...(await listAs("ancestor")), ...(await listAs("descendant"))];
}

export interface Member {
  /** The feature's id, since a key may have been given twice. */
  id: number;
  feature: string;
  /** 0 for the feature itself, -1 for its parents, 1 for its children, and so on. */
  generation: number;
  /** Of one that is gone, its last shape, in the dataset's coordinates. */
  retired?: { geometry: Geometry | null };
}

export interface Descent {
  parent: number;
  child: number;
  changeset: number;
  effective: string;
  record: string | null;
}

export interface Family {
  members: Member[];
  links: Descent[];
  /** Set if there are more than those nearest ones. */
  hasMore: boolean;
}

const FAMILY = `
  WITH own AS (SELECT _bearer($1) AS id),
  kin AS MATERIALIZED (SELECT k.*, up FROM own, unnest('{t,f}'::boolean[]) up, _kin(own.id, up) k),
  everyone AS (
    SELECT id, $1 AS name, 0 AS generation FROM own
    UNION ALL (SELECT DISTINCT ON (id) id, name, CASE WHEN up THEN -steps ELSE steps END FROM kin ORDER BY id, steps, up DESC)),
  members AS (SELECT * FROM everyone ORDER BY abs(generation), id LIMIT $2)
  SELECT json_build_object(
    'members', (
      SELECT json_agg(jsonb_build_object('id', id, 'feature', name, 'generation', generation) || CASE
        WHEN EXISTS (SELECT FROM feature WHERE id = m.id) THEN '{}'
        ELSE jsonb_build_object('retired', jsonb_build_object('geometry', (
          SELECT CASE WHEN ST_Dimension(geom) < 3 THEN ST_AsGeoJSON(ST_Force2D(geom), 15, 0)::jsonb END
          FROM history WHERE feature = m.id ORDER BY changeset DESC LIMIT 1))) END ORDER BY generation, length(name), name)
      FROM members m),
    'links', (
      SELECT coalesce(json_agg(link), '[]') FROM (
        SELECT DISTINCT CASE WHEN up THEN kin.id ELSE via END AS parent, CASE WHEN up THEN via ELSE kin.id END AS child,
          number AS changeset, coalesce(effective, (time AT TIME ZONE 'UTC')::date) AS effective, record
        FROM kin JOIN changeset c ON c.id = number WHERE kin.id IN (SELECT id FROM members) AND via IN (SELECT id FROM members) ORDER BY 3, 1, 2) link),
    'hasMore', (SELECT count(*) > $2 FROM everyone))::text AS family`;

/** A feature with its nearest relatives, as a graph. */
export async function readFamily(session: Session, feature: string, limit: number): Promise<Family> {
  parseReference(feature);
  return JSON.parse((await session.rows<{ family: string }>(FAMILY, [feature, limit]))[0].family);
}
