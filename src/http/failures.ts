/** Every failure is answered as application/problem+json. */
import { STATUS_CODES } from "node:http";
import type { FastifyReply } from "fastify";
import { CODES, type Code, type Kind } from "../problems/codes.js";
import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { ClientGone } from "./departure.js";
import type { Settings } from "./options.js";
import { matchedVersions } from "./preconditions.js";
import { RATE_SECONDS } from "./rate-limit.js";
import { rootOf, setHeader } from "./route.js";
import { isFromEditor } from "./sign-in/editor.js";
import { sendPage } from "./sign-in/page.js";

/** The status that proxies log for a request whose client has gone. Nobody receives it. */
const CLIENT_GONE = 499;

const BY_KIND: Record<Kind, number> = {
  input: 400,
  refusal: 422,
  violation: 422,
  finding: 422,
  warning: 422,
  failure: 500,
};

const BY_CODE: [status: number, ...Code[]][] = [
  [401, "token-refused"],
  [403, "not-allowed", "foreign-request", "sign-in-refused"],
  [404, "unknown-path", "unknown-dataset", "unknown-layer", "unknown-feature"],
  [404, "unknown-primitive", "unknown-changeset", "unknown-run", "unknown-user", "unknown-server"],
  [405, "method-refused"],
  [409, "version-conflict", "undo-conflict", "idempotency-conflict", "settings-conflict"],
  [409, "sync-conflict", "too-many-deletions", "column-renamed", "keys-differ", "changes-out-of-order"],
  [409, "key-exists", "dataset-exists", "rule-exists", "layer-exists", "dataset-in-use"],
  [409, "field-exists", "field-in-use", "layer-in-use", "user-exists"],
  [409, "merge-conflict", "draft-required", "approval-required"],
  [409, "key-retired", "effective-order"],
  [410, "history-pruned"],
  [413, "limit-exceeded"],
  [415, "media-type-refused"],
  [429, "rate-exceeded"],
  [503, "lock-timeout", "dataset-moving", "database-unavailable", "provider-unavailable"],
];

const statusOf = (code: Code): number => BY_CODE.find((row) => row.includes(code))?.[0] ?? BY_KIND[CODES[code].kind];

export function tooLarge(megabytes: number, flag: string): TopostoreError {
  return new TopostoreError("limit-exceeded", `the request has more than ${megabytes} MB`, {
    hint: `Send less at once. The service's --${flag} sets the limit.`,
  });
}

function problemOf(error: unknown, { maxBody }: Settings): Problem {
  if (errorCode(error) === "FST_ERR_CTP_BODY_TOO_LARGE") return tooLarge(maxBody, "max-body").toJSON();
  if (errorCode(error) === "FST_ERR_CTP_INVALID_MEDIA_TYPE")
    return problem("media-type-refused", "the body is not of a type that this takes", {
      hint: "Send JSON with Content-Type: application/json.",
    });
  if (!(error instanceof TopostoreError)) {
    const isCallers = error instanceof Error && "statusCode" in error && Number(error.statusCode) < 500;
    return isCallers ? problem("invalid-argument", messageOf(error)) : veiled("internal-error");
  }
  if (CODES[error.code].kind === "failure") return veiled(error.code);
  // The library's hint lists datasets that the caller may have no role for.
  return error.code === "unknown-dataset" ? { ...error.toJSON(), hint: "/datasets lists them." } : error.toJSON();
}

/** The true message can name hosts, roles and paths. It goes to the log. */
function veiled(code: Code): Problem {
  if (code === "provider-unavailable")
    return problem(code, "the sign-in provider does not answer, or not as it should", {
      hint: "Try again in a moment. The service's own tokens still work, and its log has the reason.",
    });
  return code === "database-unavailable"
    ? problem(code, "the database cannot be reached", {
        hint: "Try again. A write may have been done: an idempotency key makes a retry safe.",
      })
    : problem(code, "the service has failed", { hint: "Its log has the reason, under this answer's X-Request-Id." });
}

export function sendFailure(reply: FastifyReply, error: unknown, settings: Settings, form?: "page"): void {
  if (error instanceof ClientGone) return void reply.code(CLIENT_GONE).send();
  const found = problemOf(error, settings);
  const isPrecondition = found.code === "version-conflict" && matchedVersions(reply.request) !== undefined;
  const status = isPrecondition ? 412 : statusOf(found.code);
  if (status >= 500) reply.log.error({ err: error }, "failure");
  // For Basic, a browser would put its own box for a password over the editor.
  if (status === 401)
    setHeader(reply, "WWW-Authenticate", isFromEditor(reply.request) ? "Bearer" : 'Basic realm="topostore", Bearer');
  if (status === 429 || status === 503) setHeader(reply, "Retry-After", String(status === 429 ? RATE_SECONDS : 1));
  // QGIS shows the status line and nothing else.
  const line = `${found.message}${found.hint ? `. ${found.hint}` : ""}`.normalize("NFKD").replace(/\p{M}/gu, "");
  reply.raw.statusMessage = line.replace(/[^ -~]|[<>]/g, "?").slice(0, 300);
  const body = { type: "about:blank", title: STATUS_CODES[status], status, detail: found.message, ...found };
  reply.code(status);
  if (form === "page" && reply.request.headers.accept?.includes("text/html"))
    sendPage(reply, found, rootOf(reply.request, settings));
  else reply.type("application/problem+json").send(Buffer.from(JSON.stringify(body)));
}
