/** What a request offers as proof of who sends it: a token of ours, one of the provider's, or the cookie of a session. */
import type { FastifyRequest } from "fastify";
import { type Credential, hashToken } from "../catalog/users/callers.js";
import { TopostoreError } from "../problems/problem.js";
import { Cookies } from "./sign-in/cookies.js";
import { isFromEditor } from "./sign-in/editor.js";
import type { SignIn } from "./sign-in/sign-in.js";

export type Proof =
  | { kind: "none"; credential: null }
  | { kind: "token" | "cookie"; credential: Credential }
  /** A cookie that came with a request of another page. */
  | { kind: "foreign"; credential: null }
  | { kind: "bearer"; credential: Credential; token: string };

const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

export function proofOf(request: FastifyRequest, root: string, signIn: SignIn | undefined): Proof {
  const token = tokenOf(request);
  if (token && signIn && JWT.test(token))
    return { kind: "bearer", credential: { sessionHash: signIn.hashOfBearer(token) }, token };
  if (token) return { kind: "token", credential: { tokenHash: hashToken(token) } };
  const sessionHash = signIn?.sessionOf(request, root);
  if (!sessionHash) return { kind: "none", credential: null };
  if (new Cookies(root).isFromOwnPage(request)) return { kind: "cookie", credential: { sessionHash } };
  return { kind: "foreign", credential: null };
}

/** As Bearer, or as the password of Basic. A browser adds one that it remembers to the editor's requests, unasked. */
function tokenOf(request: FastifyRequest): string | undefined {
  const [, scheme = "", given = ""] = /^(\S+)\s*(.*)$/.exec(request.headers.authorization ?? "") ?? [];
  if (!/^basic$/i.test(scheme)) return given.trim();
  return isFromEditor(request) ? undefined : Buffer.from(given, "base64").toString().split(":").at(-1)?.trim();
}

const SEND_TOKEN = 'Send one as Bearer, or as the password of Basic. "topostore user add" makes one.';

/** Why a proof stands for nobody. */
export function refusalOf({ kind }: Proof, hasProvider: boolean): TopostoreError {
  if (kind === "cookie")
    return new TopostoreError("token-refused", "this session has ended", { hint: "Sign in again." });
  const hint = hasProvider ? `${SEND_TOKEN} An access token of the provider's must be a JWT.` : SEND_TOKEN;
  const message = kind === "none" ? "this needs a token" : "this token is not known, or has expired";
  return new TopostoreError("token-refused", message, { hint });
}
