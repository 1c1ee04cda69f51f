-- Internal: factors, by which other layers multiply the cost of a route. Each is named as LAYER.FIELD.

CREATE OR REPLACE FUNCTION _require_factors(factors text[], least_dim integer) RETURNS void
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  factor text;
  named text;
BEGIN
  FOREACH factor IN ARRAY factors LOOP
    named := split_part(factor, '.', 1);
    IF factor !~ '^[^.]+\..' THEN
      PERFORM _fail('invalid-argument', format('"%s" cannot be a factor', left(factor, 80)), 'Name it as LAYER.FIELD, such as vegetation.effort.');
    END IF;
    PERFORM _require_fields(named, ARRAY[substr(factor, length(named) + 2)]);
    IF EXISTS (SELECT FROM feature WHERE layer = named)
      AND NOT EXISTS (SELECT FROM feature f, _parts(-1, f.id) p WHERE f.layer = named AND p.dim >= least_dim) THEN
      PERFORM _fail('invalid-argument', format('layer "%s" has no %s, and so cannot be a factor of this route', named,
        (ARRAY['lines or areas', 'areas', 'solids'])[least_dim]), 'Name a layer that covers some of the way.');
    END IF;
  END LOOP;
END
$$;

-- The product for the features that are made of a primitive. In each layer the dearest counts, and one without a value makes it null.
CREATE OR REPLACE FUNCTION _own_factor(dim integer, primitive bigint, factors text[]) RETURNS double precision
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  factor text;
  field_name text;
  product double precision := 1;
BEGIN
  FOREACH factor IN ARRAY factors LOOP
    field_name := substr(factor, strpos(factor, '.') + 1);
    product := product * (
      SELECT CASE WHEN count(*) = count(price) THEN coalesce(max(price), 1) END
      FROM _users(dim, primitive, ARRAY[split_part(factor, '.', 1)]) u JOIN feature f ON f.id = u.feature,
        _cost(f.layer || '/' || f.key, field_name, f.properties ->> field_name) price);
  END LOOP;
  RETURN product;
END
$$;

-- The same with what the primitive lies in. Between faces or solids, the cheapest of those counts. Null closes it to routes.
CREATE OR REPLACE FUNCTION _factor(of_dim integer, primitive bigint, factors text[]) RETURNS double precision
LANGUAGE plpgsql STABLE :planned AS $$
DECLARE
  cheapest double precision;
  product double precision := 1;
BEGIN
  IF cardinality(factors) = 0 THEN RETURN 1; END IF;
  FOR cheapest IN SELECT min(_own_factor(s.dim, s.id, factors)) FROM _star(of_dim, primitive) s GROUP BY s.dim ORDER BY s.dim LOOP
    product := product * cheapest;
  END LOOP;
  RETURN product;
END
$$;
