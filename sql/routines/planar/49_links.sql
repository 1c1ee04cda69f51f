-- Boundary and coboundary as relations, in the order and with the signs of the functions. `position` and `ring` count from 1.
-- Each starts from the table of its first column, so that a condition or a join on that column reads only what it names.

-- The edges round each node, counter-clockwise, with 1 for one that ends there.
CREATE OR REPLACE VIEW node_edge AS
SELECT n.id AS node, t.position, abs(t.id) AS edge, CASE WHEN t.id < 0 THEN 1 ELSE -1 END AS direction
FROM node n, LATERAL (
  WITH RECURSIVE turn (spokes, id, position) AS (
    SELECT count(*), min(id), 1 FROM directed_edge WHERE origin = n.id HAVING count(*) > 0
    UNION ALL
    SELECT spokes, (SELECT -d.id FROM directed_edge d WHERE d.next = turn.id), position + 1 FROM turn WHERE position < spokes)
  SELECT id, position FROM turn) t;

-- The left face of each edge, and then its right one.
CREATE OR REPLACE VIEW edge_face AS
SELECT e.id AS edge, s.position, d.face, s.direction
FROM edge e CROSS JOIN (VALUES (1, 1), (2, -1)) s (position, direction) JOIN directed_edge d ON d.id = s.direction * e.id;

-- The rings of each face, the exterior one first. Most faces have one, so `rings` is called only if a first walk leaves sides over.
CREATE OR REPLACE VIEW face_edge AS
SELECT f.id AS face, r.ring, s.position::integer, abs(s.id) AS edge, CASE WHEN s.id > 0 THEN 1 ELSE -1 END AS direction
FROM face f,
  LATERAL (SELECT min(id) AS first, count(*) AS sides FROM directed_edge WHERE face = f.id) own,
  LATERAL (
    SELECT ARRAY(
      WITH RECURSIVE walk (id, step) AS (
        SELECT first, 1 WHERE sides > 0
        UNION ALL
        SELECT d.next, step + 1 FROM walk, LATERAL (SELECT next FROM directed_edge WHERE id = walk.id OFFSET 0) d WHERE step < sides AND d.next <> first)
      SELECT id FROM walk) AS walked OFFSET 0) w,
  LATERAL (
    SELECT 1, walked WHERE cardinality(walked) = sides
    UNION ALL
    SELECT ordinality::integer, directed_edges FROM rings('face:' || f.id) WITH ORDINALITY WHERE cardinality(walked) < sides) r (ring, ids),
  unnest(ids) WITH ORDINALITY s (id, position);
