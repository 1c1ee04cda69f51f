-- Internal: the values of indexed fields. Each gives null for what is not of its type, and never fails, since an index
-- also meets the old versions of rows, and statistics meet other layers. Indexes hold their results, so those must never change.

CREATE OR REPLACE FUNCTION _typed_boolean(value jsonb) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) = 'boolean' THEN value::boolean END;

CREATE OR REPLACE FUNCTION _typed_decimal(value jsonb) RETURNS numeric
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) = 'number' THEN value::numeric END;

CREATE OR REPLACE FUNCTION _typed_integer(value jsonb) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) <> 'number' THEN NULL
  WHEN value::numeric >= '-9223372036854775808'::numeric AND value::numeric <= '9223372036854775807'::numeric THEN value::bigint END;

CREATE OR REPLACE FUNCTION _typed_number(value jsonb) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) <> 'number' THEN NULL WHEN value::numeric = 0::numeric THEN 0::double precision
  WHEN abs(value::numeric) > '1e-323'::numeric AND abs(value::numeric) <= '1.7976931348623158e308'::numeric THEN value::double precision END;

-- No setting changes how ISO 8601 is read.
CREATE OR REPLACE FUNCTION _typed_date(value jsonb) RETURNS date
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
  written text := value #>> '{}';
  day date;
BEGIN
  IF written !~ '^(?!0000)[0-9]{4}-(0[1-9]|1[0-2])-[0-3][0-9]' THEN
    RETURN NULL;
  END IF;
  day := make_date(left(written, 4)::integer, substr(written, 6, 2)::integer, 1) + (substr(written, 9, 2)::integer - 1);
  RETURN CASE WHEN extract(day FROM day) = substr(written, 9, 2)::integer THEN day END;
END
$$;

-- A time without a zone is in UTC.
CREATE OR REPLACE FUNCTION _typed_datetime(value jsonb) RETURNS timestamptz
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE SET search_path FROM CURRENT AS $$
DECLARE
  written text := value #>> '{}';
BEGIN
  IF _typed_date(value) IS NULL
    OR substr(written, 11) !~ '^([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?(Z|[+-](0[0-9]|1[0-5])(:?[0-5][0-9])?)?)?$' THEN
    RETURN NULL;
  END IF;
  RETURN CASE WHEN written ~ ':.*[Z+-]' THEN written::timestamptz ELSE written::timestamp AT TIME ZONE 'UTC' END;
END
$$;
