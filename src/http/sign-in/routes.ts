import { TopostoreError } from "../../problems/problem.js";
import { flag, text } from "../../requests/kinds.js";
import { type Call, route } from "../route.js";
import { CALLBACK_PATH, LOGIN_PATH, type SignIn } from "./sign-in.js";

function signInOf({ signIn }: Call<unknown>): SignIn {
  if (signIn) return signIn;
  throw new TopostoreError("unknown-path", "this service has no provider to sign in at", {
    hint: "Use a token, or start it with --oidc-issuer and --oidc-client-id.",
  });
}

/** The address that the browser leaves may have a code in it. */
function redirect({ reply }: Call<unknown>, to: URL): undefined {
  reply.headers({ location: to.href, "referrer-policy": "no-referrer" });
}

export const SIGN_IN_ROUTES = [
  route({
    id: "getSignIn",
    method: "GET",
    path: "/auth",
    summary: "Where people sign in, if the service has a provider",
    role: "anyone",
    answer: { schema: "SignIn" },
    handle: async ({ signIn, root }) => ({
      provider: signIn?.settings.issuer.host ?? null,
      login: signIn ? root + LOGIN_PATH : null,
    }),
  }),
  route({
    id: "beginSignIn",
    method: "GET",
    path: LOGIN_PATH,
    summary: "Sends a browser to the provider",
    role: "anyone",
    isVisited: true,
    query: {
      view: text("The query and the fragment of the editor's address, to come back to."),
      again: flag("Have the provider ask who it is, even if it knows."),
    },
    answer: { status: 303 },
    handle: async (call) =>
      redirect(call, await signInOf(call).begin(call, call.query.view ?? "", call.query.again === true)),
  }),
  route({
    id: "finishSignIn",
    method: "GET",
    path: CALLBACK_PATH,
    summary: "Takes the provider's answer, starts a session, and sends the browser to the editor",
    role: "anyone",
    isVisited: true,
    takesOthers: true,
    answer: { status: 303 },
    handle: async (call) => redirect(call, await signInOf(call).finish(call)),
  }),
  route({
    id: "signOut",
    method: "POST",
    path: "/auth/logout",
    summary: "Ends the session of the request's cookie, on every instance",
    role: "anyone",
    answer: { status: 204 },
    handle: async (call) => call.signIn?.end(call),
  }),
];
