-- Internal: the rules in space. The arguments and results are those of the plane, with `solids` beside `faces`.

CREATE OR REPLACE FUNCTION _breaches(r rule, nodes bigint[], edges bigint[], faces bigint[], solids bigint[], changed bigint[])
RETURNS TABLE (features bigint[], dim integer, ids bigint[], degree integer, is_whole boolean, extent integer, size double precision)
LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
  mine text[] := nullif(_selection(r.id, r.options, 'where', r.layers), '{}');
  named_others text[] := _selection(r.id, r.options, 'otherWhere', r.other_layers);
  others text[] := coalesce(nullif(named_others, '{}'), mine);
BEGIN
  CASE r.rule
  WHEN 'no-overlaps', 'covered-by' THEN
    RETURN QUERY SELECT b.features, p.dim, array_agg(p.id ORDER BY p.id), cardinality(b.features), false, p.dim, sum(_size(p.dim, p.id))
    FROM (SELECT 0, unnest(nodes) UNION ALL SELECT 1, unnest(edges) UNION ALL SELECT 2, unnest(faces) UNION ALL SELECT 3, unnest(solids)) p (dim, id), LATERAL (
      SELECT array_agg(feature ORDER BY feature) AS features FROM _users(p.dim, p.id, mine || others) WHERE r.rule = 'no-overlaps'
      HAVING count(*) > 1 AND bool_or(_is_among(feature, layer, mine)) AND bool_or(_is_among(feature, layer, others))
      UNION ALL
      SELECT ARRAY[u.feature] FROM _users(p.dim, p.id, mine) u
      WHERE r.rule = 'covered-by' AND NOT EXISTS (SELECT FROM _covering(p.dim, p.id, others) c WHERE c.feature <> u.feature OFFSET 0)) b
    GROUP BY b.features, p.dim, CASE p.dim WHEN 0 THEN p.id END;

  WHEN 'no-gaps' THEN
    RETURN QUERY SELECT ARRAY(SELECT DISTINCT u.feature FROM unnest(c.sides) s, _covering(2, abs(s), mine) u ORDER BY 1),
      2, ARRAY(SELECT DISTINCT abs(unnest(c.sides)) ORDER BY 1), 0, false, 3, c.volume FROM _cavities(faces, mine) c;

  WHEN 'no-dangles' THEN
    RETURN QUERY SELECT x.features, 0, ARRAY[n], 1, false, 0, NULL::double precision FROM unnest(nodes) n, LATERAL (
      SELECT array_agg(DISTINCT u.feature) FILTER (WHERE _is_among(u.feature, u.layer, mine)) AS features FROM _above(0, n) a, _users(1, a.id, mine || others) u
      HAVING count(DISTINCT (a.id, a.sign)) = 1 AND bool_or(_is_among(u.feature, u.layer, mine))) x
    WHERE NOT EXISTS (SELECT FROM _star(0, n) s, _cells(s.dim, s.id) c, _users(s.dim, s.id, named_others) u WHERE s.dim > 1 AND (c.dim, c.id, c.place) = (0, n, 1));

  WHEN 'single-part', 'min-size' THEN
    RETURN QUERY SELECT ARRAY[f.id], NULL::integer, '{}'::bigint[], CASE r.rule WHEN 'min-size' THEN 1 ELSE parts END, true, top.dim, top.size
    FROM feature f, LATERAL (SELECT CASE WHEN GeometryType(f.geom) LIKE 'POLYHEDRAL%' THEN 1 ELSE ST_NumGeometries(f.geom) END AS parts) counted
    LEFT JOIN LATERAL (SELECT p.dim, sum(_size(p.dim, abs(p.id))) AS size FROM _parts(-1, f.id) p GROUP BY 1 ORDER BY 1 DESC LIMIT 1) top ON true
    WHERE f.id = ANY (changed) AND _is_among(f.id, f.layer || '', mine)
      AND CASE r.rule WHEN 'min-size' THEN ST_IsEmpty(f.geom) OR top.size < (r.options -> 'size')::double precision ELSE parts > 1 END;
  END CASE;
END
$$;

-- An exception covers a violation by no other features than its own, and, if it was at a node, at that place.
CREATE OR REPLACE FUNCTION _spatial_violations(r rule, nodes bigint[], edges bigint[], faces bigint[], solids bigint[], changed bigint[], lists_excepted boolean)
RETURNS jsonb
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN coalesce((
    SELECT jsonb_agg(jsonb_build_object(
      'rule', to_jsonb(r), 'dim', b.dim, 'ids', b.ids, 'isWhole', b.is_whole, 'degree', b.degree, 'extent', b.extent, 'size', b.size,
      'location', CASE WHEN at IS NOT NULL THEN ARRAY[ST_X(at), ST_Y(at), ST_Z(at)] END,
      'features', ARRAY(SELECT (SELECT layer || '/' || key FROM feature WHERE id = f) FROM unnest(b.features) f)) ORDER BY b.features, b.ids)
    FROM _breaches(r, nodes, edges, faces, solids, changed) b,
      LATERAL (SELECT CASE WHEN b.is_whole THEN (SELECT _point_on(geom) FROM feature WHERE id = b.features[1]) ELSE _point_in(b.dim, b.ids[1]) END AS at OFFSET 0) place
    WHERE lists_excepted OR NOT EXISTS (
      SELECT FROM rule_exception e WHERE e.rule = r.id AND b.degree <= e.degree AND CASE
        WHEN b.dim = 0 THEN ST_DWithin(e.geom, at, :reach) AND coalesce(abs(ST_Z(e.geom) - ST_Z(at)), 0) * :heightscale <= :reach AND (e.features = '{}' OR e.node = b.ids[1] OR b.features <@ e.feature_ids)
        ELSE b.features <@ e.feature_ids END)), '[]');
END
$$;

CREATE OR REPLACE FUNCTION _except(violations jsonb, near double precision[], why text, who text) RETURNS bigint[]
LANGUAGE plpgsql :planned AS $$
DECLARE
  chosen bigint[];
BEGIN
  WITH wanted AS (
    SELECT * FROM ROWS FROM (jsonb_to_recordset(violations) AS (rule jsonb, dim integer, ids bigint[], "isWhole" boolean, degree integer, features text[], location double precision[]))
      WITH ORDINALITY v (rule, dim, ids, is_whole, degree, features, at, n)
    WHERE near IS NULL OR sqrt((at[1] - near[1]) ^ 2 + (at[2] - near[2]) ^ 2 + coalesce((at[3] - near[3]) * :heightscale, 0) ^ 2) <= :reach
  ), recorded AS (
    INSERT INTO rule_exception (rule, reason, author, features, feature_ids, feature, node, degree, geom)
    SELECT (rule -> 'id')::integer, why, who, features, ARRAY(SELECT _find_feature(name) FROM unnest(features) name),
      CASE WHEN is_whole THEN features[1] END, CASE dim WHEN 0 THEN ids[1] END, degree, ST_PointZ(at[1], at[2], at[3], :srid)
    FROM wanted ORDER BY n)
  SELECT ARRAY(SELECT n FROM wanted) INTO chosen;
  RETURN chosen;
END
$$;
