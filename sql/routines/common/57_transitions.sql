-- Internal: what a changeset did to a feature and to the ground, and whether that still stands.

-- A changeset with all that undo or redo it. A reversal takes the first one back, and any other puts it into force.
CREATE OR REPLACE FUNCTION _undo_family(number bigint) RETURNS TABLE (member bigint, is_reversal boolean)
LANGUAGE plpgsql STABLE ROWS 2 :planned AS $$
BEGIN
  RETURN QUERY
  WITH RECURSIVE earlier (id) AS (SELECT number UNION SELECT undoes FROM earlier JOIN changeset USING (id) WHERE undoes IS NOT NULL),
  family (id, reverses) AS (SELECT min(id), false FROM earlier UNION ALL SELECT c.id, NOT reverses FROM family f JOIN changeset c ON c.undoes = f.id)
  SELECT * FROM family;
END
$$;

-- Whether a changeset is a deed of its own or a redo, and neither takes one back nor changes the schema.
CREATE OR REPLACE FUNCTION _is_deed(number bigint) RETURNS boolean
LANGUAGE plpgsql STABLE SET search_path FROM CURRENT AS $$
BEGIN
  RETURN (
    SELECT NOT :altersschema AND (undoes IS NULL OR (SELECT NOT is_reversal FROM _undo_family(number) WHERE member = number))
    FROM changeset WHERE id = number);
END
$$;

-- A feature before and after a changeset that changed it, and the changeset that found it so. Where it did not exist, all is null.
CREATE OR REPLACE FUNCTION _transition(
  subject bigint, number bigint, OUT old_values jsonb, OUT old_geom geometry, OUT new_values jsonb, OUT new_geom geometry, OUT until bigint
) LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  deed text;
BEGIN
  SELECT change, properties, geom INTO deed, old_values, old_geom FROM history WHERE feature = subject AND changeset = number;
  IF deed = 'deleted' THEN
    RETURN;
  END IF;
  SELECT changeset, properties, geom INTO until, new_values, new_geom FROM history WHERE feature = subject AND changeset > number ORDER BY changeset LIMIT 1;
  IF NOT FOUND THEN
    SELECT properties, geom INTO new_values, new_geom FROM feature WHERE id = subject;
  END IF;
END
$$;

-- The ground that one geometry covers and another does not. A free dataset may have invalid polygons, at which GEOS would fail.
CREATE OR REPLACE FUNCTION _ground_less(own geometry, other geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
BEGIN
  IF own IS NULL OR ST_Dimension(own) < 2 OR ST_AsBinary(own) = ST_AsBinary(other) THEN
    RETURN NULL;
  END IF;
  own := ST_CollectionExtract(ST_MakeValid(ST_CollectionExtract(ST_Force2D(own), 3)), 3);
  RETURN coalesce(ST_Difference(own, _ground_less(other, NULL)), own);
END
$$;

-- What two stretches of ground share, without the slivers that rounding leaves. Null if that is nothing.
CREATE OR REPLACE FUNCTION _common_ground(a geometry, b geometry) RETURNS geometry
LANGUAGE plpgsql IMMUTABLE STRICT SET search_path FROM CURRENT AS $$
BEGIN
  RETURN (SELECT ST_Collect(geom) FROM ST_Dump(ST_Intersection(a, b)) WHERE ST_Area(geom) > 2 * :cell * ST_Perimeter(geom));
END
$$;
