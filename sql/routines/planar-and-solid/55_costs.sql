-- Internal: a feature's cost. Null closes it to routes.
CREATE OR REPLACE FUNCTION _cost(subject text, field text, given text) RETURNS double precision
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  IF btrim(given) = '' OR given IS NULL THEN RETURN NULL; END IF;
  IF given !~ '^\s*[-+]?(\d{1,200}\.?\d{0,200}|\.\d{1,200})([eE][-+]?\d\d?)?\s*$' THEN
    PERFORM _fail('invalid-cost', format('%s has "%s" as its %s, which is not a number', subject, left(given, 40), field), 'Correct it, or choose another field.', subject);
  ELSIF given::double precision < 0 THEN
    PERFORM _fail('invalid-cost', format('%s has the negative %s %s', subject, field, given), 'A cost is 0 or more. To close a feature to routes, give it none.', subject);
  END IF;
  RETURN given;
END
$$;

-- Internal: 1 if it may only be followed forwards, -1 if only backwards, and 0 if either way.
CREATE OR REPLACE FUNCTION _way(subject text, field text, given text) RETURNS integer
LANGUAGE sql
RETURN CASE
  WHEN lower(btrim(given)) IN ('yes', 'true', '1') THEN 1
  WHEN lower(btrim(given)) IN ('-1', 'reverse') THEN -1
  WHEN coalesce(lower(btrim(given)), '') IN ('', 'no', 'false', '0', 'alternating', 'reversible') THEN 0
  ELSE _fail('invalid-cost', format('%s has "%s" in the field "%s", which does not say whether it is one-way', subject, left(given, 40), field), 'Use yes, no or -1.', subject)::integer END;
