-- How two subjects lie to each other: ISO 19107 clause 8, and the predicates of Simple Features.

-- Internal: whether a matrix has the relation that a predicate's name or a DE-9IM pattern says.
CREATE OR REPLACE FUNCTION _holds(matrix text, relation text) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
  cells text[] := string_to_array(replace(matrix, 'F', '-'), NULL);
  -- The dimensions of the two interiors.
  a integer := greatest(ascii(cells[1]), ascii(cells[2]), ascii(cells[3]));
  b integer := greatest(ascii(cells[1]), ascii(cells[4]), ascii(cells[7]));
  lines boolean := a = ascii('1') AND b = a;
  patterns text := CASE regexp_replace(lower(relation), '[-_ ]', '', 'g')
    WHEN 'equals' THEN 'T*F**FFF*|FFFFFFFF*'
    WHEN 'disjoint' THEN 'FF*FF****'
    WHEN 'intersects' THEN 'T********|*T*******|***T*****|****T****'
    WHEN 'touches' THEN 'FT*******|F**T*****|F***T****'
    WHEN 'crosses' THEN CASE WHEN a < b THEN 'T*T******' WHEN a > b THEN 'T*****T**' WHEN lines THEN '0********' ELSE '' END
    WHEN 'within' THEN 'T*F**F***'
    WHEN 'contains' THEN 'T*****FF*'
    WHEN 'overlaps' THEN CASE WHEN lines THEN '1*T***T**' WHEN a = b THEN 'T*T***T**' ELSE '' END
    WHEN 'covers' THEN 'T*****FF*|*T****FF*|***T**FF*|****T*FF*'
    WHEN 'coveredby' THEN 'T*F**F***|*TF**F***|**FT*F***|**F*TF***' END;
BEGIN
  IF patterns IS NULL AND (relation ~* '^[TF0123N*]{9}$') IS NOT TRUE THEN
    PERFORM _fail('invalid-pattern', format('"%s" is neither a predicate nor a DE-9IM pattern', relation),
      'Give nine of T, F, 0, 1, 2, 3 and *, or one of: equals, disjoint, intersects, touches, crosses, within, contains, overlaps, covers, covered-by.');
  END IF;
  RETURN matrix ~ ('^(' || replace(translate(coalesce(patterns, upper(relation)), 'N*', '..'), 'T', '[0123]') || ')$');
END
$$;

-- The DE-9IM: interior, boundary and exterior of a, each against those of b.
CREATE OR REPLACE FUNCTION relate(a text, b text) RETURNS text
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  one record := _find(a);
  other record := _find(b);
BEGIN
  RETURN (SELECT matrix FROM _matrices(one.dim, ARRAY[one.id], other.dim, other.id));
END
$$;

CREATE OR REPLACE FUNCTION relate(a text, b text, relation text) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT :planned AS $$
BEGIN
  RETURN _holds(relate(a, b), relation);
END
$$;

DO $$
DECLARE
  predicate text;
BEGIN
  FOREACH predicate IN ARRAY '{equals,disjoint,intersects,touches,crosses,within,contains,overlaps,covers,covered_by}'::text[] LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION %I(a text, b text) RETURNS boolean LANGUAGE sql STABLE RETURN relate(a, b, %L)', predicate, predicate);
  END LOOP;
END
$$;

-- Internal: the patterns of ISO 19107, whose rows and columns are in another order.
CREATE OR REPLACE FUNCTION _iso_relate(a text, b text, pattern text, form text) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  allowed text := CASE form WHEN 'full' THEN 'TF0123N*' ELSE 'TFN*' END;
  size integer := CASE form WHEN 'Boolean' THEN 4 ELSE 9 END;
  m text[] := string_to_array(relate(a, b), NULL);
BEGIN
  IF pattern !~* format('^[%s]{%s}$', allowed, size) THEN
    PERFORM _fail('invalid-pattern', format('"%s" is not a pattern of the %s relate', pattern, form), format('Give %s of the letters %s.', size, allowed));
  END IF;
  IF size = 9 THEN
    RETURN _holds(concat(m[5], m[4], m[6], m[2], m[1], m[3], m[8], m[7], m[9]), pattern);
  END IF;
  -- A digit comes before F.
  RETURN _holds(concat(least(m[1], m[2], m[4], m[5]), least(m[3], m[6]), least(m[7], m[8]), m[9], 'FFFFF'), pattern || '*****');
END
$$;

-- Closure and exterior, each against each.
CREATE OR REPLACE FUNCTION boolean_relate(a text, b text, pattern text) RETURNS boolean
LANGUAGE sql STABLE RETURN _iso_relate(a, b, pattern, 'Boolean');

-- Boundary, interior and exterior: empty or not.
CREATE OR REPLACE FUNCTION egenhofer_relate(a text, b text, pattern text) RETURNS boolean
LANGUAGE sql STABLE RETURN _iso_relate(a, b, pattern, 'Egenhofer');

-- The same, with dimensions.
CREATE OR REPLACE FUNCTION full_relate(a text, b text, pattern text) RETURNS boolean
LANGUAGE sql STABLE RETURN _iso_relate(a, b, pattern, 'full');

-- Every feature of a layer that has a relation to one subject: related('counties', 'within', 'states/06').
CREATE OR REPLACE FUNCTION related(layer text, relation text, subject text) RETURNS TABLE (feature text, matrix text)
LANGUAGE plpgsql STABLE STRICT :planned AS $$
DECLARE
  one record := _find(subject);
  candidates bigint[];
BEGIN
  PERFORM _require_layers(ARRAY[layer]), _holds('FFFFFFFF2', relation);
  -- Only a relation that allows two things to be apart needs more than those that meet.
  IF relation ~* '^(disjoint|[FN*]{2}[TF0123N*][FN*]{2}[TF0123N*]{4})$' OR (lower(relation) = 'equals' AND ST_IsEmpty(geometry_of(subject))) THEN
    candidates := ARRAY(SELECT f.id FROM feature f WHERE f.layer = related.layer);
  ELSE
    candidates := _meeting(one.dim, one.id, layer);
  END IF;
  RETURN QUERY
  SELECT f.layer || '/' || f.key, m.matrix FROM _matrices(-1, candidates, one.dim, one.id) m JOIN feature f USING (id)
  WHERE _holds(m.matrix, relation) ORDER BY f.key;
END
$$;
