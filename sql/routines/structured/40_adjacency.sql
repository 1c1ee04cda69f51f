-- Area features on opposite sides of an edge, in both directions. The edge must bound both:
-- a county is not the neighbour of the state that it lies in.
CREATE OR REPLACE VIEW adjacency AS
SELECT mine.layer, mine.key, theirs.layer AS neighbor_layer, theirs.key AS neighbor_key,
       sum(length_of(edge.geom)) AS length
FROM feature mine
JOIN feature_face here ON here.feature = mine.id
JOIN directed_edge near ON near.face = here.face
JOIN directed_edge far ON far.id = -near.id
JOIN feature_face there ON there.face = far.face
JOIN feature theirs ON theirs.id = there.feature
JOIN edge ON edge.id = abs(near.id)
WHERE NOT EXISTS (SELECT FROM feature_face WHERE feature = here.feature AND face = far.face)
  AND NOT EXISTS (SELECT FROM feature_face WHERE feature = there.feature AND face = near.face)
GROUP BY mine.layer, mine.key, theirs.layer, theirs.key;
