-- TP_Expression: a sum of primitives with whole coefficients, as JSON: {"edge:3": 1, "edge:5": -2}.
-- A feature in it stands for what it is made of. No result has a feature, or a coefficient of 0.

CREATE OR REPLACE FUNCTION _terms(expression jsonb) RETURNS TABLE (dim integer, id bigint, times numeric)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
BEGIN
  IF jsonb_typeof(expression) <> 'object' OR jsonb_path_exists(expression, 'strict $.* ? (@.type() != "number" || @ != @.floor() || @.abs() > 1e15)') THEN
    PERFORM _fail('invalid-argument', format('%s is not an expression', left(expression::text, 60)),
      'Write an object of subjects and whole numbers up to 10^15, such as {"face:1": 1, "parcels/7": -1}.');
  END IF;
  RETURN QUERY
  SELECT p.dim, abs(p.id), CASE WHEN p.id < 0 THEN -1 ELSE 1 END * trim_scale(e.value::numeric)
  FROM jsonb_each(expression) e, _find(e.key) f, _parts(f.dim, f.id) p;
END
$$;

CREATE OR REPLACE FUNCTION _sum(names text[], coefficients numeric[]) RETURNS jsonb
LANGUAGE sql IMMUTABLE
RETURN (
  SELECT coalesce(jsonb_object_agg(name, total), '{}')
  FROM (SELECT name, sum(times) AS total FROM unnest(names, coefficients) t (name, times) GROUP BY name HAVING sum(times) <> 0) s);

CREATE OR REPLACE FUNCTION tp_plus(a jsonb, b jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT
RETURN (SELECT _sum(array_agg(_name(dim, id)), array_agg(times)) FROM (SELECT * FROM _terms(a) UNION ALL SELECT * FROM _terms(b)) t);

CREATE OR REPLACE FUNCTION tp_expression(subject text) RETURNS jsonb
LANGUAGE sql STABLE STRICT RETURN tp_plus(jsonb_build_object(subject, 1), '{}');

CREATE OR REPLACE FUNCTION tp_negate(a jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT RETURN (SELECT _sum(array_agg(_name(dim, id)), array_agg(-times)) FROM _terms(a));

CREATE OR REPLACE FUNCTION tp_minus(a jsonb, b jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT RETURN tp_plus(a, tp_negate(b));

CREATE OR REPLACE FUNCTION tp_is_zero(a jsonb) RETURNS boolean
LANGUAGE sql STABLE STRICT RETURN tp_plus(a, '{}') = '{}';

-- An edge gives its end less its start, and a face the edges that have it on their left.
CREATE OR REPLACE FUNCTION tp_boundary(a jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT :planned
RETURN (
  SELECT _sum(array_agg(b.name), array_agg(t.times * b.sign)) FROM _terms(a) t, LATERAL (
    SELECT _name(0, d.origin), -sign(d.id)::integer FROM directed_edge d WHERE t.dim = 1 AND d.id = ANY (ARRAY[t.id, -t.id])
    UNION ALL SELECT _name(1, abs(d.id)), sign(d.id)::integer FROM directed_edge d WHERE t.dim = 2 AND d.face = t.id) b (name, sign));

-- A node gives the edges that end there less those that start, and an edge its left face less its right.
CREATE OR REPLACE FUNCTION tp_coboundary(a jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT :planned
RETURN (
  SELECT _sum(array_agg(b.name), array_agg(t.times * b.sign)) FROM _terms(a) t, LATERAL (
    SELECT _name(1, abs(d.id)), -sign(d.id)::integer FROM directed_edge d WHERE t.dim = 0 AND d.origin = t.id
    UNION ALL SELECT _name(2, d.face), sign(d.id)::integer FROM directed_edge d WHERE t.dim = 1 AND d.id = ANY (ARRAY[t.id, -t.id])) b (name, sign));

CREATE OR REPLACE FUNCTION tp_is_cycle(a jsonb) RETURNS boolean
LANGUAGE sql STABLE STRICT RETURN tp_boundary(a) = '{}';

CREATE OR REPLACE FUNCTION tp_support(a jsonb) RETURNS TABLE (primitive text)
LANGUAGE sql STABLE STRICT
BEGIN ATOMIC
  SELECT _name(dim, id) FROM _terms(a) GROUP BY dim, id HAVING sum(times) <> 0 ORDER BY dim, id;
END;
