-- The keys and indexes of the large tables, one statement a line. Each may rely only on those above it.
ALTER TABLE feature ADD CONSTRAINT feature_pkey PRIMARY KEY (id);
ALTER TABLE feature ADD CONSTRAINT feature_layer_key_key UNIQUE (layer, key);
CREATE INDEX feature_geom_idx ON feature USING gist (geom);
CREATE INDEX feature_curved_idx ON feature USING gist (curved) WHERE curves IS NOT NULL;
ALTER TABLE feature ADD CONSTRAINT feature_layer_fkey FOREIGN KEY (layer) REFERENCES layer INITIALLY DEFERRED;
ALTER TABLE _feature_values ADD CONSTRAINT _feature_values_pkey PRIMARY KEY (feature);
