-- A run holds an advisory lock while it reads, so one that has neither ended nor a lock has crashed.
CREATE OR REPLACE VIEW audit_run AS
SELECT a.id, started, finished, scope, due, changeset,
  CASE WHEN fault.failure IS NOT NULL THEN 'failed' WHEN finished IS NULL THEN 'running' WHEN errors = 0 THEN 'sound' ELSE 'damaged' END AS status,
  errors, warnings, new, remaining, gone, fault.failure
FROM _audit_attempt a, LATERAL (
  SELECT CASE
    WHEN finished IS NOT NULL THEN a.failure
    WHEN pg_is_in_recovery() OR started > clock_timestamp() - make_interval(secs => 2) OR EXISTS (
      SELECT FROM pg_locks WHERE locktype = 'advisory' AND (classid, objid::bigint) = (a.tableoid, a.id)
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())) THEN NULL
    ELSE 'the process that ran the audit ended before the audit did' END AS failure OFFSET 0) fault, LATERAL (
  SELECT count(*) FILTER (WHERE status IN ('new', 'remaining') AND severity = 'error') AS errors,
    count(*) FILTER (WHERE status IN ('new', 'remaining') AND severity = 'warning') AS warnings,
    count(*) FILTER (WHERE status = 'new') AS new, count(*) FILTER (WHERE status = 'remaining') AS remaining,
    count(*) FILTER (WHERE status = 'gone') AS gone
  FROM audit_finding WHERE run = a.id) counts;
