/** Turns what a provider says of a person into a session. Sessions are rows, so every instance knows them. */
import { createHmac, randomBytes } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { endSession, startSession } from "../../catalog/users/sessions.js";
import type { Database } from "../../db/database.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { isLoopback } from "../loopback.js";
import { forwardingHeader } from "../open-mode.js";
import { type Call, searchOf } from "../route.js";
import { Cookies } from "./cookies.js";
import type { SignInSettings } from "./options.js";
import type { Challenge, Provider } from "./provider.js";

export const [LOGIN_PATH, CALLBACK_PATH] = ["/auth/login", "/auth/callback"];

const SESSION = "session";
/** The time that a person has at the provider. */
const ATTEMPT_SECONDS = 900;
/** The cookies of attempts that were given up go with every request, whose headers have a limit. */
const [MOST_ATTEMPTS, LONGEST_VIEW] = [5, 300];

/** It is kept in a cookie, so that the answer may come to any instance, and a stranger makes no row. */
interface Attempt extends Challenge {
  view: string;
}

/** Each attempt has its own, since several tabs may be at the provider. */
const attemptCookie = (state: string): string => `attempt_${state.slice(0, 12)}`;

export class SignIn {
  constructor(
    private readonly database: Database,
    private readonly provider: Provider,
  ) {}

  get settings(): SignInSettings {
    return this.provider.settings;
  }

  /** Gives the address at the provider. `view` is the query and the fragment that the editor is to come back with. */
  async begin(call: Call<unknown>, view: string, asksAgain: boolean): Promise<URL> {
    if (call.settings.url === undefined) requireOwnMachine(call);
    const { url, challenge } = await this.provider.begin(call.root + CALLBACK_PATH, asksAgain);
    const attempt: Attempt = { ...challenge, view: view.length > LONGEST_VIEW ? "" : view };
    const value = Buffer.from(String(new URLSearchParams({ ...attempt }))).toString("base64url");
    const cookies = new Cookies(call.root);
    const earlier = cookies.names(call.request).filter((name) => name.startsWith(attemptCookie("")));
    for (const name of earlier.slice(0, 1 - MOST_ATTEMPTS)) cookies.clear(call.reply, name);
    cookies.set(call.reply, attemptCookie(challenge.state), value, ATTEMPT_SECONDS);
    return url;
  }

  /** Gives the editor's address. The session is always a new one, and the browser's earlier one ends. */
  async finish(call: Call<unknown>): Promise<URL> {
    const { request, reply, root } = call;
    const attempt = takeAttempt(call);
    const identity = await this.provider.finish(new URL(`${root}${CALLBACK_PATH}?${searchOf(request)}`), attempt);
    const { sessionSeconds } = this.settings;
    const [secret, earlier] = [randomBytes(32).toString("base64url"), this.sessionOf(request, root)];
    await this.database.write(undefined, async (session) => {
      await startSession(session, this.hash("cookie", secret), identity, sessionSeconds);
      if (earlier) await endSession(session, earlier);
    });
    new Cookies(root).set(reply, SESSION, secret, sessionSeconds);
    return new URL(/^[?#]/.test(attempt.view) ? attempt.view : "", `${root}/`);
  }

  async end({ request, reply, root }: Call<unknown>): Promise<void> {
    const [cookies, hash] = [new Cookies(root), this.sessionOf(request, root)];
    if (!hash) return;
    if (!cookies.isFromOwnPage(request)) throw foreignPage(root);
    await this.database.write(undefined, (session) => endSession(session, hash));
    cookies.clear(reply, SESSION);
  }

  /** The hash under which the session of the request's cookie would be stored. */
  sessionOf(request: FastifyRequest, root: string): string | undefined {
    const secret = new Cookies(root).get(request, SESSION);
    return secret ? this.hash("cookie", secret) : undefined;
  }

  hashOfBearer(token: string): string {
    return this.hash("bearer", token);
  }

  /** A bearer token that passes the checks is a session until it expires, so all that watches sessions watches it too. */
  async admitBearer<Found extends { user: unknown }>(token: string, lookUp: () => Promise<Found>): Promise<Found> {
    const { identity, expires } = await this.provider.verify(token);
    const found = await lookUp();
    if (found.user) return found;
    await this.database.write(undefined, (session) =>
      startSession(session, this.hashOfBearer(token), identity, (expires.getTime() - Date.now()) / 1000),
    );
    return lookUp();
  }

  /** The settings go into it, so a session counts only for instances that would have started it too. */
  private hash(kind: "cookie" | "bearer", secret: string): string {
    const { issuer, clientId, audience, groupsClaim } = this.settings;
    const key = JSON.stringify([kind, issuer, clientId, audience, groupsClaim]);
    return createHmac("sha256", key).update(secret).digest("hex");
  }
}

export const foreignPage = (root: string): TopostoreError =>
  new TopostoreError("foreign-request", "a session counts only for requests from the editor's own page", {
    hint: `Open ${root}/, or send a token.`,
  });

function takeAttempt({ request, reply, root }: Call<unknown>): Attempt {
  const [cookies, state] = [new Cookies(root), searchOf(request).get("state") ?? ""];
  const kept = new URLSearchParams(
    Buffer.from(cookies.get(request, attemptCookie(state)) ?? "", "base64url").toString(),
  );
  const { nonce, verifier, view = "" } = Object.fromEntries(kept);
  if (state !== kept.get("state") || !nonce || !verifier)
    throw new TopostoreError("sign-in-refused", "this sign-in is over, or was not begun in this browser", {
      hint: "Sign in again. The browser must accept this service's cookies.",
    });
  cookies.clear(reply, attemptCookie(state));
  return { state, nonce, verifier, view };
}

/** Without its public address, the service could not tell that its cookie must be kept to TLS. */
function requireOwnMachine({ request, root }: Call<unknown>): void {
  if (isLoopback(new URL(root).hostname) && forwardingHeader(request.headers) === undefined) return;
  throw invalidArgument(
    "the service does not know its own address, which signing in from another machine needs",
    "Whoever runs it must start it with --url.",
  );
}
