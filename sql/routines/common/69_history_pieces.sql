-- Internal: keeps large geometries in history as pieces of WKB, so that a small change to one stores little.
-- History never refers to the feature's own row, and so outlasts any damage to that.

-- Where the pieces of a feature's last such state are in some WKB. They may overlap, and the last row only marks the end.
CREATE OR REPLACE FUNCTION _find_pieces(wanted bigint, wkb bytea) RETURNS TABLE (start integer, size integer, piece integer)
LANGUAGE plpgsql STABLE AS $$
DECLARE
  content bytea;
  expected integer := 1;
  misses integer := 0;
  searches integer := 0;
BEGIN
  FOR piece, content IN
    SELECT listed.number, (SELECT bytes FROM _history_piece WHERE feature = wanted AND number = listed.number)
    FROM unnest((SELECT pieces FROM _history WHERE feature = wanted AND pieces IS NOT NULL ORDER BY changeset DESC LIMIT 1)) listed (number)
  LOOP
    size := length(content);
    start := CASE WHEN substring(wkb FROM expected FOR size) = content THEN expected
      ELSE expected - 1 + nullif(position(content IN substring(wkb FROM expected FOR 16384)), 0) END;
    -- A ring may start elsewhere now. Searching all is slow, so it is done ever more rarely as the misses in a row add up.
    IF start IS NULL AND misses > 0 AND misses & (misses - 1) = 0 AND searches < 32 THEN
      searches := searches + 1;
      start := nullif(position(content IN wkb), 0);
    END IF;
    IF start IS NULL THEN
      misses := misses + 1;
    ELSE
      misses := 0;
      expected := start + size;
      RETURN NEXT;
    END IF;
  END LOOP;
  RETURN QUERY SELECT length(wkb) + 1, 0, NULL::integer;
END
$$;

-- Returns the pieces that make up a geometry of a feature, and stores those that are new.
CREATE OR REPLACE FUNCTION _keep_pieces(wanted bigint, geom geometry) RETURNS integer[]
LANGUAGE plpgsql AS $$
DECLARE
  -- A row with more would be stored out of line.
  longest CONSTANT integer := 1920;
  wkb bytea := ST_AsBinary(geom, 'NDR');
  last integer := (SELECT coalesce(max(number), 0) FROM _history_piece WHERE feature = wanted);
  listed integer[] := '{}';
  done integer := 0;
  known record;
  count integer;
  step integer;
BEGIN
  FOR known IN SELECT * FROM _find_pieces(wanted, wkb) ORDER BY start LOOP
    CONTINUE WHEN known.start <= done;
    IF known.start > done + 1 THEN
      count := (known.start - done - 2) / longest + 1;
      step := (known.start - done - 2) / count + 1;
      WITH stored AS (
        INSERT INTO _history_piece SELECT made.*, :piecechecksum FROM (
          SELECT wanted AS feature, last + n::integer AS number, substring(wkb FROM at FOR least(step, known.start - at)) AS bytes
          FROM generate_series(done + 1, known.start - 1, step) WITH ORDINALITY gap (at, n)) made RETURNING number)
      SELECT listed || array_agg(number ORDER BY number), max(number) INTO listed, last FROM stored;
    END IF;
    EXIT WHEN known.piece IS NULL;
    listed := listed || known.piece;
    done := known.start + known.size - 1;
  END LOOP;
  RETURN listed;
END
$$;

-- Whether a user's view or function reads _history.geom, as one does that was made while history was that table.
-- It would miss what is in pieces. Nor would a user's policies on rows, or rights to columns, hold for those.
CREATE OR REPLACE FUNCTION _needs_whole_history() RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT relrowsecurity FROM pg_class WHERE oid = '_history'::regclass)
  OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = '_history'::regclass AND attacl IS NOT NULL) OR EXISTS (
    SELECT FROM pg_depend d JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid)
    WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = '_history'::regclass AND a.attname = 'geom' AND d.deptype = 'n'
      AND d.objid NOT IN (SELECT oid FROM pg_rewrite WHERE ev_class IN ('history'::regclass, '_change'::regclass))
      AND d.objid NOT IN ('_state_as_of'::regproc, '_legal_states'::regproc));
END
$$;
