-- The same for a structured 3D dataset, after those of common_keys.sql.
CREATE INDEX feature_space_idx ON feature USING gist (geom gist_geometry_ops_nd);
ALTER TABLE solid ADD CONSTRAINT solid_pkey PRIMARY KEY (id);
ALTER TABLE face ADD CONSTRAINT face_pkey PRIMARY KEY (id);
CREATE INDEX face_geom_idx ON face USING gist (geom);

ALTER TABLE node ADD CONSTRAINT node_pkey PRIMARY KEY (id);
CREATE INDEX node_face_idx ON node (face) WHERE face IS NOT NULL;
CREATE INDEX node_solid_idx ON node (solid) WHERE solid IS NOT NULL;
CREATE INDEX node_geom_idx ON node USING gist (geom);
ALTER TABLE node ADD CONSTRAINT node_face_fkey FOREIGN KEY (face) REFERENCES face INITIALLY DEFERRED;
ALTER TABLE node ADD CONSTRAINT node_solid_fkey FOREIGN KEY (solid) REFERENCES solid INITIALLY DEFERRED;

ALTER TABLE edge ADD CONSTRAINT edge_pkey PRIMARY KEY (id);
CREATE INDEX edge_start_node_idx ON edge (start_node);
CREATE INDEX edge_end_node_idx ON edge (end_node);
CREATE INDEX edge_solid_idx ON edge (solid) WHERE solid IS NOT NULL;
CREATE INDEX edge_geom_idx ON edge USING gist (geom);
ALTER TABLE edge ADD CONSTRAINT edge_start_node_fkey FOREIGN KEY (start_node) REFERENCES node INITIALLY DEFERRED;
ALTER TABLE edge ADD CONSTRAINT edge_end_node_fkey FOREIGN KEY (end_node) REFERENCES node INITIALLY DEFERRED;
ALTER TABLE edge ADD CONSTRAINT edge_solid_fkey FOREIGN KEY (solid) REFERENCES solid INITIALLY DEFERRED;

ALTER TABLE face_edge ADD CONSTRAINT face_edge_pkey PRIMARY KEY (face, ring, position);
CREATE INDEX face_edge_edge_idx ON face_edge (edge);
ALTER TABLE face_edge ADD CONSTRAINT face_edge_face_fkey FOREIGN KEY (face) REFERENCES face INITIALLY DEFERRED;
ALTER TABLE face_edge ADD CONSTRAINT face_edge_edge_fkey FOREIGN KEY (edge) REFERENCES edge INITIALLY DEFERRED;

ALTER TABLE directed_face ADD CONSTRAINT directed_face_pkey PRIMARY KEY (id);
CREATE INDEX directed_face_solid_idx ON directed_face (solid);
ALTER TABLE directed_face ADD CONSTRAINT directed_face_solid_fkey FOREIGN KEY (solid) REFERENCES solid INITIALLY DEFERRED;

ALTER TABLE feature_node ADD CONSTRAINT feature_node_pkey PRIMARY KEY (feature, node);
CREATE INDEX feature_node_node_idx ON feature_node (node);
ALTER TABLE feature_node ADD CONSTRAINT feature_node_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_node ADD CONSTRAINT feature_node_node_fkey FOREIGN KEY (node) REFERENCES node INITIALLY DEFERRED;

ALTER TABLE feature_edge ADD CONSTRAINT feature_edge_pkey PRIMARY KEY (feature, part, position);
CREATE INDEX feature_edge_edge_idx ON feature_edge (edge);
ALTER TABLE feature_edge ADD CONSTRAINT feature_edge_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_edge ADD CONSTRAINT feature_edge_edge_fkey FOREIGN KEY (edge) REFERENCES edge INITIALLY DEFERRED;

ALTER TABLE feature_face ADD CONSTRAINT feature_face_pkey PRIMARY KEY (feature, face);
CREATE INDEX feature_face_face_idx ON feature_face (face);
ALTER TABLE feature_face ADD CONSTRAINT feature_face_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_face ADD CONSTRAINT feature_face_face_fkey FOREIGN KEY (face) REFERENCES face INITIALLY DEFERRED;

ALTER TABLE feature_solid ADD CONSTRAINT feature_solid_pkey PRIMARY KEY (feature, part);
CREATE INDEX feature_solid_solid_idx ON feature_solid (solid);
ALTER TABLE feature_solid ADD CONSTRAINT feature_solid_feature_fkey FOREIGN KEY (feature) REFERENCES feature INITIALLY DEFERRED;
ALTER TABLE feature_solid ADD CONSTRAINT feature_solid_solid_fkey FOREIGN KEY (solid) REFERENCES solid INITIALLY DEFERRED;
