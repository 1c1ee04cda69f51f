-- Internal: the violations of the rules on attributes, in words, and their exceptions.

CREATE OR REPLACE FUNCTION _abridged(whole text) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN length(whole) > 80 THEN "left"(whole, 77) || '...' ELSE whole END;

-- `subject` is the first of the features that `names` has.
CREATE OR REPLACE FUNCTION _value_message(r rule, subject bigint, names text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  o jsonb := r.options;
  value jsonb := (SELECT properties -> (o ->> 'field') FROM feature WHERE id = subject);
BEGIN
  IF r.rule = 'required' THEN
    RETURN format('%s has no value for %s', names[1], o -> 'field');
  END IF;
  RETURN format('%s has %s for %s, ', names[1], _abridged(value::text), o -> 'field') || CASE r.rule
    WHEN 'unique' THEN concat('and so ', CASE cardinality(names) WHEN 2 THEN 'has ' ELSE 'have ' END, array_to_string(names[2:4], ', '),
      CASE WHEN cardinality(names) > 4 THEN format(' and %s more', cardinality(names) - 4) END)
    WHEN 'one-of' THEN 'which is not one of ' || _abridged(array_to_string(ARRAY(SELECT jsonb_array_elements_text(o -> 'values') LIMIT 40), ', '))
    WHEN 'range' THEN 'which is not ' || concat_ws(' and ', 'at least ' || (o ->> 'min'), 'at most ' || (o ->> 'max'))
    WHEN 'matches' THEN CASE WHEN length(_value_text(value)) > 10000 THEN 'which is too long for a pattern' ELSE 'which does not match ' || (o ->> 'pattern') END
    WHEN 'references' THEN coalesce('which is not in ' || (o ->> 'table') || '.' || (o ->> 'column'),
      concat('which is the key of no feature of ', array_to_string(r.other_layers, ', '), ' where ' || (o ->> 'otherWhere'))) END;
END
$$;

-- An exception covers the features that it names, for the value that they had.
CREATE OR REPLACE FUNCTION _value_violations(r rule, ids bigint[], lists_excepted boolean) RETURNS jsonb
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  common jsonb := jsonb_build_object('rule', to_jsonb(r) #- '{options,values}', 'dim', NULL, 'ids', '[]'::jsonb, 'extent', 0, 'size', NULL,
    'code', CASE r.rule WHEN 'required' THEN 'value-required' WHEN 'unique' THEN 'value-not-unique' WHEN 'one-of' THEN 'value-not-listed'
      WHEN 'range' THEN 'value-out-of-range' WHEN 'matches' THEN 'pattern-not-matched' ELSE 'reference-broken' END);
BEGIN
  IF r.options ? 'table' AND (_referenced_column(r.options)).relation IS NULL THEN
    RETURN jsonb_build_array(common || jsonb_build_object('features', '[]'::jsonb, 'degree', 0, 'location', NULL,
      'message', format('there is no table %s with a column "%s"', r.options ->> 'table', r.options ->> 'column')));
  END IF;
  IF r.other_layers <> '{}' AND ids IS NOT NULL THEN
    ids := ids || _orphans(r, _written_keys(ids, r.other_layers));
  END IF;
  RETURN coalesce((
    SELECT jsonb_agg(common || jsonb_build_object('features', names, 'degree', cardinality(names), 'digest', v.digest,
      'message', _value_message(r, b.features[1], names),
      'location', (SELECT array_remove(ARRAY[ST_X(p), ST_Y(p), CASE :space WHEN 3 THEN ST_Z(p) END], NULL) FROM feature f, _point_on(f.geom) p
        WHERE f.id = b.features[1] AND p IS NOT NULL)) ORDER BY b.features)
    FROM _value_breaches(r, ids) b, LATERAL (
      SELECT encode(sha256(convert_to(coalesce(_value_text(b.value), ''), 'UTF8')), 'hex') AS digest,
        ARRAY(SELECT (SELECT layer || '/' || key FROM feature WHERE id = f) FROM unnest(b.features) f) AS names OFFSET 0) v
    WHERE lists_excepted OR NOT CASE r.rule
      WHEN 'unique' THEN EXISTS (SELECT FROM rule_exception e WHERE e.digest = v.digest AND e.rule = r.id AND b.features <@ e.feature_ids OFFSET 0)
      ELSE EXISTS (SELECT FROM rule_exception e WHERE e.feature = names[1] AND e.digest || '' = v.digest AND e.rule = r.id AND b.features = e.feature_ids OFFSET 0) END), '[]');
END
$$;

-- As _except does for spatial rules. `near` is a position on one of the features, and in space their location.
CREATE OR REPLACE FUNCTION _except_values(violations jsonb, near double precision[], why text, who text) RETURNS bigint[]
LANGUAGE plpgsql :planned AS $$
DECLARE
  chosen bigint[];
BEGIN
  WITH wanted AS (
    SELECT v.*, own.ids, own.at
    FROM ROWS FROM (jsonb_to_recordset(violations) AS (rule jsonb, digest text, features text[])) WITH ORDINALITY v (rule, digest, features, n), LATERAL (
      SELECT array_agg(f.id ORDER BY place) AS ids, (array_agg(_point_on(f.geom)) FILTER (WHERE place = 1))[1] AS at
      FROM unnest(v.features) WITH ORDINALITY named (name, place) JOIN feature f ON f.id = (SELECT _find_feature(name))
      HAVING count(*) > 0 AND (near IS NULL OR bool_or(ST_DWithin(CASE :space WHEN 3 THEN _point_on(f.geom) ELSE f.geom END, ST_Point(near[1], near[2], :srid), :reach)))) own
  ), recorded AS (
    INSERT INTO rule_exception (rule, reason, author, features, feature_ids, feature, degree, geom, digest)
    SELECT (rule -> 'id')::integer, why, who, features, ids, CASE cardinality(ids) WHEN 1 THEN features[1] END, cardinality(ids), at, digest
    FROM wanted ORDER BY n)
  SELECT ARRAY(SELECT n FROM wanted) INTO chosen;
  RETURN chosen;
END
$$;
