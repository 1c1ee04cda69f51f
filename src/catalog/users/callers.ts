/** Resolves what a request has proved to a name and a list of grants. */
import { createHash } from "node:crypto";

/** The hash of a token, or that of a person's session. */
export type Credential = { tokenHash: string } | { sessionHash: string };

/** A token is 256 random bits, which no slow hash would make harder to guess. */
export const hashToken = (token: string): string => createHash("sha256").update(token).digest("hex");

/** SQL that is true if the grant `one` has lost its area, and null if only the dataset's server can tell. */
export const IS_LAPSED = "CASE WHEN one ->> 'area' IS NULL THEN false ELSE NOT topostore._has_area(one) END";

/** SQL for the rows of `account` that a credential stands for. `credential` is SQL for jsonb. */
export const accountsSql = (credential: string): string => `(
  WITH own_session AS (SELECT account, groups FROM topostore._live_session WHERE hash = ${credential} ->> 'sessionHash')
  SELECT * FROM topostore.account
  WHERE token_hash = ${credential} ->> 'tokenHash' OR (subject IS NOT NULL AND name = (SELECT account FROM own_session))
    OR (token_hash IS NULL AND subject IS NULL AND name = ANY (ARRAY(SELECT 'group:' || unnest(groups) FROM own_session))))`;

/** SQL for a `Caller` as JSON. It is null if the token or the session is not known, or if the user has expired. `withLiveAreas` completes it. */
export const callerSql = (credential: string, { withLapsed = false } = {}): string => `(
  WITH held AS ${accountsSql(credential)}
  SELECT json_build_object('name', own.name, 'grants',
    ARRAY(SELECT ${withLapsed ? "one" : "CASE WHEN lapsed IS NULL THEN one || '{\"unchecked\": true}' ELSE one END"}
      FROM held, jsonb_array_elements(held.grants) one ${withLapsed ? "" : `, LATERAL (SELECT ${IS_LAPSED} OFFSET 0) area (lapsed) WHERE lapsed IS NOT TRUE`}))
  FROM held own WHERE (token_hash IS NOT NULL OR subject IS NOT NULL) AND coalesce(expires > clock_timestamp(), true))`;
