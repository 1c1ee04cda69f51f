import { setTimeout as sleep } from "node:timers/promises";
import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { messageOf } from "../problems/wording.js";

const TRIES = 3;
const TIMEOUT_MS = 10_000;

export function checkWebhook(url: string): void {
  if (URL.canParse(url) && /^https?:$/.test(new URL(url).protocol)) return;
  throw new TopostoreError("invalid-argument", "the webhook is not an http or https URL", {
    hint: "Write it whole, with https:// in front.",
  });
}

/** Returns a warning if it could not be delivered. That names only the host, since the rest of such a URL is often a secret. */
export async function callWebhook(address: string, body: object): Promise<Problem[]> {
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
        problem("webhook-failed", `the webhook at ${url.host} was not called: ${fault}`, { hint: "Check its URL." }),
      ];
    await sleep(500 * tries);
  }
}
