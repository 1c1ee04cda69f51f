-- Gives the past values of a register the field names and types of a later time.

-- Internal: by register, the steps that have changed its fields up to a changeset, oldest first. Each has the number of its own.
CREATE OR REPLACE FUNCTION _field_steps(wanted bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE :hashed AS $$
DECLARE
  -- From the name that each had at the time to today's.
  names jsonb := (SELECT jsonb_object_agg(name, name) FROM layer WHERE is_register);
  listed jsonb := '{}';
  step jsonb;
  today text;
BEGIN
  FOR step IN
    SELECT s.step || jsonb_build_object('changeset', c.id) FROM changeset c, jsonb_array_elements(c.schema_steps) WITH ORDINALITY s (step, n)
    WHERE c.schema_steps IS NOT NULL ORDER BY c.id DESC, s.n DESC
  LOOP
    today := names ->> (step ->> 'layer');
    IF step ->> 'change' = 'rename-layer' AND names ? (step ->> 'to') THEN
      names := (names - (step ->> 'to')) || jsonb_build_object(step ->> 'layer', names -> (step ->> 'to'));
    ELSIF today IS NOT NULL AND step ? 'field' AND (step -> 'changeset')::bigint <= wanted THEN
      listed := listed || jsonb_build_object(today, jsonb_build_array(step) || coalesce(listed -> today, '[]'));
    END IF;
  END LOOP;
  RETURN listed;
END
$$;

-- Internal: a value in another type, as src/values/conversion.ts gives it. Null if the type cannot hold it.
CREATE OR REPLACE FUNCTION _retyped(value jsonb, type text) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE STRICT SET search_path FROM CURRENT AS $$
DECLARE
  written text := value #>> '{}';
  number numeric := CASE WHEN jsonb_typeof(value) = 'boolean' THEN value::boolean::integer WHEN written !~ '^-?0[0-9]' THEN _as_number(value) END;
BEGIN
  IF type = 'json' THEN
    BEGIN
      RETURN CASE WHEN written ~ '^\s*[[{]' THEN written::jsonb END;
    EXCEPTION WHEN data_exception THEN
      RETURN NULL;
    END;
  END IF;
  RETURN CASE type
    WHEN 'text' THEN to_jsonb(written)
    WHEN 'boolean' THEN CASE WHEN number IN (0, 1) THEN to_jsonb(number = 1) WHEN lower(written) IN ('true', 'false') THEN to_jsonb(written::boolean) END
    WHEN 'integer' THEN CASE WHEN number % 1 = 0 THEN to_jsonb(_typed_integer(to_jsonb(number))) END
    WHEN 'number' THEN to_jsonb(number)
    WHEN 'decimal' THEN to_jsonb(number)
    WHEN 'date' THEN CASE WHEN substr(written, 11) ~ '^([T ]00:00(:00([.]0+)?)?(Z|[+]00(:?00)?)?)?$' THEN to_jsonb(_typed_date(value)) END
    WHEN 'datetime' THEN CASE WHEN _as_instant(value) IS NOT NULL THEN value END
    ELSE value END;
END
$$;

-- Internal: the values that changeset `since` found, in the fields that later steps have left. One that a new type cannot hold is left out.
CREATE OR REPLACE FUNCTION _in_later_fields(properties jsonb, steps jsonb, since bigint) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE SET search_path FROM CURRENT AS $$
DECLARE
  step record;
  value jsonb;
  dropped jsonb := '{}';
BEGIN
  FOR step IN SELECT * FROM jsonb_to_recordset(steps) s (changeset bigint, change text, field text, "to" text, type text, memo jsonb) WHERE changeset >= since LOOP
    value := CASE WHEN step.change = 'add-field' AND step.memo ? 'undoes' THEN dropped -> step.field ELSE properties -> step.field END;
    CONTINUE WHEN value IS NULL;
    IF step.change = 'drop-field' THEN
      dropped := dropped || jsonb_build_object(step.field, value);
      value := NULL;
    ELSIF step.change = 'retype-field' THEN
      value := _retyped(value, step.type);
    END IF;
    properties := (properties - step.field) || CASE WHEN value IS NULL THEN '{}' ELSE jsonb_build_object(coalesce(step."to", step.field), value) END;
  END LOOP;
  RETURN properties;
END
$$;
