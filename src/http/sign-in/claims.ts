/** Who a provider says that somebody is. */
import type { Identity } from "../../catalog/users/sessions.js";

export type Claims = Record<string, unknown>;

const NAMES = ["preferred_username", "email", "name"];

const isText = (value: unknown): value is string => typeof value === "string" && /^[^\0]+$/.test(value);

/** A name with dots that no claim has is a path, as in Keycloak's `realm_access.roles`. */
const claimAt = (claims: Claims, name: string): unknown =>
  claims[name] ?? name.split(".").reduce<unknown>((within, step) => (within as Claims | undefined)?.[step], claims);

export const isComplete = (claims: Claims, groupsClaim: string): boolean =>
  isText(claims[NAMES[0]]) && claimAt(claims, groupsClaim) !== undefined;

/** Undefined if the claims name nobody. */
export function identityOf(claims: Claims, groupsClaim: string): Identity | undefined {
  const { iss: issuer, sub: subject } = claims;
  if (!isText(issuer) || !isText(subject) || subject.length > 255) return undefined;
  const name = NAMES.map((claim) => claims[claim]).find(isText);
  return { issuer, subject, name, groups: [claimAt(claims, groupsClaim)].flat().filter(isText) };
}

/** A provider signs ID tokens and notices of a logout for the same audience, and those allow nothing. */
export const isForAccess = ({ events, at_hash, nonce, scope, scp }: Claims): boolean =>
  events === undefined && at_hash === undefined && (nonce === undefined || (scope ?? scp) !== undefined);
