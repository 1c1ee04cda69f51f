import { setTimeout as sleep } from "node:timers/promises";
import { isError, type Problem, problem, TopostoreError } from "../problems/problem.js";
import { messageOf, plural } from "../problems/wording.js";
import type { AuditResult } from "./audit.js";

const TRIES = 3;
const TIMEOUT_MS = 10_000;

export function checkWebhook(url: string): void {
  if (URL.canParse(url) && /^https?:$/.test(new URL(url).protocol)) return;
  throw new TopostoreError("invalid-argument", "the webhook is not an http or https URL", {
    hint: "Write it whole, with https:// in front.",
  });
}

export interface Outcome {
  dataset?: string;
  run?: number | null;
  result?: AuditResult;
  error?: Problem;
}

/** Tells of errors that an audit has found, or of its failure. */
export async function announce(
  address: string | undefined,
  { dataset, run, result, error }: Outcome,
): Promise<Problem[]> {
  if (!address || result?.ok) return [];
  checkWebhook(address);
  const errors = result?.findings.filter(isError) ?? [];
  const text = `The audit${dataset ? ` of ${dataset}` : ""} ${error ? `failed: ${error.message}` : `found ${plural(errors.length, "error")}`}.`;
  const status = error ? "failed" : "damaged";
  return callWebhook(address, {
    text,
    dataset,
    run,
    status,
    errors: errors.length,
    findings: errors.slice(0, 20),
    error,
  });
}

/** Returns a warning if it could not be delivered. That names only the host, since the rest of such a URL is often a secret. */
async function callWebhook(address: string, body: object): Promise<Problem[]> {
  const url = new URL(address);
  const login = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString("base64");
  const headers = { "content-type": "application/json", ...(url.username && { authorization: `Basic ${login}` }) };
  Object.assign(url, { username: "", password: "" });
  for (let tries = 1; ; tries++) {
    const fault = await fetch(url, {
      method: "POST",
      headers,
      body: JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).then(
      async (response) => {
        await response.body?.cancel();
        return response.ok ? undefined : `it answered ${response.status}`;
      },
      (error: unknown) => messageOf(error instanceof Error && error.cause ? error.cause : error),
    );
    if (!fault) return [];
    if (tries === TRIES)
      return [
        problem("webhook-failed", `the webhook at ${url.host} has not taken the report in ${TRIES} tries: ${fault}`, {
          hint: "Check its URL, and its own log.",
        }),
      ];
    await sleep(500 * tries);
  }
}
