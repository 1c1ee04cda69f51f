-- Metres and square metres on the ellipsoid in a geographic dataset, else the units of its coordinates.
CREATE OR REPLACE FUNCTION length_of(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN :length;

CREATE OR REPLACE FUNCTION area_of(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN :area;

-- Internal: the same for the true curves of a feature or an edge.
CREATE OR REPLACE FUNCTION _length(geom geometry, curves jsonb) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN length_of(geom) + coalesce((curves ->> 'extraLength')::double precision, 0);

CREATE OR REPLACE FUNCTION _area(geom geometry, curves jsonb) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN area_of(geom) + CASE WHEN curves IS NOT NULL AND ST_Dimension(geom) = 2 THEN (curves ->> 'extraArea')::double precision ELSE 0 END;

-- Internal: a point in the interior of a geometry.
CREATE OR REPLACE FUNCTION _point_on(geom geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE
  WHEN ST_IsEmpty(geom) THEN NULL
  WHEN ST_Dimension(geom) = 1 THEN (
    SELECT ST_LineInterpolatePoint(ST_MakeLine(ST_PointN(line, ST_NPoints(line) / 2), ST_PointN(line, ST_NPoints(line) / 2 + 1)), 0.5)
    FROM ST_GeometryN(ST_CollectionExtract(geom, 2), 1) line)
  ELSE ST_PointOnSurface(geom) END;
