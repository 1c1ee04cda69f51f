-- Internal: the closed spaces that the solids of some layers leave empty. Without layers, every solid and every face counts.

CREATE OR REPLACE FUNCTION _is_filled(side bigint, layers text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT d.solid <> 0 AND (layers IS NULL OR EXISTS (SELECT FROM _users(3, d.solid, layers))) FROM directed_face d WHERE d.id = side);
END
$$;

CREATE OR REPLACE FUNCTION _is_wall(face_id bigint, layers text[]) RETURNS boolean
LANGUAGE sql STABLE
RETURN layers IS NULL OR _is_filled(face_id, layers) <> _is_filled(-face_id, layers);

-- Whether a ray from the empty side of a face, along the axis that it faces most, passes no box of another wall.
CREATE OR REPLACE FUNCTION _sees_out(side bigint, layers text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
DECLARE
  own face;
  far double precision[] := '{0,0,0}';
  axis integer;
  ray geometry;
BEGIN
  SELECT * INTO own FROM face WHERE id = abs(side);
  axis := (SELECT k FROM generate_series(1, 3) k ORDER BY abs(own.normal[k]) DESC LIMIT 1);
  far[axis] := -1e15 * sign(side * own.normal[axis]);
  ray := ST_MakeLine(own.point, ST_Translate(own.point, far[1], far[2], far[3]));
  RETURN NOT EXISTS (SELECT FROM face WHERE geom && ray AND geom &&& ray AND id <> own.id AND _is_wall(id, layers));
END
$$;

-- Walks from each empty side of some faces over the walls beside it, until it sees out or has gone all round.
CREATE OR REPLACE FUNCTION _cavities(faces bigint[], layers text[]) RETURNS TABLE (sides bigint[], volume double precision)
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  start bigint;
  front bigint[];
  closed bigint[] := '{}';
BEGIN
  <<starts>>
  FOR start IN
    SELECT d.id FROM unnest(faces) f JOIN directed_face d ON d.id = ANY (ARRAY[f, -f])
    WHERE CASE WHEN layers IS NULL THEN d.solid + 0 = 0 ELSE _is_filled(-d.id, layers) AND NOT _is_filled(d.id, layers) END
  LOOP
    CONTINUE WHEN start = ANY (closed);
    front := ARRAY[start];
    sides := front;
    WHILE front <> '{}' LOOP
      CONTINUE starts WHEN EXISTS (SELECT FROM unnest(front) side WHERE _sees_out(side, layers));
      front := ARRAY(
        SELECT onward.side FROM unnest(front) s JOIN face_edge r ON r.face = abs(s), LATERAL (SELECT -sign(s)::integer * r.direction AS turn) way, LATERAL (
          SELECT turn * o.direction * o.face AS side FROM face_edge o WHERE o.edge = r.edge AND _is_wall(o.face, layers)
          ORDER BY turn * o.angle <= turn * r.angle, turn * o.angle LIMIT 1) onward
        EXCEPT SELECT unnest(sides));
      sides := sides || front;
    END LOOP;
    closed := closed || sides;
    -- The outside of something that is itself enclosed has a negative volume.
    SELECT enclosed INTO volume FROM (
      SELECT sum(area) AS area, volume_of(ST_Collect(CASE WHEN s > 0 THEN geom ELSE ST_Reverse(geom) END)) AS enclosed
      FROM unnest(sides) s JOIN face f ON f.id = abs(s)) hull
    WHERE enclosed > :reach * :radius * area;
    IF FOUND THEN RETURN NEXT; END IF;
  END LOOP;
END
$$;
