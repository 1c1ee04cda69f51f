-- From a primitive or a feature to the primitives round it. `direction` is 1 or -1.

-- The closed walks round a face, or round each face of a surface, counter-clockwise about its normal. The exterior one comes first.
CREATE OR REPLACE FUNCTION rings(subject text) RETURNS TABLE (face bigint, exterior boolean, directed_edges bigint[])
LANGUAGE sql STABLE STRICT :planned
BEGIN ATOMIC
  SELECT r.face, r.ring = 1, array_agg(r.direction * r.edge ORDER BY r.position)
  FROM _find(subject) f, _parts(f.dim, f.id) p JOIN face_edge r ON r.face = abs(p.id) WHERE p.dim = 2 GROUP BY r.face, r.ring ORDER BY r.face, r.ring;
END;

-- Of an edge: its start and end. Of a face: its rings. Of a solid: its shells, pointing out. Of a feature: what is left of those of its parts.
CREATE OR REPLACE FUNCTION boundary(subject text) RETURNS TABLE (primitive text, direction integer)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  named record := _find(subject);
BEGIN
  IF named.dim >= 0 THEN
    RETURN QUERY SELECT _name(named.dim - 1, b.id), b.sign FROM _below(named.dim, named.id) b;
  ELSE
    RETURN QUERY SELECT _name(p.dim - 1, b.id), sign(sum(b.sign * sign(p.id)))::integer
    FROM _parts(-1, named.id) p, _below(p.dim, abs(p.id)) b GROUP BY p.dim, b.id HAVING count(*) % 2 = 1 ORDER BY p.dim, b.id;
  END IF;
END
$$;

-- Of a node: its edges. Of an edge: its faces, in circular order. Of a face: the solid behind it, then the one before it.
CREATE OR REPLACE FUNCTION coboundary(subject text) RETURNS TABLE (primitive text, direction integer)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  named record := _find(subject);
BEGIN
  IF named.dim >= 0 THEN
    RETURN QUERY SELECT _name(named.dim + 1, a.id), a.sign FROM _above(named.dim, named.id) a;
  ELSE
    RETURN QUERY SELECT DISTINCT _name(p.dim + 1, a.id), a.sign * sign(p.id)::integer FROM _parts(-1, named.id) p, _above(p.dim, abs(p.id)) a ORDER BY 1, 2;
  END IF;
END
$$;

CREATE OR REPLACE FUNCTION isolated_nodes(subject text) RETURNS TABLE (primitive text)
LANGUAGE sql STABLE STRICT :planned
BEGIN ATOMIC
  SELECT _name(0, n.id) FROM _find(subject) f, _parts(f.dim, f.id) p, LATERAL (
    SELECT id FROM node WHERE p.dim = 2 AND face = abs(p.id) UNION ALL SELECT id FROM node WHERE p.dim = 3 AND solid = p.id) n ORDER BY n.id;
END;

-- Of a feature as it was given, and of a solid what its faces enclose. Null for the universe, and 0 for what has no solid.
CREATE OR REPLACE FUNCTION volume(subject text) RETURNS double precision
LANGUAGE sql STABLE STRICT :planned
RETURN (
  SELECT CASE WHEN f.dim = 3 THEN _size(3, f.id)
    WHEN f.dim < 0 AND EXISTS (SELECT FROM feature_solid WHERE feature = f.id) THEN (SELECT volume_of(geom) FROM feature WHERE id = f.id) ELSE 0 END
  FROM _find(subject) f);

-- Internal: the point of a face that is nearest to another. PostGIS's own distance is wrong for upright polygons.
CREATE OR REPLACE FUNCTION _foot(f face, p geometry) RETURNS geometry
LANGUAGE sql STABLE
RETURN (
  SELECT CASE WHEN ST_Intersects(ST_Force2D(ST_SwapOrdinates(f.geom, swap::cstring)), ST_Force2D(ST_SwapOrdinates(foot, swap::cstring))) THEN foot
    ELSE _unframed(ST_3DClosestPoint(_framed(ST_Boundary(f.geom)), _framed(p))) END
  FROM (
    SELECT f.normal[1] * (ST_X(f.point) - ST_X(p)) + f.normal[2] * (ST_Y(f.point) - ST_Y(p)) + f.normal[3] * (ST_Z(f.point) - ST_Z(p)) * :heightscale AS h,
      CASE WHEN abs(f.normal[3]) > 0.5 THEN 'zz' WHEN abs(f.normal[2]) > 0.5 THEN 'yz' ELSE 'xz' END AS swap) seen,
    ST_Translate(p, h * f.normal[1], h * f.normal[2], h * f.normal[3] / :heightscale) foot);

-- Internal: a point in the interior of a primitive. In a solid it lies behind the largest face, halfway to the nearest other.
CREATE OR REPLACE FUNCTION _point_in(dim integer, primitive bigint) RETURNS geometry
LANGUAGE sql STABLE :planned
RETURN CASE dim
  WHEN 0 THEN (SELECT geom FROM node WHERE id = primitive)
  WHEN 1 THEN (SELECT _unframed(ST_3DLineInterpolatePoint(_framed(geom), 0.5)) FROM edge WHERE id = primitive)
  WHEN 2 THEN (SELECT point FROM face WHERE id = primitive)
  ELSE (
    WITH side AS (SELECT f.*, f AS whole, sign(d.id) AS sign FROM directed_face d JOIN face f ON f.id = abs(d.id) WHERE primitive > 0 AND d.solid = primitive AND d.shell IS NOT NULL)
    SELECT ST_Translate(point, depth * normal[1], depth * normal[2], depth * normal[3] / :heightscale)
    FROM (SELECT * FROM side ORDER BY area DESC, id LIMIT 1) wall,
      LATERAL (SELECT -wall.sign * min(_distance(wall.point, _foot(side.whole, wall.point))) / 2 AS depth FROM side WHERE side.id <> wall.id) room) END;

CREATE OR REPLACE FUNCTION representative_point(subject text) RETURNS geometry
LANGUAGE sql STABLE STRICT :planned
RETURN (SELECT _point_in(p.dim, abs(p.id)) FROM _find(subject) f, _parts(f.dim, f.id) p ORDER BY p.dim DESC, abs(p.id) LIMIT 1);

-- The solid that holds a position, or 0 for the universe. On a face it is either of the two.
-- A solid may reach beyond its feature's box, where a gap was closed.
-- A ray goes up. Each edge is judged once for all its faces, so the ray cannot slip between them.
CREATE OR REPLACE FUNCTION solid_at(x double precision, y double precision, z double precision) RETURNS bigint
LANGUAGE sql STABLE STRICT :planned
RETURN coalesce((
  SELECT l.solid FROM (
    SELECT DISTINCT l.solid FROM feature f JOIN feature_solid l ON l.feature = f.id
    WHERE f.geom &&& ST_Expand(ST_PointZ(x, y, z, :srid), 4 * :planarity, 4 * :planarity, 4 * :planarity / :heightscale)) l
  WHERE 0 <> (
    SELECT sum(sign(d.id) * turns) FROM directed_face d JOIN face f ON f.id = abs(d.id), LATERAL (
      SELECT sum(r.direction * way) AS turns FROM face_edge r JOIN edge e ON e.id = r.edge, ST_StartPoint(e.geom) a, ST_EndPoint(e.geom) b,
        LATERAL (SELECT (ST_Y(a) <= y)::integer - (ST_Y(b) <= y)::integer AS way) crossing
      WHERE r.face = f.id AND way * ((ST_X(b) - ST_X(a)) * (y - ST_Y(a)) - (ST_Y(b) - ST_Y(a)) * (x - ST_X(a))) > 0) winding
    WHERE d.solid = l.solid AND f.geom && ST_PointZ(x, y, z, :srid) AND z < ST_ZMax(f.geom) AND (z < ST_ZMin(f.geom)
      OR turns * (normal[1] * (x - ST_X(point)) + normal[2] * (y - ST_Y(point)) + normal[3] * (z - ST_Z(point)) * :heightscale) < 0))
  ORDER BY 1 LIMIT 1), 0);

-- The node, edge or face within reach of a position, or else its solid. Then the features that hold that primitive.
CREATE OR REPLACE FUNCTION at_point(x double precision, y double precision, z double precision) RETURNS TABLE (subject text)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  at geometry := ST_PointZ(x, y, z, :srid);
  near geometry := ST_Expand(at, :reach);
  hit record;
BEGIN
  SELECT * INTO hit FROM (
    SELECT 0 AS dim, id, _distance(geom, at) AS distance FROM node WHERE geom && near
    UNION ALL SELECT 1, id, _distance(geom, at) FROM edge WHERE geom && near
    UNION ALL SELECT 2, id, _distance(_foot(face, at), at) FROM face WHERE geom && near AND z BETWEEN ST_ZMin(geom) - :reach / :heightscale AND ST_ZMax(geom) + :reach / :heightscale
    UNION ALL SELECT 3, solid_at(x, y, z), 0) candidate
  WHERE distance <= :reach ORDER BY dim, distance LIMIT 1;
  RETURN QUERY SELECT _name(hit.dim, hit.id);
  RETURN QUERY SELECT f.layer || '/' || f.key FROM feature f
  WHERE f.id = ANY (ARRAY(SELECT feature FROM _covering(hit.dim, hit.id, NULL))) ORDER BY f.layer, f.key;
END
$$;
