-- Internal: finds gaps. A face is bare if no area of some layers covers it.

CREATE OR REPLACE FUNCTION _faces_beside(face_id bigint) RETURNS TABLE (face bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT far.face FROM directed_edge near JOIN directed_edge far ON far.id = -near.id WHERE near.face = face_id;
END;

CREATE OR REPLACE FUNCTION _bare(faces bigint[], layers text[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN ARRAY(SELECT id FROM face WHERE id = ANY (faces) AND id <> 0 AND NOT EXISTS (SELECT FROM _areas_on(id, layers) OFFSET 0));
END
$$;

-- Sorts faces into the parts that hang together by edges. Each part goes by its least face.
CREATE OR REPLACE FUNCTION _face_parts(faces bigint[]) RETURNS TABLE (face bigint, part bigint)
LANGUAGE plpgsql STABLE :hashed AS $$
BEGIN
  IF cardinality(faces) = 0 THEN RETURN; END IF;
  RETURN QUERY
  SELECT c.* FROM (
    SELECT array_agg(a) AS a, array_agg(b) AS b
    FROM unnest(array_remove(faces, 0)) a, unnest(ARRAY(SELECT * FROM _faces_beside(a)) || a) b
    WHERE b IN (SELECT unnest(faces))) pairs, _connect(pairs.a, pairs.b) c;
END
$$;

-- Whether the universe can be reached over bare faces by always heading one way, which spares a flood of them all.
CREATE OR REPLACE FUNCTION _escapes(start bigint, layers text[]) RETURNS boolean
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN EXISTS (SELECT FROM generate_series(1, 4) heading WHERE EXISTS (
    WITH RECURSIVE walk (face, reach) AS (
      SELECT start, '-Infinity'::double precision
      UNION ALL
      SELECT step.* FROM walk, LATERAL (
        SELECT f.id, coalesce((ARRAY[-ST_XMin(f.geom), ST_XMax(f.geom), -ST_YMin(f.geom), ST_YMax(f.geom)])[heading], 'Infinity') AS reach
        FROM _faces_beside(walk.face) n JOIN face f ON f.id = n.face
        WHERE NOT EXISTS (SELECT FROM _areas_on(f.id, layers) OFFSET 0) ORDER BY 2 DESC LIMIT 1) step
      WHERE walk.face <> 0 AND step.reach > walk.reach)
    SELECT FROM walk WHERE face = 0));
END
$$;

-- The gaps that some faces are in: what cannot reach the universe over bare faces, and what is bare within the extent.
CREATE OR REPLACE FUNCTION _gaps(faces bigint[], layers text[], extent text[]) RETURNS TABLE (face bigint, part bigint)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  bare bigint[] := _bare(faces, layers);
  unsure bigint[] := bare;
BEGIN
  IF cardinality(bare) = 0 THEN RETURN; END IF;
  IF cardinality(bare) < 100 THEN
    unsure := ARRAY(SELECT id FROM unnest(bare) id WHERE NOT _escapes(id, layers));
  END IF;
  unsure := ARRAY(
    WITH RECURSIVE flood (id) AS (
      SELECT unnest(unsure)
      UNION
      SELECT n.face FROM flood, _faces_beside(flood.id) n
      WHERE flood.id <> 0 AND NOT EXISTS (SELECT FROM _areas_on(n.face, layers) OFFSET 0))
    SELECT id FROM flood);
  RETURN QUERY SELECT * FROM _face_parts(ARRAY(
    SELECT p.face FROM _face_parts(unsure) p WHERE p.part <> 0
    UNION SELECT id FROM unnest(bare) id WHERE EXISTS (SELECT FROM _areas_on(id, extent) OFFSET 0)));
END
$$;
