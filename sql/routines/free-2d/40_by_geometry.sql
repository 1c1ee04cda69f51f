-- A free dataset has no primitives, so its relations fall back on PostGIS.

CREATE OR REPLACE FUNCTION _has_primitive(dim integer, primitive bigint) RETURNS boolean
LANGUAGE sql
RETURN _fail('needs-structure', 'a free dataset has no nodes, edges or faces', 'Name a feature, or structure the dataset with "topostore promote".');

CREATE OR REPLACE FUNCTION _matrices(dim integer, ids bigint[], other_dim integer, other bigint) RETURNS TABLE (id bigint, matrix text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT a.id, ST_Relate(coalesce(a.geom, nothing), coalesce(b.geom, nothing))
  FROM feature a, feature b, ST_SetSRID('POINT EMPTY'::geometry, :srid) nothing WHERE a.id = ANY (ids) AND b.id = other;
END;

CREATE OR REPLACE FUNCTION _meeting(dim integer, subject bigint, layer_name text) RETURNS bigint[]
LANGUAGE sql STABLE
RETURN ARRAY(SELECT a.id FROM feature b JOIN feature a ON a.geom && b.geom WHERE b.id = subject AND a.layer || '' = layer_name);

CREATE OR REPLACE FUNCTION _beside(ids bigint[], lowest integer) RETURNS TABLE (feature bigint, neighbor bigint, length double precision)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT a.id, b.id, coalesce(length_of(ST_CollectionExtract(shared, 2)), 0)
  FROM feature a JOIN feature b ON a.geom && b.geom AND a.id <> b.id AND ST_Dimension(a.geom) = ST_Dimension(b.geom),
    ST_Intersection(a.geom, b.geom) shared
  WHERE a.id = ANY (ids)
    AND (NOT ST_IsEmpty(ST_CollectionExtract(shared, 2)) OR (lowest = 0 AND NOT ST_IsEmpty(ST_CollectionExtract(shared, 1))));
END;

CREATE OR REPLACE FUNCTION at_point(x double precision, y double precision) RETURNS TABLE (subject text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT layer || '/' || key FROM feature WHERE ST_DWithin(geom, ST_SetSRID(ST_Point(x, y), :srid), :reach) ORDER BY layer, key;
END;
