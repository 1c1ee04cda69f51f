-- Internal: the frame of src/geometry/space/frame.ts. Tolerances, normals and angles are in that.

CREATE OR REPLACE FUNCTION _framed(geom geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN :projected THEN geom ELSE ST_Scale(geom, 1, 1, :heightscale) END;

CREATE OR REPLACE FUNCTION _unframed(geom geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN :projected THEN geom ELSE ST_Scale(geom, 1, 1, 1 / :heightscale) END;

CREATE OR REPLACE FUNCTION _distance(a geometry, b geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ST_3DDistance(_framed(a), _framed(b));

-- The metres in a unit of longitude and in one of latitude.
CREATE OR REPLACE FUNCTION _metres(latitude double precision) RETURNS TABLE (east double precision, north double precision)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
  SELECT :radius * cos(latitude * :radians) / w, :radius * (1 - :eccentricity) / w ^ 3 FROM sqrt(1 - :eccentricity * sin(latitude * :radians) ^ 2) w;
END;

-- By Gauss's three points on each segment.
CREATE OR REPLACE FUNCTION _length_on_earth(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (
  SELECT coalesce(sum(weight * sqrt(((ST_X(b) - ST_X(a)) * east) ^ 2 + ((ST_Y(b) - ST_Y(a)) * north) ^ 2 + ((ST_Z(b) - ST_Z(a)) * :metres) ^ 2)), 0)
  FROM (SELECT d.geom FROM ST_Dump(geom) d WHERE ST_Dimension(d.geom) = 1) line, ST_DumpSegments(line.geom) s, ST_StartPoint(s.geom) a, ST_EndPoint(s.geom) b,
    (VALUES (-1, 5 / 18.0::float8), (0, 8 / 18.0), (1, 5 / 18.0)) point (i, weight),
    _metres(ST_Y(a) + (0.5 + i * sqrt(0.15::float8)) * (ST_Y(b) - ST_Y(a))));

-- Radon's seven points in a triangle whose corners are measured from a latitude. Each has the triangle's area vector, its own
-- height in metres, and the square metres in a unit of area that faces east, north and up.
CREATE OR REPLACE FUNCTION _patches(m double precision[], a double precision[], b double precision[], latitude double precision)
RETURNS TABLE (weight double precision, x double precision, y double precision, z double precision, height double precision,
  east double precision, north double precision, up double precision)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
  SELECT weight, (uy * vz - uz * vy) / 2, (uz * vx - ux * vz) / 2, (ux * vy - uy * vx) / 2, (m[3] + p * uz + q * vz) * :metres,
    unit.north * :metres, unit.east * :metres, unit.east * unit.north
  FROM (SELECT a[1] - m[1], a[2] - m[2], a[3] - m[3], b[1] - m[1], b[2] - m[2], b[3] - m[3]) sides (ux, uy, uz, vx, vy, vz), (
    SELECT 1 / 3::float8, 1 / 3::float8, 9 / 40::float8
    UNION ALL SELECT shares.*, (155 + root) / 1200 FROM unnest(ARRAY[-sqrt(15::float8), sqrt(15::float8)]) root, LATERAL (SELECT (6 + root) / 21) one (near),
      LATERAL (VALUES (near, near), (near, 1 - 2 * near), (1 - 2 * near, near)) shares) point (p, q, weight),
    _metres(latitude + m[2] + p * uy + q * vy) unit;
END;
