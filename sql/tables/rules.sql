-- The rules of a dataset. A free one has only those on attributes.

-- A profile's own constraints are not rows here: they follow from its name.
CREATE TABLE rule (
  id integer PRIMARY KEY,
  rule text NOT NULL,
  layers text[] NOT NULL,
  other_layers text[] NOT NULL,
  severity text NOT NULL CHECK (severity IN ('error', 'warning')),
  options jsonb NOT NULL,
  -- The least role with which a user of the service may record an exception.
  exceptions_by text NOT NULL DEFAULT 'admin' CHECK (exceptions_by IN ('editor', 'admin'))
);

-- A violation that may stand. That of a rule about whole features goes by `feature`, and any other by its place.
CREATE TABLE rule_exception (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  rule integer NOT NULL REFERENCES rule ON DELETE CASCADE,
  reason text NOT NULL,
  author text NOT NULL,
  time timestamptz NOT NULL DEFAULT clock_timestamp(),
  feature text,
  -- The features at fault, by id and by name. It covers no others but those that descend from them.
  feature_ids bigint[] NOT NULL DEFAULT '{}',
  features text[] NOT NULL DEFAULT '{}',
  -- A violation at a node is still the same one when the node has been moved.
  node bigint,
  -- How many features, parts or points were involved. More is a new violation.
  degree integer NOT NULL,
  geom :shape,
  -- The changeset that made it, if one did.
  changeset bigint,
  -- For a rule on attributes, a hash of the value that may stand.
  digest text
);

-- The exceptions of changesets that are undone, kept for a redo.
CREATE TABLE _withdrawn_exception (
  LIKE rule_exception,
  PRIMARY KEY (id),
  FOREIGN KEY (rule) REFERENCES rule ON DELETE CASCADE
);

CREATE INDEX rule_exception_feature_idx ON rule_exception (feature);
CREATE INDEX rule_exception_node_idx ON rule_exception (node);
CREATE INDEX rule_exception_geom_idx ON rule_exception USING gist (geom);
CREATE INDEX rule_exception_changeset_idx ON rule_exception (changeset);
CREATE INDEX rule_exception_digest_idx ON rule_exception (digest);

COMMENT ON COLUMN rule_exception.feature_ids IS 'internal';
COMMENT ON COLUMN rule_exception.node IS 'internal';
COMMENT ON COLUMN rule_exception.degree IS 'internal';
COMMENT ON COLUMN rule_exception.digest IS 'internal';
