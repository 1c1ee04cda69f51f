-- Union, intersection and difference. The primitives decide what belongs, and geometry only draws it.

-- Internal: the closure of some cells, each given as 3 * id + dimension.
CREATE OR REPLACE FUNCTION _draw(cells bigint[]) RETURNS geometry
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  parts geometry[];
BEGIN
  WITH cell AS (SELECT DISTINCT (c % 3)::integer AS dim, c / 3 AS id FROM unnest(cells) c),
  top AS (SELECT * FROM cell EXCEPT SELECT b.dim, b.id FROM cell c, _cells(c.dim, c.id) b WHERE b.dim < c.dim),
  drawn AS (
    SELECT t.dim, CASE t.dim WHEN 2 THEN ST_ForcePolygonCCW(ST_UnaryUnion(ST_Collect(geom))) WHEN 1 THEN ST_LineMerge(ST_Collect(geom)) ELSE ST_Collect(geom) END AS geom
    FROM top t, _shape(t.dim, t.id) GROUP BY t.dim)
  SELECT array_agg(d.geom ORDER BY dim DESC) INTO parts FROM drawn, ST_Dump(geom) d;
  RETURN CASE WHEN cardinality(parts) = 1 THEN parts[1] ELSE coalesce(ST_Collect(parts), ST_SetSRID('GEOMETRYCOLLECTION EMPTY'::geometry, :srid)) END;
END
$$;

CREATE OR REPLACE FUNCTION _cells_of(subjects text[]) RETURNS TABLE (cell bigint)
LANGUAGE sql STABLE :planned
BEGIN ATOMIC
  SELECT 3 * c.id + c.dim FROM unnest(subjects) s, _find(s) f, _cells(f.dim, f.id) c;
END;

CREATE OR REPLACE FUNCTION union_of(VARIADIC subjects text[]) RETURNS geometry
LANGUAGE sql STABLE STRICT
RETURN _draw(ARRAY(SELECT cell FROM _cells_of(subjects)));

CREATE OR REPLACE FUNCTION intersection_of(VARIADIC subjects text[]) RETURNS geometry
LANGUAGE sql STABLE STRICT
RETURN _draw(ARRAY(SELECT cell FROM _cells_of(subjects) GROUP BY cell HAVING count(*) = cardinality(subjects)));

-- The first, less the others.
CREATE OR REPLACE FUNCTION difference_of(VARIADIC subjects text[]) RETURNS geometry
LANGUAGE sql STABLE STRICT
RETURN _draw(ARRAY(SELECT cell FROM _cells_of(subjects[1:1]) EXCEPT SELECT cell FROM _cells_of(subjects[2:])));
