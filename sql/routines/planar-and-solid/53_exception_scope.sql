-- Internal: all that these withdrawn exceptions may have covered, as the members of the argument of _violations that say where to look.
CREATE OR REPLACE FUNCTION _exception_scope(ids bigint[]) RETURNS text
LANGUAGE plpgsql STABLE :planned AS $$
BEGIN
  RETURN (
    WITH withdrawn AS (SELECT * FROM _withdrawn_exception WHERE id = ANY (ids)),
    near AS (
      SELECT f.id FROM withdrawn e JOIN feature f ON f.id = ANY (e.feature_ids)
      UNION SELECT f.id FROM withdrawn e JOIN feature f ON f.geom && ST_Expand(e.geom, :reach)),
    cell AS (
      SELECT c.dim, c.id FROM near f, _cells(-1, f.id) c
      UNION SELECT 0, n.id FROM withdrawn e JOIN node n ON n.id = e.node),
    around AS (SELECT DISTINCT s.dim, s.id FROM cell c, _star(c.dim, c.id) s WHERE s.id <> 0)
    SELECT json_build_object(
      'features', ARRAY(SELECT id FROM near),
      'nodes', ARRAY(SELECT id FROM around WHERE dim = 0), 'edges', ARRAY(SELECT id FROM around WHERE dim = 1),
      'faces', ARRAY(SELECT id FROM around WHERE dim = 2), 'solids', ARRAY(SELECT id FROM around WHERE dim = 3)));
END
$$;
