-- The same for a structured 2D dataset, after those of common_keys.sql.
ALTER TABLE face ADD CONSTRAINT face_pkey PRIMARY KEY (id);
CREATE INDEX face_geom_idx ON face USING gist (geom);

ALTER TABLE node ADD CONSTRAINT node_pkey PRIMARY KEY (id);
CREATE INDEX node_face_idx ON node (face) WHERE face IS NOT NULL;
CREATE INDEX node_geom_idx ON node USING gist (geom);
ALTER TABLE node ADD CONSTRAINT node_face_fkey FOREIGN KEY (face) REFERENCES face INITIALLY DEFERRED;

ALTER TABLE edge ADD CONSTRAINT edge_pkey PRIMARY KEY (id);
CREATE INDEX edge_start_node_idx ON edge (start_node);
CREATE INDEX edge_end_node_idx ON edge (end_node);
CREATE INDEX edge_geom_idx ON edge USING gist (geom);
CREATE INDEX edge_curved_idx ON edge USING gist (curved) WHERE curves IS NOT NULL;
ALTER TABLE edge ADD CONSTRAINT edge_start_node_fkey FOREIGN KEY (start_node) REFERENCES node INITIALLY DEFERRED;
ALTER TABLE edge ADD CONSTRAINT edge_end_node_fkey FOREIGN KEY (end_node) REFERENCES node INITIALLY DEFERRED;

ALTER TABLE directed_edge ADD CONSTRAINT directed_edge_pkey PRIMARY KEY (id);
ALTER TABLE directed_edge ADD CONSTRAINT directed_edge_next_key UNIQUE (next) INITIALLY DEFERRED;
CREATE INDEX directed_edge_origin_idx ON directed_edge (origin);
CREATE INDEX directed_edge_face_idx ON directed_edge (face);
ALTER TABLE directed_edge ADD CONSTRAINT directed_edge_origin_fkey FOREIGN KEY (origin) REFERENCES node INITIALLY DEFERRED;
ALTER TABLE directed_edge ADD CONSTRAINT directed_edge_face_fkey FOREIGN KEY (face) REFERENCES face INITIALLY DEFERRED;
ALTER TABLE directed_edge ADD CONSTRAINT directed_edge_next_fkey FOREIGN KEY (next) REFERENCES directed_edge INITIALLY DEFERRED;

ALTER TABLE feature_node ADD CONSTRAINT feature_node_pkey PRIMARY KEY (feature, node);
CREATE INDEX feature_node_node_idx ON feature_node (node);
ALTER TABLE feature_node ADD CONSTRAINT feature_node_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_node ADD CONSTRAINT feature_node_node_fkey FOREIGN KEY (node) REFERENCES node INITIALLY DEFERRED;

ALTER TABLE feature_edge ADD CONSTRAINT feature_edge_pkey PRIMARY KEY (feature, part, position);
CREATE INDEX feature_edge_directed_edge_idx ON feature_edge (directed_edge);
ALTER TABLE feature_edge ADD CONSTRAINT feature_edge_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_edge ADD CONSTRAINT feature_edge_directed_edge_fkey FOREIGN KEY (directed_edge) REFERENCES directed_edge INITIALLY DEFERRED;

ALTER TABLE feature_face ADD CONSTRAINT feature_face_pkey PRIMARY KEY (feature, face);
CREATE INDEX feature_face_face_idx ON feature_face (face);
ALTER TABLE feature_face ADD CONSTRAINT feature_face_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_face ADD CONSTRAINT feature_face_face_fkey FOREIGN KEY (face) REFERENCES face INITIALLY DEFERRED;

ALTER TABLE _border ADD CONSTRAINT _border_pkey PRIMARY KEY (feature, neighbor);
CREATE INDEX _border_neighbor_idx ON _border (neighbor);
