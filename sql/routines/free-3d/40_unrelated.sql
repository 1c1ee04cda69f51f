-- A free 3D dataset has no primitives, and PostGIS cannot relate solids.

CREATE OR REPLACE FUNCTION _has_primitive(dim integer, primitive bigint) RETURNS boolean
LANGUAGE sql
RETURN _fail('needs-structure', 'a free 3D dataset has no primitives, and so no relations', 'Structure it with "topostore promote", for example to L5.3D.3d.');

CREATE OR REPLACE FUNCTION _matrices(dim integer, ids bigint[], other_dim integer, other bigint) RETURNS TABLE (id bigint, matrix text)
LANGUAGE sql
BEGIN ATOMIC
  SELECT other, '' WHERE _has_primitive(dim, other);
END;

CREATE OR REPLACE FUNCTION _meeting(dim integer, subject bigint, layer_name text) RETURNS bigint[]
LANGUAGE sql
RETURN ARRAY(SELECT subject WHERE _has_primitive(dim, subject));

CREATE OR REPLACE FUNCTION _beside(ids bigint[], lowest integer)
RETURNS TABLE (feature bigint, neighbor bigint, length double precision, area double precision)
LANGUAGE sql
BEGIN ATOMIC
  SELECT 0, 0, 0, 0 WHERE _has_primitive(lowest, 0);
END;

CREATE OR REPLACE FUNCTION volume(subject text) RETURNS double precision
LANGUAGE sql STABLE STRICT :planned
RETURN (SELECT CASE WHEN :solids THEN volume_of(geom) ELSE 0 END FROM feature, _find(subject) f WHERE feature.id = f.id);

-- Of a free dataset, only a vertex.
CREATE OR REPLACE FUNCTION representative_point(subject text) RETURNS geometry
LANGUAGE sql STABLE :planned
RETURN (SELECT _point_on(geom) FROM feature, _find(subject) f WHERE feature.id = f.id);
