-- A draft stores no primitives. A cleaning puts those that it has built here, and takes them away before it commits.
-- So no transaction sees those of another, and there are no keys, on which two would wait for each other.
DO $$ BEGIN
  IF to_regclass(':drafts.node') IS NOT NULL THEN RETURN; END IF;
  CREATE UNLOGGED TABLE node (id bigint, face bigint, geom geometry);
  CREATE UNLOGGED TABLE edge (id bigint, start_node bigint, end_node bigint, geom geometry);
  CREATE UNLOGGED TABLE directed_edge (id bigint, origin bigint, face bigint, next bigint);
  CREATE UNLOGGED TABLE face (id bigint, geom geometry);
  CREATE UNLOGGED TABLE feature_node (feature bigint, node bigint);
  CREATE UNLOGGED TABLE feature_edge (feature bigint, part integer, position integer, directed_edge bigint);
  CREATE UNLOGGED TABLE feature_face (feature bigint, face bigint);
  CREATE INDEX ON node (id);
  CREATE INDEX ON edge (id);
  CREATE INDEX ON edge USING gist (geom);
  CREATE INDEX ON directed_edge (id);
  CREATE INDEX ON directed_edge (origin);
  CREATE INDEX ON directed_edge (face);
  CREATE INDEX ON face (id);
  CREATE INDEX ON feature_edge (feature, part, position);
  CREATE INDEX ON feature_edge (directed_edge);
  CREATE INDEX ON feature_face (feature);
  CREATE INDEX ON feature_face (face);
END $$;

-- Those that are where the dataset has a node with an exception to a rule.
CREATE OR REPLACE FUNCTION _excused_nodes() RETURNS TABLE (node bigint)
LANGUAGE plpgsql STABLE :hashed AS $$
BEGIN
  RETURN QUERY SELECT n.id FROM :own.rule_exception e JOIN :own.node stored ON stored.id = e.node JOIN node n ON n.geom = stored.geom;
END
$$;
