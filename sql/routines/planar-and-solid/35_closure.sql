-- What a subject holds, and what holds it.

-- Internal: the features whose closure holds a primitive, perhaps more than once.
CREATE OR REPLACE FUNCTION _covering(of_dim integer, primitive bigint, layers text[]) RETURNS TABLE (feature bigint, layer text)
LANGUAGE sql STABLE
BEGIN ATOMIC
  SELECT u.* FROM _star(of_dim, primitive) s, _users(s.dim, s.id, layers) u;
END;

-- All primitives that it holds, with their boundaries.
CREATE OR REPLACE FUNCTION closure(subject text) RETURNS TABLE (primitive text)
LANGUAGE sql STABLE STRICT :planned
BEGIN ATOMIC
  SELECT _name(c.dim, c.id) FROM _find(subject) f, _cells(f.dim, f.id) c ORDER BY c.dim, c.id;
END;

-- What it is made of, and all primitives whose closure holds one of those.
CREATE OR REPLACE FUNCTION star(subject text) RETURNS TABLE (primitive text)
LANGUAGE sql STABLE STRICT :planned
BEGIN ATOMIC
  SELECT _name(s.dim, s.id) FROM _find(subject) f, _parts(f.dim, f.id) p, _star(p.dim, abs(p.id)) s GROUP BY s.dim, s.id ORDER BY s.dim, s.id;
END;
