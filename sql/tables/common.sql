-- The tables of every dataset. The keys of the large ones are apart, so that a bulk load can add them afterwards.
-- A shape is a geometry in the dataset's system. Where heights are kept it has no type modifier, which would demand Z of all or none.

CREATE TABLE layer (
  name text PRIMARY KEY CHECK (name ~ '^[a-z0-9_]{1,50}$'),
  position integer NOT NULL UNIQUE,
  -- Whether the keys came as numbers, and so are exported as numbers.
  numeric_keys boolean NOT NULL,
  -- The highest key so far that is a whole number. A feature without a key gets the next.
  last_key bigint NOT NULL,
  -- For a derived layer: the layer that it dissolves, and by which field. Without a field all is one feature.
  source text REFERENCES layer,
  source_field text,
  -- A derived layer that was dropped stays, empty, since history names it.
  is_dropped boolean NOT NULL DEFAULT false,
  -- Whether its other features adapt when one is saved alone: see src/http/saves.
  is_adaptive boolean NOT NULL DEFAULT false,
  -- For a layer that is derived by several fields, those after source_field.
  further_fields text[] NOT NULL DEFAULT '{}',
  -- The only kind of geometry that its features may have. With 'none' it is a plain table.
  geometry_type text NOT NULL DEFAULT 'any' CHECK (geometry_type IN ('any', 'point', 'line', 'area', 'none')),
  -- Whether it refuses values for fields that it does not have.
  is_closed boolean NOT NULL DEFAULT false,
  -- Whether its keys are never given twice, and its changes are kept in the order of their dates.
  is_register boolean NOT NULL DEFAULT false,
  -- The field that always equals the key, and the one that an import took the keys from.
  key_field text,
  key_source text
);

CREATE TABLE field (
  layer text NOT NULL REFERENCES layer,
  position integer NOT NULL,
  name text NOT NULL,
  type text NOT NULL,
  -- Its column in the layer's view, if there is room for one.
  column_name text,
  is_indexed boolean NOT NULL DEFAULT false,
  PRIMARY KEY (layer, position),
  UNIQUE (layer, column_name)
);

CREATE TABLE feature (
  id bigint NOT NULL,
  layer text NOT NULL,
  key text NOT NULL,
  version integer NOT NULL DEFAULT 1 CHECK (version > 0),
  properties jsonb NOT NULL DEFAULT '{}',
  geom :shape,
  -- The properties as JSON text, kept only where jsonb and the order of the layer's fields would not give them back.
  properties_text text,
  -- The vertices of geom that it has only because of other features: x, y and that feature's id (or 0) for each.
  loans double precision[],
  -- A checksum of geom and of the sections in curves, as the last changeset left them.
  seal bigint NOT NULL,
  -- Both are null unless it follows curves: a CurveRecord of src/geometry/curves/record.ts, and geom with its circular arcs.
  curves jsonb,
  curved :shape
);

CREATE TABLE changeset (
  id bigint PRIMARY KEY,
  author text NOT NULL,
  message text NOT NULL,
  time timestamptz NOT NULL DEFAULT clock_timestamp(),
  metadata jsonb,
  undoes bigint REFERENCES changeset,
  idempotency_key text UNIQUE,
  -- A hash of the operations, by which a repeat is told from another changeset with the same key.
  digest text,
  -- For an import that does not list its features, how many it made. One into an empty dataset made those with the ids 1 to this, and has no rows in history.
  loaded bigint,
  -- For a change of profile, the new one.
  profile text,
  -- For the making or dropping of a derived layer, its name.
  derives text,
  -- For a repair, how many things it has mended.
  repaired integer,
  -- What the edit returned, and the ids and boxes that it wrote, which later writers compare with what they read.
  result jsonb,
  footprint jsonb,
  -- What made it. In release 0.1.0, a small import into stored data and a cleaning were recorded as edits.
  kind text NOT NULL DEFAULT 'edit',
  -- What it did to layers and fields: a list of SchemaStep of src/values/schema-changes.ts.
  schema_steps jsonb,
  -- When the states before it were dropped from history. All earlier changesets have a time here too.
  pruned timestamptz,
  -- For a merge: the name of its draft, who edited that, and who approved it.
  draft text,
  authors text[],
  approvers text[],
  -- The day on which it takes effect in law. Without a given one, a changeset that writes a register has that of its time in UTC.
  effective date,
  -- The number of the deed or the plan.
  record text
);

CREATE INDEX changeset_time_idx ON changeset (time);
CREATE INDEX changeset_pruned_idx ON changeset (id) WHERE pruned IS NOT NULL;
CREATE INDEX changeset_undoes_idx ON changeset (undoes) WHERE undoes IS NOT NULL;

-- When each changeset's changes of a register take effect. One without a row has held since the beginning.
CREATE TABLE _enactment (
  layer text NOT NULL,
  changeset bigint NOT NULL,
  effective date NOT NULL,
  -- For a changeset and the undo that cancels it, that undo.
  voided_by bigint,
  PRIMARY KEY (layer, changeset)
);

CREATE INDEX _enactment_effective_idx ON _enactment (effective);

-- Each feature and placement as it was before a changeset changed it. The view history is for reading it.
CREATE TABLE _history (
  feature bigint NOT NULL,
  changeset bigint NOT NULL CONSTRAINT history_changeset_fkey REFERENCES changeset,
  -- "adjusted" means that it only gained or lost vertices through its neighbours.
  change text NOT NULL CONSTRAINT history_change_check CHECK (change IN ('created', 'updated', 'deleted', 'adjusted')),
  -- Null for a placement.
  layer text,
  key text,
  -- The version that the changeset left it with, or that it was deleted at.
  version integer,
  properties jsonb,
  properties_text text,
  geom :shape,
  loans double precision[],
  curves jsonb,
  curved :shape,
  -- In place of a large geom: the numbers of its pieces, in order, and its pg_column_size.
  pieces integer[],
  geom_size integer,
  -- With pieces, the box of the geometry.
  bounds :shape,
  -- Set once the state has been pruned: a Trace of src/write/deliveries/traces.ts. The row stays for the log, the audit and the versions of keys.
  trace jsonb,
  -- Of the state, as src/db/schema/checksums.ts defines it. Null if the row holds none, as after pruning.
  checksum bytea,
  CONSTRAINT history_pkey PRIMARY KEY (feature, changeset)
);

CREATE INDEX history_changeset_idx ON _history (changeset);
CREATE INDEX history_key_idx ON _history (layer, key);
CREATE INDEX history_geom_idx ON _history USING gist (geom) WHERE geom IS NOT NULL;
CREATE INDEX history_bounds_idx ON _history USING gist (bounds) WHERE pieces IS NOT NULL;

-- Stretches of the WKB of large geometries, which the past states of a feature share. None is ever changed.
CREATE TABLE _history_piece (
  feature bigint NOT NULL,
  number integer NOT NULL,
  bytes bytea NOT NULL,
  checksum bytea,
  PRIMARY KEY (feature, number)
);

-- Where history ends: the values that the last changeset left each feature with. src/db/schema/checksums.ts defines the checksums.
CREATE TABLE _feature_values (
  feature bigint NOT NULL,
  version integer NOT NULL,
  layer text NOT NULL,
  key text NOT NULL,
  name_checksum bytea NOT NULL,
  properties_checksum bytea NOT NULL,
  -- Null until a changeset with history writes the feature, so that a first import stores its properties once.
  properties jsonb,
  properties_text text
);

-- The views, functions and triggers as topostore made them. A dump has none of these rows, since a restore makes its own.
CREATE TABLE _definition (
  kind text NOT NULL,
  -- For a trigger, the name of its table or view.
  name text NOT NULL,
  -- The types of a function's arguments, or the name of a trigger.
  detail text NOT NULL,
  checksum text NOT NULL,
  -- For the view of a network, its layer and options.
  network jsonb,
  PRIMARY KEY (kind, name, detail)
);

CREATE TABLE _descent (
  changeset bigint NOT NULL REFERENCES changeset,
  parent text NOT NULL,
  child text NOT NULL,
  PRIMARY KEY (changeset, parent, child)
);

CREATE INDEX _descent_child_idx ON _descent (child);

-- Features that were repaired or that collapsed on import, with the geometry that they came with.
CREATE TABLE original (
  changeset bigint NOT NULL REFERENCES changeset,
  layer text NOT NULL,
  key text NOT NULL,
  code text NOT NULL,
  message text NOT NULL,
  geom :shape NOT NULL,
  PRIMARY KEY (changeset, layer, key)
);

-- The digests of the shapes that a plain import was given, for the features with the ids from first_feature on: a double for each.
CREATE TABLE _imported_shapes (
  first_feature bigint PRIMARY KEY,
  changeset bigint NOT NULL,
  digests bytea NOT NULL
);

-- Each feature as a sync was given it, where that was news. Rows are only added, and those of an undone changeset do not count.
CREATE TABLE _delivered (
  layer text NOT NULL,
  key text NOT NULL,
  changeset bigint NOT NULL,
  -- The digests of its shape and, by name, of its values. Null if the supplier has withdrawn it.
  shape bigint,
  fields jsonb,
  -- The changeset that last made the stored shape agree with the supplier's, and whether ours has won over a later one.
  shape_since bigint,
  is_overruled boolean NOT NULL,
  PRIMARY KEY (layer, key, changeset)
);

-- How far the files of changes from another dataset have come in a layer. The newest row that is not of an undone changeset counts.
CREATE TABLE _feed (
  layer text NOT NULL,
  source text NOT NULL,
  changeset bigint NOT NULL,
  -- A changeset of the source. Null after a delivery that did not tell its range.
  until bigint,
  PRIMARY KEY (layer, source, changeset)
);

-- The base cells and updates of charts, as they were issued. Rows are only added, and those of an undone changeset do not count.
CREATE TABLE _chart_file (
  cell text NOT NULL,
  changeset bigint NOT NULL,
  -- The changeset of the cell's file before it.
  follows bigint,
  name text NOT NULL,
  is_base boolean NOT NULL,
  -- The object ids that another cell has had first, so that their keys have this cell's name.
  shared text[] NOT NULL,
  -- By layer, the fields of which it may hold values.
  fields jsonb NOT NULL,
  bytes bytea NOT NULL,
  PRIMARY KEY (cell, changeset)
);

CREATE TABLE _audit_attempt (
  id bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  started timestamptz NOT NULL DEFAULT clock_timestamp(),
  finished timestamptz,
  scope text NOT NULL,
  -- For a scheduled run, the time that it is for. Whoever inserts that first does the run.
  due timestamptz,
  -- The last changeset that it saw.
  changeset bigint,
  -- Why it did not come to an end.
  failure text,
  UNIQUE (due, scope)
);

-- A run has a row for each finding that is open, and for each that it has found to be gone.
CREATE TABLE audit_finding (
  run bigint NOT NULL REFERENCES _audit_attempt ON DELETE CASCADE,
  position integer NOT NULL,
  status text NOT NULL CHECK (status IN ('new', 'remaining', 'gone', 'unchecked')),
  code text NOT NULL,
  severity text NOT NULL,
  message text NOT NULL,
  subjects text[] NOT NULL,
  geom geometry(Point, :srid),
  -- When it was first found, and what it goes by from run to run.
  since timestamptz NOT NULL,
  fingerprint text NOT NULL,
  problem jsonb NOT NULL,
  PRIMARY KEY (run, position)
);

-- Coordinates hardly compress, and trying makes every write of a large geometry several times slower.
ALTER TABLE feature ALTER geom SET STORAGE EXTERNAL;
ALTER TABLE _history ALTER geom SET STORAGE EXTERNAL;

-- A later release may change these columns, as it may whatever starts with "_". All else is public, and stays.
COMMENT ON COLUMN layer.numeric_keys IS 'internal';
COMMENT ON COLUMN layer.last_key IS 'internal';
COMMENT ON COLUMN layer.key_source IS 'internal';
COMMENT ON COLUMN feature.loans IS 'internal';
COMMENT ON COLUMN feature.seal IS 'internal';
COMMENT ON COLUMN feature.curves IS 'internal';
COMMENT ON COLUMN feature.curved IS 'internal';
COMMENT ON COLUMN changeset.idempotency_key IS 'internal';
COMMENT ON COLUMN changeset.digest IS 'internal';
COMMENT ON COLUMN changeset.loaded IS 'internal';
COMMENT ON COLUMN changeset.derives IS 'internal';
COMMENT ON COLUMN changeset.repaired IS 'internal';
COMMENT ON COLUMN changeset.result IS 'internal';
COMMENT ON COLUMN changeset.footprint IS 'internal';
COMMENT ON COLUMN changeset.schema_steps IS 'internal';
COMMENT ON COLUMN _history.version IS 'internal';
COMMENT ON COLUMN _history.loans IS 'internal';
COMMENT ON COLUMN _history.curves IS 'internal';
COMMENT ON COLUMN _history.curved IS 'internal';
COMMENT ON COLUMN audit_finding.fingerprint IS 'internal';
