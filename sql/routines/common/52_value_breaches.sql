-- Internal: what each rule on attributes forbids. The queries are put together here, from quoted text alone.

-- SQL for whether a `value`, whose text is `word`, breaks a rule that judges each feature alone. It is null where there is no value.
CREATE OR REPLACE FUNCTION _is_wrong_sql(r rule) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  words text[] := ARRAY(SELECT jsonb_array_elements_text(r.options -> 'values'));
  pattern text := r.options ->> 'pattern';
  reading text := CASE WHEN _as_number(coalesce(r.options -> 'min', r.options -> 'max')) IS NULL THEN '_as_instant' ELSE '_as_number' END;
BEGIN
  CASE r.rule
  WHEN 'required' THEN
    RETURN $sql$value IS NULL OR value = '""'$sql$;
  WHEN 'one-of' THEN
    RETURN format('value <> ALL (%L::jsonb[])', _readings(words) || ARRAY(
      SELECT jsonb_build_array(instant) FROM unnest(words) word, _as_instant(to_jsonb(word)) instant WHERE _compares_times(r) AND instant IS NOT NULL));
  WHEN 'range' THEN
    RETURN format($sql$value IS NOT NULL AND (%1$s(value) <@ numrange(%1$s(%2$L), %1$s(%3$L), '[]')) IS NOT TRUE$sql$, reading, r.options -> 'min', r.options -> 'max');
  WHEN 'matches' THEN
    -- src/rules/pattern.ts bounds the time for one character, and has the same limit and the same test for anchors.
    RETURN format('CASE WHEN length(word) > 10000 THEN true ELSE word COLLATE "C" !~ %L END',
      CASE WHEN pattern ~ '^\^|(^|[^\\])(\\\\)*[$]$' THEN pattern ELSE '^(?:' || pattern || ')$' END);
  WHEN 'references' THEN
    RETURN 'value IS NOT NULL AND NOT ' || _is_known_sql(r);
  END CASE;
END
$$;

-- SQL for the features that a rule speaks of and that meet a condition, with their values.
CREATE OR REPLACE FUNCTION _subjects_sql(r rule, condition text) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN format('(SELECT id, %1$s AS value, _value_text(%1$s) AS word FROM feature WHERE %2$s AND %3$s AND %4$s)', _rule_operand(r), _rule_layers(r), condition,
    CASE WHEN r.options ? 'where' THEN format('_passes(%L, layer, key, properties)', ARRAY[r.id || ' where']) ELSE 'true' END);
END
$$;

-- The same for those that have the value `wanted`, by the rule's index.
CREATE OR REPLACE FUNCTION _holders_sql(r rule) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN _subjects_sql(r, format('jsonb_hash_extended(%1$s, 0) = jsonb_hash_extended(wanted, 0) AND %1$s = wanted', _rule_operand(r)));
END
$$;

-- The features that refer to one of these keys, if that is not there.
CREATE OR REPLACE FUNCTION _orphans(r rule, keys text[]) RETURNS bigint[]
LANGUAGE plpgsql STABLE :hashed AS $$
DECLARE
  ids bigint[];
BEGIN
  EXECUTE format('SELECT ARRAY(SELECT word FROM unnest($1) s (word) WHERE NOT %s)', _is_known_sql(r)) INTO keys USING keys;
  EXECUTE format('SELECT ARRAY(SELECT id FROM unnest($1) wanted, LATERAL (SELECT id FROM %s h OFFSET 0) h)', _holders_sql(r)) INTO ids USING _readings(keys);
  RETURN ids;
END
$$;

-- The keys that some features have or had in some layers. History has them, also for those that are deleted.
CREATE OR REPLACE FUNCTION _written_keys(ids bigint[], layers text[]) RETURNS text[]
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN ARRAY(
    SELECT h.key FROM unnest(ids) id, LATERAL (SELECT layer, key, change FROM _history WHERE feature = id ORDER BY changeset DESC LIMIT 1) h
    WHERE h.layer = ANY (layers));
END
$$;

-- Where a rule is broken by some features, or with null by any. Those that share a value which must be unique are one row, with these first.
CREATE OR REPLACE FUNCTION _value_breaches(r rule, ids bigint[]) RETURNS TABLE (features bigint[], value jsonb)
LANGUAGE plpgsql STABLE :hashed AS $$
DECLARE
  subjects text := _subjects_sql(r, CASE WHEN ids IS NULL THEN 'true' ELSE 'id = ANY ($1)' END);
BEGIN
  RETURN QUERY EXECUTE CASE
    WHEN r.rule <> 'unique' THEN format('SELECT ARRAY[id], value FROM %s s WHERE %s', subjects, _is_wrong_sql(r))
    WHEN ids IS NULL THEN format('SELECT array_agg(id ORDER BY id), value FROM %s s WHERE value IS NOT NULL GROUP BY value HAVING count(*) > 1', subjects)
    ELSE format(
      'SELECT sharing, wanted FROM (SELECT value AS wanted, max(id) AS newest FROM %s s WHERE value IS NOT NULL GROUP BY value) own,
      LATERAL (SELECT array_agg(id ORDER BY id <> newest, id) AS sharing FROM %s h HAVING count(*) > 1) others', subjects, _holders_sql(r)) END
  USING ids;
END
$$;
