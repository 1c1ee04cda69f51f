/** The overlaps and gaps of a layer, each as the faces that hang together under the same features. */
import type { Session } from "../../db/session.js";
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import type { Position } from "../../geometry/shape.js";

/** What is cleaned: a layer, but for the features that a filter leaves out. */
export interface Scope {
  layer: string;
  excluded: number[];
  /** If set, only what is on or at these primitives is cleaned. */
  round?: { faces?: number[]; edges?: number[]; nodes?: number[] };
}

export interface Region {
  faces: number[];
  /** The layer's features on it: none for a gap. */
  cover: number[];
  area: number;
  /** Its boundary, edge by edge, with the face beyond and the layer's features there. */
  rim: { face: number; length: number; cover: number[] }[];
  location: Position;
}

interface FaceRow extends Omit<Region, "faces"> {
  id: number;
}

const cover = (face: string): string =>
  `ARRAY(SELECT feature FROM _areas_on(${face}, ARRAY[$1]) WHERE feature <> ALL ($2::bigint[]) ORDER BY 1)`;

/** What only excluded features cover is no gap, since filling it would make an overlap. */
const facesAmong = (faces: string, condition: string): string => `
  SELECT json_build_object('id', id, 'cover', ${cover("id")}, 'area', area_of(geom), 'location', (SELECT ARRAY[ST_X(p), ST_Y(p)] FROM _point_on(geom) p),
    'rim', ARRAY(
      SELECT json_build_object('face', far.face, 'length', (SELECT length_of(geom) FROM edge WHERE id = abs(near.id)), 'cover', ${cover("far.face")})
      FROM directed_edge near JOIN directed_edge far ON far.id = -near.id WHERE near.face = face.id ORDER BY near.id))::text AS face
  FROM face WHERE id = ANY (ARRAY(
    SELECT face FROM feature_face JOIN feature ON id = feature WHERE layer = $1 AND id <> ALL ($2::bigint[]) AND ${condition} GROUP BY face HAVING count(*) > 1
    UNION ALL SELECT face FROM _gaps(${faces}, ARRAY[$1], '{}')))
  ORDER BY id`;

export async function findRegions(session: Session, { layer, excluded, round }: Scope): Promise<Region[]> {
  const rows = await (round
    ? session.rows<{ face: string }>(facesAmong("$3", "face = ANY ($3::bigint[])"), [
        layer,
        excluded,
        round.faces ?? [],
      ])
    : session.rows<{ face: string }>(facesAmong("ARRAY(SELECT id FROM face)", "true"), [layer, excluded]));
  const faces = rows.map(({ face }): FaceRow => JSON.parse(face));
  const covers = new Map(faces.map(({ id, cover }) => [id, String(cover)]));
  const parts = new DisjointSets();
  for (const { id, rim } of faces)
    for (const { face } of rim) if (covers.get(face) === covers.get(id)) parts.join(id, face);
  const regions = new Map<number, Region>();
  for (const { id, cover, area, rim, location } of faces) {
    const region = regions.get(parts.find(id)) ?? { faces: [], cover, area: 0, rim: [], location };
    region.faces.push(id);
    region.area += area;
    for (const side of rim) if (covers.get(side.face) !== covers.get(id)) region.rim.push(side);
    regions.set(parts.find(id), region);
  }
  return [...regions.values()].filter((region) => [region, ...region.rim].some(({ cover }) => cover.length > 0));
}
