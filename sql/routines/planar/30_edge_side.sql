CREATE OR REPLACE VIEW edge_side AS
SELECT edge.id, edge.start_node, edge.end_node, forwards.face AS left_face, backwards.face AS right_face, edge.geom
FROM edge
JOIN directed_edge forwards ON forwards.id = edge.id
JOIN directed_edge backwards ON backwards.id = -edge.id;
