-- Internal: the primitives whose standing under a rule may depend on some features or nodes.
CREATE OR REPLACE FUNCTION _surroundings(features bigint[], nodes bigint[]) RETURNS TABLE (dim integer, id bigint)
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN QUERY SELECT DISTINCT s.dim, s.id
  FROM (SELECT c.dim, c.id FROM unnest(features) f, _cells(-1, f) c UNION SELECT 0, unnest(nodes)) cell, _star(cell.dim, cell.id) s WHERE s.id <> 0;
END
$$;
