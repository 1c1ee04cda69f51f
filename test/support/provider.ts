import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { SignJWT } from "jose";
import Provider from "oidc-provider";
import { afterAll, afterEach, beforeAll } from "vitest";

export const CLIENT = { oidcClientId: "topostore", oidcSecret: "a secret: with % and +" };

const newKey = () => generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;

const FORM = `<!doctype html><link rel="icon" href="data:,"><form method="post"><label>Account <input name="account"></label>
  <button>Continue</button><button name="refuse" value="yes">Refuse</button></form>`;

/**
 * A real provider on loopback. Its host is "localhost" and the services' is 127.0.0.1, so to a browser they are two sites.
 * `people` has the claims of each subject, and `accept` registers the services' addresses.
 */
export function useProvider(people: Record<string, object>) {
  const key = newKey();
  let oidc = null;
  let answer = null;

  async function interact(request, response) {
    if (request.method === "GET") return response.setHeader("content-type", "text/html").end(FORM);
    const given = new URLSearchParams(await text(request));
    if (given.has("refuse"))
      return oidc.interactionFinished(request, response, { error: "access_denied", error_description: "<b>no</b>" });
    const { params } = await oidc.interactionDetails(request, response);
    const grant = new oidc.Grant({ accountId: given.get("account"), clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const result = { login: { accountId: given.get("account") }, consent: { grantId: await grant.save() } };
    return oidc.interactionFinished(request, response, result);
  }

  const server = createServer((request, response) => {
    if (provider.state === "down") return request.socket.destroy();
    if (provider.state === "silent") return undefined;
    return (request.url.startsWith("/interaction/") ? interact : answer)(request, response);
  });

  const provider = {
    url: "",
    state: "up" as "up" | "down" | "silent",
    /** Changes each answer of the token endpoint. */
    alterTokens: null,
    options: () => ({ oidcIssuer: provider.url, ...CLIENT }),
    accept(...roots) {
      oidc = new Provider(provider.url, configuration(people, key, roots));
      oidc.use(async (context, next) => {
        await next();
        if (context.path === "/token" && context.status === 200) await provider.alterTokens?.(context.body);
      });
      answer = oidc.callback();
    },
    /** An access token as the provider issues it, which is a JWT. */
    async accessToken(accountId, { audience = CLIENT.oidcClientId, expiresIn = 600 } = {}) {
      const resourceServer = new oidc.ResourceServer("urn:topostore", { audience, accessTokenFormat: "jwt" });
      const client = await oidc.Client.find(CLIENT.oidcClientId);
      return new oidc.AccessToken({ accountId, client, resourceServer, expiresIn, scope: "api" }).save();
    },
    /** Any claims, under the provider's key or under another that has the same id. */
    sign: (claims, isForeign = false) =>
      new SignJWT(claims).setProtectedHeader({ alg: "RS256", kid: "one" }).sign(isForeign ? newKey() : key),
  };
  beforeAll(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    provider.url = `http://localhost:${(server.address() as { port: number }).port}`;
  });
  afterEach(() => void Object.assign(provider, { state: "up", alterTokens: null }));
  afterAll(() => server.close().closeAllConnections());
  return provider;
}

const configuration = (people, key, roots) => ({
  clients: [
    {
      client_id: CLIENT.oidcClientId,
      client_secret: CLIENT.oidcSecret,
      redirect_uris: roots.map((root) => `${root}/auth/callback`),
    },
  ],
  jwks: { keys: [{ ...key.export({ format: "jwk" }), kid: "one" }] },
  cookies: { keys: ["for tests"] },
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } },
  claims: { profile: ["preferred_username"], groups: ["groups"] },
  ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
  findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...people[sub] }) }),
  extraTokenClaims: (_context, { accountId }) => people[accountId],
});
