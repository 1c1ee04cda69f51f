-- Internal: what each rule forbids.

-- The features that hold a primitive. An area does not hold a point on its boundary.
CREATE OR REPLACE FUNCTION _holders(dim integer, primitive bigint, layers text[]) RETURNS TABLE (feature bigint)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT c.feature FROM _covering(dim, primitive, layers) c
  EXCEPT SELECT s.feature FROM _spokes(primitive, '{}', layers) s WHERE dim = 0;
END;

-- Where a rule is broken among some primitives and features: a row for each primitive at fault. Rows with the same
-- features and `part` are one violation. A rule about whole features gives one row for each, with its `degree`.
CREATE OR REPLACE FUNCTION _breaches(r rule, nodes bigint[], edges bigint[], faces bigint[], changed bigint[])
RETURNS TABLE (features bigint[], dim integer, id bigint, part bigint, degree integer)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
  mine text[] := _selection(r.id, r.options, 'where', r.layers);
  named_others text[] := _selection(r.id, r.options, 'otherWhere', r.other_layers);
  others text[] := CASE WHEN named_others = '{}' THEN mine ELSE named_others END;
  nobody CONSTANT bigint[] := '{}';
  together CONSTANT bigint := 0;
  by_place CONSTANT integer := NULL;
BEGIN
  CASE r.rule
  WHEN 'no-overlaps' THEN
    IF r.options ? 'areasOnly' THEN nodes := '{}'; edges := '{}'; END IF;
    RETURN QUERY SELECT u.features, p.dim, p.id, CASE WHEN p.dim = 0 THEN p.id ELSE together END, by_place
    FROM _primitives(nodes, edges, faces) p, LATERAL (
      SELECT array_agg(feature ORDER BY feature) AS features FROM _users(p.dim, p.id, mine || others)
      HAVING count(*) > 1 AND bool_or(_is_among(feature, layer, mine)) AND bool_or(_is_among(feature, layer, others))) u;

  WHEN 'no-gaps' THEN
    IF r.options ? 'everyFace' THEN
      RETURN QUERY SELECT nobody, 2, g.face, g.part, by_place FROM _face_parts(_bare(faces, mine)) g;
    ELSE
      -- Covering a face can enclose the one beside it.
      faces := faces || ARRAY(SELECT n.face FROM unnest(faces) f, _faces_beside(f) n);
      RETURN QUERY SELECT nobody, 2, g.face, g.part, by_place FROM _gaps(faces, mine, named_others) g;
    END IF;

  WHEN 'no-crossings' THEN
    RETURN QUERY SELECT x.features, 0, n, n, by_place FROM unnest(nodes) n, LATERAL (
      WITH met AS (
        SELECT feature, layer, count(*) > 1 AS passes, count(part) > 0 AS is_line, array_agg(spoke) AS spokes
        FROM _spokes(n, mine || others, mine || others) GROUP BY feature, layer)
      SELECT array_agg(DISTINCT f) AS features FROM met a, met b, unnest(ARRAY[a.feature, b.feature]) f
      WHERE a.feature <> b.feature AND _is_among(a.feature, a.layer, mine) AND _is_among(b.feature, b.layer, others) AND (a.is_line OR b.is_line)
        AND CASE WHEN r.options ? 'endsOnly' THEN a.passes OR b.passes ELSE a.passes AND b.passes AND NOT a.spokes && b.spokes END
      HAVING count(*) > 0) x;

  WHEN 'no-dangles' THEN
    RETURN QUERY SELECT x.features, 0, n, n, by_place FROM unnest(nodes) n, LATERAL (
      SELECT array_agg(DISTINCT feature) FILTER (WHERE _is_among(feature, layer, mine)) AS features FROM _spokes(n, mine || others, named_others)
      HAVING min(spoke) = max(spoke) AND bool_or(_is_among(feature, layer, mine))) x;

  WHEN 'no-pseudo-nodes' THEN
    RETURN QUERY SELECT x.features, 0, n, n, by_place FROM unnest(nodes) n, LATERAL (
      SELECT array_agg(DISTINCT feature) AS features FROM _spokes(n, mine, '{}')
      HAVING count(*) = 2 AND count(DISTINCT (feature, part)) = 2 AND min(spoke) <> max(spoke)) x;

  WHEN 'simple' THEN
    RETURN QUERY SELECT ARRAY[l.feature], 1, e, together, by_place FROM unnest(edges) e, _lines_on(e, mine) l
    GROUP BY e, l.feature HAVING count(*) > 1;
    IF r.options ? 'allowCrossings' THEN RETURN; END IF;
    -- The lines of one feature may meet where they all end.
    RETURN QUERY SELECT ARRAY[s.feature], 0, n, n, by_place FROM unnest(nodes) n, _spokes(n, mine, '{}') s
    GROUP BY n, s.feature HAVING count(DISTINCT s.spoke) > 2 AND count(*) > count(DISTINCT s.part);

  WHEN 'single-part' THEN
    RETURN QUERY SELECT ARRAY[f.id], NULL::integer, NULL::bigint, together, ST_NumGeometries(f.geom) FROM feature f
    WHERE f.id = ANY (changed) AND _is_among(f.id, f.layer || '', mine) AND ST_NumGeometries(f.geom) > 1;

  WHEN 'min-size' THEN
    RETURN QUERY SELECT ARRAY[f.id], NULL::integer, NULL::bigint, together, 1 FROM feature f
    WHERE f.id = ANY (changed) AND _is_among(f.id, f.layer || '', mine) AND (ST_IsEmpty(f.geom) OR
      CASE ST_Dimension(f.geom) WHEN 1 THEN _length(f.geom, f.curves) WHEN 2 THEN _area(f.geom, f.curves) END < (r.options -> 'size')::double precision);

  WHEN 'covered-by', 'same-cover' THEN
    FOR way IN 1 .. CASE r.rule WHEN 'same-cover' THEN 2 ELSE 1 END LOOP
      RETURN QUERY SELECT ARRAY[u.feature], p.dim, p.id, together, by_place
      FROM _primitives(nodes, edges, faces) p, _users(p.dim, p.id, mine) u
      WHERE NOT EXISTS (SELECT FROM _covering(p.dim, p.id, others) c WHERE c.feature <> u.feature OFFSET 0);
      SELECT others, mine INTO mine, others;
    END LOOP;

  WHEN 'inside-one' THEN
    -- What is at fault is what lies outside the feature that holds most of it.
    RETURN QUERY SELECT array_remove(ARRAY[f.feature, best.feature], NULL), m.dim, m.id, together, by_place
    FROM (SELECT DISTINCT u.feature FROM _primitives(nodes, edges, faces) p, _users(p.dim, p.id, mine) u) f
    CROSS JOIN LATERAL (SELECT count(*) FROM _members(f.feature)) total
    LEFT JOIN LATERAL (
      SELECT h.feature, count(*) FROM _members(f.feature) m, _shape(m.dim, m.id) s, _holders(m.dim, m.id, others) h
      WHERE h.feature <> f.feature GROUP BY h.feature
      ORDER BY count(*) = total.count DESC, sum(ST_Area(s.geom)) DESC, sum(ST_Length(s.geom)) DESC, h.feature LIMIT 1) best ON true
    CROSS JOIN LATERAL (
      SELECT * FROM _members(f.feature) m WHERE best.count IS DISTINCT FROM total.count
        AND NOT EXISTS (SELECT FROM _holders(m.dim, m.id, others) h WHERE h.feature = best.feature OFFSET 0) OFFSET 0) m;

  WHEN 'boundary-covered-by' THEN
    RETURN QUERY SELECT ARRAY[a.feature], 1, e, together, by_place FROM unnest(edges) e, _bounded_by(e, mine) a
    WHERE NOT EXISTS (SELECT FROM _lines_on(e, others) OFFSET 0)
      AND NOT EXISTS (SELECT FROM _bounded_by(e, others) b WHERE b.feature <> a.feature OFFSET 0);

  WHEN 'on-boundary-of' THEN
    RETURN QUERY SELECT ARRAY[u.feature], p.dim, p.id, together, by_place
    FROM _primitives(nodes, edges, '{}') p, _users(p.dim, p.id, mine) u
    WHERE NOT CASE p.dim WHEN 0 THEN EXISTS (SELECT FROM _spokes(p.id, '{}', others) OFFSET 0)
      ELSE EXISTS (SELECT FROM _bounded_by(p.id, others) OFFSET 0) END;

  WHEN 'ends-covered-by' THEN
    RETURN QUERY SELECT DISTINCT ARRAY[l.feature], 0, n, n, by_place FROM unnest(nodes) n, _ends_at(n, mine) l
    WHERE NOT EXISTS (SELECT FROM _covering(0, n, others) c WHERE c.feature <> l.feature OFFSET 0);

  WHEN 'on-line-end' THEN
    RETURN QUERY SELECT ARRAY[p.feature], 0, n, n, by_place FROM unnest(nodes) n, _points_on(n, mine) p
    WHERE NOT EXISTS (SELECT FROM _ends_at(n, others) OFFSET 0);

  WHEN 'contains-point', 'contains-one-point' THEN
    RETURN QUERY SELECT a.feature || coalesce(held.points, nobody), CASE WHEN held.count > 0 THEN 0 END, held.last, together, held.count
    FROM (SELECT DISTINCT u.feature FROM _primitives(nodes, '{}', faces) p, _star(p.dim, p.id) s, _areas_on(s.id, mine) u WHERE s.dim = 2) a,
    LATERAL (
      SELECT count(*)::integer, array_agg(DISTINCT p.feature) AS points, max(n.id) AS last
      FROM (
        SELECT d.origin AS id FROM feature_face l JOIN directed_edge d USING (face) WHERE l.feature = a.feature
        UNION SELECT n.id FROM feature_face l JOIN node n USING (face) WHERE l.feature = a.feature) n, _points_on(n.id, others) p
      WHERE NOT EXISTS (SELECT FROM _spokes(n.id, '{}', mine) s WHERE s.feature = a.feature AND p.feature > 0 OFFSET 0)) held
    WHERE held.count = 0 OR (held.count > 1 AND r.rule = 'contains-one-point');
  END CASE;
END
$$;
