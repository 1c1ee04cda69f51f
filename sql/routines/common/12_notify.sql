-- A layer in QGIS that is set to refresh on notification redraws when this commits.
CREATE OR REPLACE FUNCTION _notify() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('qgis', TG_TABLE_SCHEMA);
  RETURN NULL;
END
$$;

CREATE OR REPLACE TRIGGER notify AFTER INSERT ON changeset FOR EACH STATEMENT EXECUTE FUNCTION _notify();
