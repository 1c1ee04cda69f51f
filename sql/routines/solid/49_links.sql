-- The edges at each node as `coboundary` lists them, with 1 for one that ends there. In space their order means nothing.
CREATE OR REPLACE VIEW node_edge AS
SELECT n.id AS node, a.position, a.edge, a.direction
FROM node n, LATERAL (SELECT (row_number() OVER ())::integer, id, sign FROM _above(0, n.id)) a (position, edge, direction);
