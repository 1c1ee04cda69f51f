/** Resolves what a request has proved to a name and a list of grants. */
import { createHash } from "node:crypto";

/** A token's hash, or a person as their provider has vouched for them. `name` is for one who has no row of their own. */
export type Credential = { tokenHash: string } | { issuer: string; subject: string; name: string; groups: string[] };

/** A token is 256 random bits, which no slow hash would make harder to guess. */
export const hashToken = (token: string): string => createHash("sha256").update(token).digest("hex");

/** SQL that is true if the grant `one` has lost its area. */
export const IS_LAPSED = "CASE WHEN one ->> 'area' IS NULL THEN false ELSE NOT topostore._has_area(one) END";

/** SQL for the rows of `account` that a credential stands for. `credential` is SQL for jsonb. */
export const accountsSql = (credential: string): string => `(SELECT * FROM topostore.account
  WHERE token_hash = ${credential} ->> 'tokenHash' OR (issuer = ${credential} ->> 'issuer' AND subject = ${credential} ->> 'subject')
    OR (token_hash IS NULL AND subject IS NULL AND name = ANY (ARRAY(SELECT 'group:' || jsonb_array_elements_text(${credential} -> 'groups')))))`;

/** SQL for a `Caller` as JSON. It is null if the token is not known, or if the user has expired. */
export const callerSql = (credential: string, { withLapsed = false } = {}): string => `(
  WITH held AS ${accountsSql(credential)}, own AS (SELECT * FROM held WHERE token_hash IS NOT NULL OR subject IS NOT NULL)
  SELECT json_build_object('name', coalesce((SELECT name FROM own), ${credential} ->> 'name'), 'grants',
    ARRAY(SELECT one FROM held, jsonb_array_elements(grants) one ${withLapsed ? "" : `WHERE NOT ${IS_LAPSED}`}))
  WHERE coalesce((SELECT coalesce(expires > clock_timestamp(), true) FROM own), ${credential} ? 'subject'))`;
