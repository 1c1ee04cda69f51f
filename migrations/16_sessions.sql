-- A person's stay after signing in, or one of their provider's bearer tokens. Only a hash of its secret is stored.
CREATE TABLE topostore._session (
  hash text PRIMARY KEY,
  account text NOT NULL REFERENCES topostore.account ON UPDATE CASCADE ON DELETE CASCADE,
  -- As the provider gave them then.
  groups text[] NOT NULL,
  expires timestamptz NOT NULL
);
CREATE INDEX ON topostore._session (account);
CREATE INDEX ON topostore._session (expires);

-- Whoever may read the users may read their sessions, so a service without a provider needs no further right.
CREATE VIEW topostore._live_session WITH (security_barrier) AS
SELECT hash, account, groups FROM topostore._session
WHERE expires > statement_timestamp() AND has_any_column_privilege('topostore.account', 'SELECT');
GRANT SELECT ON topostore._live_session TO PUBLIC;

DO $$
DECLARE
  owner regrole := (SELECT relowner FROM pg_class WHERE oid = 'topostore.account'::regclass);
BEGIN
  EXECUTE format('ALTER TABLE topostore._session OWNER TO %s', owner);
  EXECUTE format('ALTER VIEW topostore._live_session OWNER TO %s', owner);
END
$$;
