-- Internal: how the rules on attributes read and compare values. None of these fails on a value of the wrong kind.

CREATE OR REPLACE FUNCTION _value_text(value jsonb) RETURNS text
LANGUAGE sql IMMUTABLE
RETURN CASE WHEN jsonb_typeof(value) = 'number' THEN trim_scale(value::numeric)::text ELSE value #>> '{}'::text[] END;

CREATE OR REPLACE FUNCTION _as_number(value jsonb) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
  RETURN CASE WHEN jsonb_typeof(value) = 'number' THEN value::numeric
    WHEN value #>> '{}' ~* '^[+-]?([0-9]+([.][0-9]*)?|[.][0-9]+)(e[+-]?[0-9]{1,3})?$' AND length(value #>> '{}') < 1000 THEN (value #>> '{}')::numeric END;
END
$$;

-- In seconds. ISO 8601 reads the same under all settings, and a time without a zone is in UTC. Indexes depend on this function.
CREATE OR REPLACE FUNCTION _as_instant(value jsonb) RETURNS numeric
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  given text := value #>> '{}';
BEGIN
  IF given !~ '^(?!0000)[0-9]{4}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?(Z|[+-](0[0-9]|1[0-5])(:?[0-5][0-9])?)?)?$' THEN
    RETURN NULL;
  END IF;
  IF substr(given, 9, 2)::integer > extract(day FROM (left(given, 8) || '01')::date + interval '1 month -1 day') THEN
    RETURN NULL;
  END IF;
  RETURN CASE WHEN given ~ ':.*[Z+-]' THEN extract(epoch FROM given::timestamptz) ELSE extract(epoch FROM given::timestamp) END;
END
$$;

-- The values that a key or an entry of a code list stands for, in a field of any type.
CREATE OR REPLACE FUNCTION _readings(words text[]) RETURNS jsonb[]
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT reading FROM unnest(words) word,
      unnest(ARRAY[to_jsonb(word), to_jsonb(_as_number(to_jsonb(word))), CASE WHEN word IN ('true', 'false') THEN word::jsonb END]) reading
    WHERE reading IS NOT NULL);
END
$$;

CREATE OR REPLACE FUNCTION _compares_times(r rule) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN r.rule IN ('unique', 'one-of') AND EXISTS (SELECT FROM field WHERE layer = ANY (r.layers) AND name = r.options ->> 'field' AND type = 'datetime');
END
$$;

-- SQL for the value that a rule judges, which is null where a feature has none. Two spellings of one moment are one value.
CREATE OR REPLACE FUNCTION _rule_operand(r rule) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN format(CASE WHEN _compares_times(r) THEN 'coalesce((''['' || _as_instant(%1$s)::text || '']'')::jsonb, %1$s)' ELSE '%s' END,
    format('nullif(properties -> %L, ''null'')', r.options ->> 'field'));
END
$$;

-- SQL for the features of a rule's layers. No index serves it but the rule's own, so old statistics cannot mislead the planner.
CREATE OR REPLACE FUNCTION _rule_layers(r rule) RETURNS text
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  RETURN format('layer || '''' = ANY (%L::text[])', r.layers);
END
$$;

-- What follows ON in the index of a rule that looks features up by value. A hash fits an index however long the value is.
CREATE OR REPLACE FUNCTION _rule_index(r rule) RETURNS text
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN CASE WHEN r.rule IN ('unique', 'references') THEN format('feature (jsonb_hash_extended(%s, 0)) WHERE %s', _rule_operand(r), _rule_layers(r)) END;
END
$$;

-- The column of a user's table that a rule refers to. Null if there is none, and for the tables of PostgreSQL and of topostore.
CREATE OR REPLACE FUNCTION _referenced_column(options jsonb, OUT relation regclass, OUT type text)
LANGUAGE plpgsql STABLE AS $$
BEGIN
  SELECT c.oid, b.typname INTO relation, type
  FROM pg_namespace n JOIN pg_class c ON relnamespace = n.oid JOIN pg_attribute ON attrelid = c.oid
  JOIN pg_type t ON t.oid = atttypid JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
  WHERE nspname = split_part(options ->> 'table', '.', 1) AND relname = substring(options ->> 'table' FROM '[.](.*)')
    AND attname = options ->> 'column' AND attnum > 0 AND relkind IN ('r', 'p') AND nspname !~ '^(pg_|topo_|topostore$|information_schema$)';
END
$$;

-- SQL for whether a rule's other layers, or its table, have the text `word`. It is cast to the column's type, so that an index finds it.
CREATE OR REPLACE FUNCTION _is_known_sql(r rule) RETURNS text
LANGUAGE plpgsql STABLE AS $$
DECLARE
  target record;
BEGIN
  IF NOT r.options ? 'table' THEN
    RETURN format('EXISTS (SELECT FROM feature o WHERE o.layer = ANY (%L::text[]) AND o.key = s.word AND _is_among(o.id, o.layer, %L) OFFSET 0)',
      r.other_layers, _selection(r.id, r.options, 'otherWhere', r.other_layers));
  END IF;
  target := _referenced_column(r.options);
  RETURN format('EXISTS (SELECT FROM %s o WHERE %s)', target.relation, format(CASE
    WHEN target.type IN ('text', 'varchar') THEN 'o.%I = s.word'
    WHEN target.type = 'bpchar' THEN 'o.%1$I = s.word::bpchar AND o.%1$I::text = s.word'
    WHEN target.type IN ('int2', 'int4', 'int8') THEN
      $sql$o.%I = CASE WHEN s.word !~ '^(0|-?[1-9][0-9]{0,18})$' THEN NULL WHEN abs(s.word::numeric) <= 9223372036854775807 THEN s.word::bigint END$sql$
    WHEN target.type = 'numeric' THEN $sql$o.%I = CASE WHEN s.word ~ '^-?(0|[1-9][0-9]{0,200})([.][0-9]{0,200}[1-9])?$' THEN s.word::numeric END$sql$
    WHEN target.type = 'uuid' THEN $sql$o.%I = CASE WHEN s.word ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN s.word::uuid END$sql$
    ELSE '_value_text(to_jsonb(o.%I)) = s.word' END, r.options ->> 'column'));
END
$$;
