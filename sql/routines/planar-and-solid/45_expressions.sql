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

CREATE OR REPLACE FUNCTION tp_boundary(a jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT :planned
RETURN (SELECT _sum(array_agg(_name(t.dim - 1, b.id)), array_agg(t.times * b.sign)) FROM _terms(a) t, _below(t.dim, t.id) b);

CREATE OR REPLACE FUNCTION tp_coboundary(a jsonb) RETURNS jsonb
LANGUAGE sql STABLE STRICT :planned
RETURN (SELECT _sum(array_agg(_name(t.dim + 1, b.id)), array_agg(t.times * b.sign)) FROM _terms(a) t, _above(t.dim, t.id) b);

CREATE OR REPLACE FUNCTION tp_is_cycle(a jsonb) RETURNS boolean
LANGUAGE sql STABLE STRICT RETURN tp_boundary(a) = '{}';

CREATE OR REPLACE FUNCTION tp_support(a jsonb) RETURNS TABLE (primitive text)
LANGUAGE sql STABLE STRICT
BEGIN ATOMIC
  SELECT _name(dim, id) FROM _terms(a) GROUP BY dim, id HAVING sum(times) <> 0 ORDER BY dim, id;
END;
