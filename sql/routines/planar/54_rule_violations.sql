-- Internal: runs a spatial rule, and leaves out what its exceptions cover.

CREATE OR REPLACE FUNCTION _are_heirs(culprits bigint[], ids bigint[], names text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN culprits <@ ids OR NOT EXISTS (
    SELECT FROM feature f WHERE f.id = ANY (culprits) AND f.id <> ALL (ids) AND NOT EXISTS (
      WITH RECURSIVE ancestor (name) AS (
        SELECT parent FROM _descent WHERE child = f.layer || '/' || f.key UNION SELECT parent FROM _descent JOIN ancestor ON child = name)
      SELECT FROM ancestor WHERE name = ANY (names)));
END
$$;

-- A later edit may bend a boundary by a cell, so an exception covers all that is within reach of where it was made.
CREATE OR REPLACE FUNCTION _is_excepted(rule_id integer, culprits bigint[], subject bigint, node_id bigint, weight integer, place geometry) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
DECLARE
  near geometry[];
BEGIN
  IF subject IS NOT NULL THEN
    RETURN EXISTS (
      SELECT FROM feature f JOIN rule_exception e ON e.feature = f.layer || '/' || f.key
      WHERE f.id = subject AND f.id = e.feature_ids[1] AND e.rule = rule_id AND (weight = e.degree OR weight BETWEEN 1 AND e.degree));
  END IF;
  IF EXISTS (SELECT FROM rule_exception e WHERE e.node = node_id AND e.rule = rule_id AND weight <= e.degree) THEN
    RETURN true;
  END IF;
  near := ARRAY(
    SELECT e.geom FROM rule_exception e
    WHERE e.geom && ST_Expand(place, :reach) AND e.rule = rule_id AND weight <= e.degree AND ST_Dimension(e.geom) = ST_Dimension(place)
      AND (node_id IS NOT NULL OR _are_heirs(culprits, e.feature_ids, e.features)));
  RETURN cardinality(near) > 0 AND (
    EXISTS (SELECT FROM unnest(near) g WHERE ST_OrderingEquals(g, place) OR ST_Covers(g, place))
    OR ST_Covers(ST_Buffer(ST_Collect(near), :reach), place));
END
$$;

CREATE OR REPLACE FUNCTION _spatial_violations(r rule, nodes bigint[], edges bigint[], faces bigint[], solids bigint[], changed bigint[], lists_excepted boolean)
RETURNS jsonb
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  IF r.layers = '{}' THEN
    r.layers := ARRAY(SELECT name FROM layer WHERE source IS NULL AND name NOT IN (SELECT jsonb_array_elements_text(r.options -> 'except')));
  END IF;
  RETURN coalesce((
    WITH breach AS (
      SELECT b.features, b.dim, b.id, b.part, b.degree IS NOT NULL AS is_whole,
        coalesce(b.degree, sum(cardinality(b.features)) OVER (PARTITION BY b.dim, b.id))::integer AS degree,
        coalesce((SELECT geom FROM _shape(b.dim, b.id)), (SELECT geom FROM feature WHERE id = b.features[1])) AS geom
      FROM _breaches(r, nodes, edges, faces, changed) b
    ), violation AS (
      SELECT features, dim, is_whole, array_agg(id ORDER BY id) AS ids, max(degree) AS degree, max(ST_Dimension(geom)) AS extent,
        sum(CASE ST_Dimension(geom) WHEN 1 THEN length_of(geom) WHEN 2 THEN area_of(geom) END) AS size,
        _point_on((array_agg(geom ORDER BY ST_Area(geom) DESC, ST_Length(geom) DESC, id))[1]) AS at
      FROM breach
      WHERE lists_excepted OR NOT _is_excepted(r.id, CASE r.rule WHEN 'inside-one' THEN features[1:1] ELSE features END,
        CASE WHEN is_whole THEN features[1] END, CASE WHEN dim = 0 THEN id END, degree, geom)
      GROUP BY features, dim, part, is_whole)
    SELECT jsonb_agg(jsonb_build_object(
      'rule', to_jsonb(r), 'dim', dim, 'ids', ids, 'isWhole', is_whole, 'degree', degree, 'extent', extent, 'size', size,
      'location', CASE WHEN at IS NOT NULL THEN ARRAY[ST_X(at), ST_Y(at)] END,
      -- A gap goes by the areas round it.
      'features', ARRAY(
        SELECT (SELECT layer || '/' || key FROM feature WHERE id = f) FROM unnest(CASE WHEN features <> '{}' THEN features ELSE ARRAY(
          SELECT DISTINCT a.feature FROM unnest(ids) g, _faces_beside(g) n,
            _areas_on(n.face, _selection(r.id, r.options, 'where', r.layers)) a ORDER BY 1) END) f))
      ORDER BY features, ids)
    FROM violation), '[]');
END
$$;

-- Records violations, as _violations lists them, as exceptions: with `near`, only those there. Returns their numbers, from 1.
-- Which part of a feature is not inside one other depends on which other is chosen, so there all of it is the place.
CREATE OR REPLACE FUNCTION _except(violations jsonb, near double precision[], why text, who text) RETURNS bigint[]
LANGUAGE plpgsql :planned AS $$
DECLARE
  chosen bigint[];
BEGIN
  WITH violation AS (
    SELECT v.*, CASE WHEN v."isWhole" OR (v.rule ->> 'rule' = 'inside-one' AND v.dim > 0) THEN (
        SELECT ST_Force2D(geom) FROM feature WHERE (layer, key) = (split_part(v.features[1], '/', 1), substring(v.features[1] FROM '/(.*)')))
      ELSE (SELECT ST_Union(geom) FROM unnest(v.ids) id, _shape(v.dim, id)) END AS geom
    FROM ROWS FROM (jsonb_to_recordset(violations) AS (rule jsonb, dim integer, ids bigint[], "isWhole" boolean, degree integer, features text[]))
      WITH ORDINALITY v (rule, dim, ids, "isWhole", degree, features, n)
  ), wanted AS (
    SELECT * FROM violation WHERE near IS NULL OR ST_DWithin(geom, ST_SetSRID(ST_Point(near[1], near[2]), :srid), :reach)
  ), recorded AS (
    INSERT INTO rule_exception (rule, reason, author, features, feature_ids, feature, node, degree, geom)
    SELECT (rule -> 'id')::integer, why, who, features,
      ARRAY(SELECT (SELECT id FROM feature WHERE (layer, key) = (split_part(name, '/', 1), substring(name FROM '/(.*)'))) FROM unnest(features) name),
      CASE WHEN "isWhole" THEN features[1] END,
      CASE WHEN dim = 0 AND NOT "isWhole" AND cardinality(ids) = 1 THEN ids[1] END, degree, geom
    FROM wanted ORDER BY n)
  SELECT ARRAY(SELECT n FROM wanted) INTO chosen;
  RETURN chosen;
END
$$;
