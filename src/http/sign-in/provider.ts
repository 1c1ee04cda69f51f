/** All that is asked of the provider, through `openid-client` and `jose`. Only a service that has a provider loads this file. */
import { createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from "jose";
import * as oidc from "openid-client";
import type { Identity } from "../../catalog/users/sessions.js";
import { type Claims, identityOf, isComplete, isForAccess } from "./claims.js";
import { isProtected, type SignInSettings } from "./options.js";
import { refusedSignIn, refusedToken, signInFailure, tokenFailure, unavailable } from "./troubles.js";

const PATIENCE_SECONDS = 5;
/** A token with an unknown key has the keys fetched again, but no more often than this. */
const KEYS_COOLDOWN_MS = 5000;
/** For a provider whose clock is ahead. No token is accepted after its expiry. */
const CLOCK_SECONDS = 30;
const SCOPES = ["profile", "email", "groups"];

/** What ties the provider's answer to the browser that has asked for it. */
export interface Challenge {
  state: string;
  nonce: string;
  verifier: string;
}

export class Provider {
  private known: oidc.Configuration | undefined;
  private discovering: Promise<oidc.Configuration> | undefined;
  private keys: { uri: string; get: JWTVerifyGetKey } | undefined;

  constructor(readonly settings: SignInSettings) {}

  /** It asks the provider anew, so that nobody is sent to one that is down. */
  async begin(callback: string, asksAgain: boolean): Promise<{ url: URL; challenge: Challenge }> {
    const configuration = await this.discover();
    const challenge = { state: oidc.randomState(), nonce: oidc.randomNonce(), verifier: oidc.randomPKCECodeVerifier() };
    const url = oidc.buildAuthorizationUrl(configuration, {
      redirect_uri: callback,
      scope: this.scopeFor(configuration.serverMetadata()),
      state: challenge.state,
      nonce: challenge.nonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(challenge.verifier),
      code_challenge_method: "S256",
      ...(asksAgain && { prompt: "login" }),
    });
    return { url, challenge };
  }

  /** `answer` is the address that the provider has sent the browser back to. */
  async finish(answer: URL, challenge: Challenge): Promise<Identity> {
    const configuration = this.known ?? (await this.discover());
    const claims = await this.redeem(configuration, answer, challenge).catch((error: unknown) => {
      throw signInFailure(error);
    });
    const identity = identityOf(claims, this.settings.groupsClaim);
    if (!identity) throw refusedSignIn("the provider's answer names nobody");
    return identity;
  }

  /** Checks a bearer token's signature, issuer, audience and expiry. */
  async verify(token: string): Promise<{ identity: Identity; expires: Date }> {
    const { audience, groupsClaim } = this.settings;
    const metadata = (this.known ?? (await this.discover())).serverMetadata();
    const checks = { issuer: metadata.issuer, audience, requiredClaims: ["exp"], clockTolerance: CLOCK_SECONDS };
    const { payload } = await jwtVerify(token, this.keysOf(metadata), checks).catch((error: unknown) => {
      throw tokenFailure(error, audience);
    });
    const [identity, expires] = [identityOf(payload, groupsClaim), new Date(1000 * Number(payload.exp))];
    if (!(expires.getTime() > Date.now())) throw refusedToken("has expired");
    if (!isForAccess(payload)) throw refusedToken("is not an access token");
    if (!identity) throw refusedToken("names nobody");
    return { identity, expires };
  }

  private async redeem(configuration: oidc.Configuration, answer: URL, challenge: Challenge): Promise<Claims> {
    const tokens = await oidc.authorizationCodeGrant(configuration, answer, {
      expectedState: challenge.state,
      expectedNonce: challenge.nonce,
      pkceCodeVerifier: challenge.verifier,
    });
    const claims = tokens.claims() as oidc.IDToken;
    if (isComplete(claims, this.settings.groupsClaim) || !configuration.serverMetadata().userinfo_endpoint)
      return claims;
    // Some providers refuse their own token here, if it was made for an API.
    const more = await oidc.fetchUserInfo(configuration, tokens.access_token, claims.sub).catch((error: unknown) => {
      if (!(error instanceof oidc.WWWAuthenticateChallengeError)) throw error;
    });
    return { ...more, ...claims };
  }

  private scopeFor({ scopes_supported: offered = ["profile"] }: oidc.ServerMetadata): string {
    const wanted = this.settings.scope?.match(/[^\s,]+/g) ?? SCOPES.filter((scope) => offered.includes(scope));
    return [...new Set(["openid", ...wanted])].join(" ");
  }

  private discover(): Promise<oidc.Configuration> {
    this.discovering ??= this.readConfiguration()
      .catch((error: unknown) => Promise.reject(unavailable(error)))
      .finally(() => {
        this.discovering = undefined;
      });
    return this.discovering;
  }

  private async readConfiguration(): Promise<oidc.Configuration> {
    const { issuer, clientId, secret } = this.settings;
    const configuration = await oidc.discovery(issuer, clientId, undefined, authentication(secret), {
      timeout: PATIENCE_SECONDS,
      execute: [oidc.enableNonRepudiationChecks, ...(issuer.protocol === "http:" ? [oidc.allowInsecureRequests] : [])],
    });
    const { issuer: named, jwks_uri: keys = "about:blank" } = configuration.serverMetadata();
    // The library lets an address for many tenants pass, and each of those could name any group.
    if (new URL(named).href !== issuer.href) throw new Error(`it calls itself ${named}`);
    if (!isProtected(new URL(keys))) throw new Error("it offers no keys over TLS");
    this.known = configuration;
    return configuration;
  }

  private keysOf({ jwks_uri: uri = "" }: oidc.ServerMetadata): JWTVerifyGetKey {
    if (this.keys?.uri !== uri) this.keys = { uri, get: remoteKeys(uri) };
    return this.keys.get;
  }
}

/** Basic is the standard's default, and the body serves for a provider that does not offer it. */
function authentication(secret: string | undefined): oidc.ClientAuth {
  if (secret === undefined) return oidc.None();
  return (server, ...request) => {
    const takesBasic = server.token_endpoint_auth_methods_supported?.includes("client_secret_basic") ?? true;
    return (takesBasic ? oidc.ClientSecretBasic : oidc.ClientSecretPost)(secret)(server, ...request);
  };
}

/** It tells keys that cannot be had from a token that fits none of them. */
function remoteKeys(uri: string): JWTVerifyGetKey {
  const timing = { timeoutDuration: 1000 * PATIENCE_SECONDS, cooldownDuration: KEYS_COOLDOWN_MS };
  const keys = createRemoteJWKSet(new URL(uri), timing);
  const misfits = [errors.JWKSNoMatchingKey, errors.JWKSMultipleMatchingKeys, errors.JOSENotSupported];
  return (header, token) =>
    keys(header, token).catch((error: unknown) => {
      throw misfits.some((misfit) => error instanceof misfit) ? error : unavailable(error);
    });
}
