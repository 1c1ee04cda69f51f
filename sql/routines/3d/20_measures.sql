-- Measures in space, in the units of the coordinates. In degrees they are in metres on the ellipsoid, as in src/geometry/space/frame.ts.

-- Internal: each side of each polygon, measured from the geometry's first vertex. `path` ends with its polygon and ring.
CREATE OR REPLACE FUNCTION _sides(geom geometry)
RETURNS TABLE (path integer[], a double precision[], b double precision[], x double precision, y double precision, z double precision)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
  SELECT path, a, b, (a[2] * b[3] - a[3] * b[2]) / 2, (a[3] * b[1] - a[1] * b[3]) / 2, (a[1] * b[2] - a[2] * b[1]) / 2
  FROM (
    SELECT path, a, lead(a) OVER (PARTITION BY path ORDER BY n) AS b FROM (
      SELECT d.path || p.path[1] AS path, p.path[2] AS n,
        ARRAY[ST_X(p.geom) - first_value(ST_X(p.geom)) OVER (), ST_Y(p.geom) - first_value(ST_Y(p.geom)) OVER (), ST_Z(p.geom) - first_value(ST_Z(p.geom)) OVER ()] AS a
      FROM ST_Dump(geom) d, ST_DumpPoints(d.geom) p WHERE ST_Dimension(d.geom) = 2) vertices) sides
  WHERE a <> b;
END;

CREATE OR REPLACE FUNCTION length_of(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN :projected THEN ST_3DLength(geom) ELSE _length_on_earth(geom) END;

-- Internal: the same sides, each with the mean of its ring's vertices, and the latitude that they are measured from.
CREATE OR REPLACE FUNCTION _fans(geom geometry)
RETURNS TABLE (path integer[], a double precision[], b double precision[], x double precision, y double precision, z double precision,
  middle double precision[], latitude double precision)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
  SELECT *, ARRAY[avg(a[1]) OVER ring, avg(a[2]) OVER ring, avg(a[3]) OVER ring],
    (SELECT ST_Y(p.geom) FROM ST_Dump(geom) d, ST_DumpPoints(d.geom) p WHERE ST_Dimension(d.geom) = 2 LIMIT 1)
  FROM _sides(geom) WINDOW ring AS (PARTITION BY path);
END;

-- Of a solid, that of its shells.
CREATE OR REPLACE FUNCTION area_of(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN coalesce(CASE WHEN :projected
  THEN (SELECT sum(area) FROM (SELECT sqrt(sum(x) ^ 2 + sum(y) ^ 2 + sum(z) ^ 2) AS area FROM _sides(geom) GROUP BY trim_array(path, 1)) polygons)
  ELSE (
    SELECT sum(weight * (p.x * f.nx * east ^ 2 + p.y * f.ny * north ^ 2 + p.z * f.nz * up ^ 2) / nullif(sqrt((f.nx * east) ^ 2 + (f.ny * north) ^ 2 + (f.nz * up) ^ 2), 0))
    FROM (
      SELECT *, sum(x) OVER polygon AS nx, sum(y) OVER polygon AS ny, sum(z) OVER polygon AS nz FROM _fans(geom)
      WINDOW polygon AS (PARTITION BY trim_array(path, 1))) f, _patches(middle, a, b, latitude) p) END, 0);

-- What its closed surfaces enclose.
CREATE OR REPLACE FUNCTION volume_of(geom geometry) RETURNS double precision
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
RETURN (
  SELECT coalesce(sum(volume), 0) FROM (
    SELECT sum(part) AS volume FROM (
      SELECT trim_array(path, 2) AS shell, count(*) OVER (PARTITION BY trim_array(path, 2), least(a, b), greatest(a, b)) AS uses,
        CASE WHEN :projected THEN x * middle[1] + y * middle[2] + z * middle[3]
          ELSE (SELECT sum(weight * height * p.z * up) FROM _patches(middle, a, b, latitude) p) END AS part
      FROM _fans(geom) WHERE cardinality(path) > 1) sides
    GROUP BY shell HAVING min(uses) > 1) shells) / CASE WHEN :projected THEN 3 ELSE 1 END;

-- Internal: a point of a geometry.
CREATE OR REPLACE FUNCTION _point_on(geom geometry) RETURNS geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (SELECT p.geom FROM ST_DumpPoints(geom) p LIMIT 1);
