/** A browser comes to the routes of signing in by itself, so a person reads their failures. */
import type { FastifyReply } from "fastify";
import type { Problem } from "../../problems/problem.js";
import { escapeMarkup } from "../../values/markup.js";

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";

const STYLE = `body { margin: 20vh 16px; background: #f6f5f1; color: #222c35; font: 14px/1.45 system-ui, sans-serif }
main { max-width: 380px; margin: auto; padding: 10px 22px; border: 1px solid #e2e5e8; border-radius: 12px; background: #fff; overflow-wrap: anywhere }
h1 { font-size: 16px } a { color: #1f6f68 } [role=alert] { color: #b92e2e } [role=alert]::first-letter { text-transform: uppercase }`;

const pageOf = ({ message, hint = "" }: Problem, root: string): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Signing in has failed</title>
<style>${STYLE}</style>
<main>
<h1>Signing in has failed</h1>
<p role="alert">${escapeMarkup(message)}.</p>
<p>${escapeMarkup(hint)}</p>
<p><a href="${escapeMarkup(root)}/">Back to the editor</a></p>
</main>
</html>`;

/** The address of the page may have a code in it. */
export function sendPage(reply: FastifyReply, problem: Problem, root: string): void {
  reply.headers({ "content-security-policy": POLICY, "referrer-policy": "no-referrer" });
  reply.type("text/html; charset=utf-8").send(pageOf(problem, root));
}
