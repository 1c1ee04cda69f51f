/** What the libraries report of a provider, in a user's words. Their own errors can hold codes and tokens, so none is kept. */
import { errors } from "jose";
import {
  AuthorizationResponseError,
  ClientError,
  ResponseBodyError,
  WWWAuthenticateChallengeError,
} from "openid-client";
import { TopostoreError } from "../../problems/problem.js";
import { errorCode, messageOf } from "../../problems/wording.js";

const SILENCES = /^OAUTH_(TIMEOUT|ABORT|RESPONSE_IS_NOT_CONFORM|RESPONSE_IS_NOT_JSON)$/;

function reasonOf(error: unknown): string {
  const cause = error instanceof Error && error.cause instanceof Error ? `: ${error.cause.message}` : "";
  return messageOf(error) + cause;
}

/** The message goes to the log, and callers are told less. */
export const unavailable = (error: unknown): TopostoreError =>
  new TopostoreError("provider-unavailable", `the sign-in provider cannot be used: ${reasonOf(error)}`);

export const refusedSignIn = (reason: string, hint = "Sign in again."): TopostoreError =>
  new TopostoreError("sign-in-refused", reason, { hint });

export const refusedToken = (reason: string, hint = "Get a new access token from the provider."): TopostoreError =>
  new TopostoreError("token-refused", `this token ${reason}`, { hint });

export function signInFailure(error: unknown): TopostoreError {
  if (error instanceof AuthorizationResponseError)
    return refusedSignIn(`the provider has not signed you in: ${error.error_description ?? error.error}`);
  if (error instanceof ResponseBodyError && error.error === "invalid_grant")
    return refusedSignIn("the provider's code has been used already, has expired, or is for another sign-in");
  if (error instanceof WWWAuthenticateChallengeError || (error instanceof ResponseBodyError && error.status < 500))
    return refusedSignIn(
      "the provider does not accept this service as its client",
      "Whoever runs the service must check --oidc-client-id and TOPOSTORE_OIDC_SECRET.",
    );
  if (error instanceof ClientError && !SILENCES.test(errorCode(error) ?? "OAUTH_ABORT"))
    return refusedSignIn(`the provider's answer cannot be trusted: ${reasonOf(error)}`);
  return unavailable(error);
}

export function tokenFailure(error: unknown, audience: string): TopostoreError {
  if (error instanceof TopostoreError) return error;
  if (error instanceof errors.JWTExpired) return refusedToken("has expired");
  if (!(error instanceof errors.JWTClaimValidationFailed)) return refusedToken("is not signed by the provider");
  if (error.claim === "iss") return refusedToken("is from another issuer");
  if (error.claim === "aud")
    return refusedToken("is for another audience", `Ask the provider for one whose audience is ${audience}.`);
  return refusedToken(error.claim === "nbf" ? "is not valid yet" : `has no valid claim "${error.claim}"`);
}
