import { invalidArgument } from "../../problems/problem.js";
import { type Given, kind, text } from "../../requests/kinds.js";
import * as Type from "../../requests/typebox.js";
import { isLoopback } from "../loopback.js";

export const SIGN_IN_OPTIONS = {
  oidcIssuer: text("The OpenID Connect provider at which people sign in.", "url"),
  oidcClientId: text(
    "The client id of this service at the provider. The client secret is read from TOPOSTORE_OIDC_SECRET.",
    "id",
  ),
  oidcSecret: text("The client's secret. By default TOPOSTORE_OIDC_SECRET. A public client has none."),
  oidcAudience: text("The audience that the provider's bearer tokens must name. By default the client's id.", "name"),
  oidcGroupsClaim: text("The claim that lists a person's groups. By default groups.", "claim"),
  oidcScope: text(
    "The scopes to ask for. By default openid, and also profile, email and groups where the provider offers them.",
    "scopes",
  ),
  sessionHours: kind(Type.Number({ exclusiveMinimum: 0, maximum: 720 }), "a number above 0, and at most 720")(
    "How long a person stays signed in to the editor. By default 8.",
    "hours",
  ),
};
type SignInOptions = Given<typeof SIGN_IN_OPTIONS>;

export interface SignInSettings {
  issuer: URL;
  clientId: string;
  secret: string | undefined;
  audience: string;
  groupsClaim: string;
  scope: string | undefined;
  sessionSeconds: number;
}

/** Undefined for a service without a provider. */
export function signInSettings(given: SignInOptions): SignInSettings | undefined {
  const { oidcIssuer, oidcClientId: clientId } = given;
  const names = Object.keys(SIGN_IN_OPTIONS) as (keyof SignInOptions)[];
  if (names.every((name) => given[name] === undefined)) return undefined;
  if (!oidcIssuer || !clientId)
    throw invalidArgument("signing in needs a provider and a client", "Give both --oidc-issuer and --oidc-client-id.");
  return {
    issuer: issuerOf(oidcIssuer),
    clientId,
    secret: given.oidcSecret || process.env.TOPOSTORE_OIDC_SECRET || undefined,
    audience: given.oidcAudience || clientId,
    groupsClaim: given.oidcGroupsClaim || "groups",
    scope: given.oidcScope,
    sessionSeconds: Math.ceil(3600 * (given.sessionHours ?? 8)),
  };
}

/** Whoever could answer in the provider's place could sign in as anyone. */
export const isProtected = ({ protocol, hostname }: URL): boolean =>
  protocol === "https:" || (protocol === "http:" && isLoopback(hostname));

function issuerOf(text: string): URL {
  const url = URL.parse(text);
  if (!url || !isProtected(url))
    throw invalidArgument(`${text} cannot be an issuer`, "Start it with https://. Only loopback may do without TLS.");
  // The library would take such an address for the document itself, and not check the issuer that it names.
  if (url.pathname.includes("/.well-known/") || url.search || url.hash || url.username || url.password)
    throw invalidArgument("the issuer has more than a host and a path", "Give the part before /.well-known/.");
  return url;
}
