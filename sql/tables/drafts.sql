-- A draft is a base changeset, and the after-images of the features that it has changed. sql/drafts reads and writes these tables.

CREATE TABLE draft (
  id bigint PRIMARY KEY,
  -- A draft that is merged or discarded leaves its name to the next.
  name text NOT NULL,
  status text NOT NULL DEFAULT 'open' CHECK (status IN ('open', 'submitted', 'approved', 'merged', 'discarded')),
  -- The dataset's changeset that it starts from, and the last of its own.
  base bigint NOT NULL,
  changeset bigint NOT NULL DEFAULT 0,
  author text NOT NULL,
  role text NOT NULL DEFAULT session_user,
  message text NOT NULL,
  time timestamptz NOT NULL DEFAULT clock_timestamp(),
  -- Its layers and fields: those of its base, and those that it has made. A list of DraftLayer of src/catalog/drafts/views.ts.
  layers jsonb NOT NULL,
  -- Who merged or discarded it, when and why.
  closed jsonb,
  -- Who has submitted, approved, returned, updated or resolved it: a list of ReviewStep of src/catalog/drafts/review.ts.
  review jsonb NOT NULL DEFAULT '[]'
);

-- The columns are those of the table changeset.
CREATE TABLE _draft_changeset (
  draft bigint NOT NULL,
  id bigint NOT NULL,
  kind text NOT NULL,
  author text NOT NULL,
  role text NOT NULL,
  message text NOT NULL,
  time timestamptz NOT NULL,
  metadata jsonb,
  undoes bigint,
  idempotency_key text,
  digest text,
  result jsonb,
  footprint jsonb,
  schema_steps jsonb,
  -- A list of objects with a parent and a child, each as layer/key.
  lineage jsonb,
  effective date,
  record text,
  PRIMARY KEY (draft, id)
);

-- The states of the features and placements that drafts have changed.
CREATE TABLE _draft_feature (
  id bigint NOT NULL,
  draft bigint NOT NULL,
  -- 0 for the after-image. Above that, the state before that changeset of the draft. -1 for what SQL has written, and is not noded yet.
  until bigint NOT NULL,
  -- What that changeset did. For an after-image, what all of them have done to the base.
  change text NOT NULL,
  -- Null for a placement.
  layer text,
  key text,
  version integer,
  -- Null where the feature does not exist.
  properties jsonb,
  properties_text text,
  geom :shape,
  loans double precision[],
  curves jsonb,
  curved :shape,
  seal bigint,
  -- For what SQL has written: a Pending of src/write/drafts/pending.ts.
  pending jsonb,
  PRIMARY KEY (id, draft, until)
);

CREATE INDEX _draft_feature_draft_idx ON _draft_feature (draft, until);
CREATE INDEX _draft_feature_key_idx ON _draft_feature (layer, key);
CREATE INDEX _draft_feature_geom_idx ON _draft_feature USING gist (geom);

-- The view _change compares the sizes of geometries, as it does in the dataset.
ALTER TABLE _draft_feature ALTER geom SET STORAGE EXTERNAL;

COMMENT ON COLUMN draft.layers IS 'internal';
COMMENT ON COLUMN draft.closed IS 'internal';
COMMENT ON COLUMN draft.review IS 'internal';
