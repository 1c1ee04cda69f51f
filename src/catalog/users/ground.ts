/** SQL for the ground that a geometry covers, as flat and valid polygons. It takes the faces of a solid, which GEOS would refuse whole. */
export const groundSql = (geometry: string): string => `(
  SELECT coalesce(ST_Union(ST_CollectionExtract(ST_MakeValid(ST_Force2D(part.geom)), 3)), 'POLYGON EMPTY')
  FROM ST_Dump(ST_SetSRID(${geometry}, 0)) part WHERE ST_Dimension(part.geom) = 2)`;
