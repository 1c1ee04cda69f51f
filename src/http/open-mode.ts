/** When a service may do without tokens. It is for one person on one machine, so any sign of others ends it. */
import type { IncomingHttpHeaders } from "node:http";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { isLoopback } from "./loopback.js";

const ADD_USER = "topostore user add NAME --role admin";

/** The headers by which proxies, tunnels and CDNs show that a request has passed through them. */
const FORWARDING = /(^|-)forwarded(-|$)|(^|-)(real|client|connecting)-ip$|^(via|cdn-loop)$|^x-(envoy|original)-/;

export const forwardingHeader = (headers: IncomingHttpHeaders): string | undefined =>
  Object.keys(headers).find((name) => FORWARDING.test(name));

/** Refuses to start a service without users that others could reach. */
export function checkMayStartOpen({ host, url }: { host: string; url?: string }): void {
  const hint = `Add one first: ${ADD_USER}`;
  if (!isLoopback(host))
    throw invalidArgument(`without users the service listens on loopback only, and not on ${host}`, hint);
  if (url !== undefined)
    throw invalidArgument(`without users the service does not start, since anyone could reach it at ${url}`, hint);
}

/** Any web page can make a browser call loopback, also under a name of its own that points there. */
export function checkLocal({ host = "", origin }: IncomingHttpHeaders): void {
  if (isLoopback(host.replace(/:\d+$/, "")) && (origin === undefined || origin === `http://${host}`)) return;
  throw new TopostoreError("foreign-request", "without users, this service answers only its own machine and pages", {
    hint: `Call it as localhost, or add a user: ${ADD_USER}`,
  });
}

/** A proxy on the same machine calls from loopback, whoever its client is. */
export function checkDirect(headers: IncomingHttpHeaders): void {
  const header = forwardingHeader(headers);
  if (header === undefined) return;
  throw new TopostoreError(
    "foreign-request",
    `without users, this service does not answer through a proxy, and the request has the header ${header}`,
    { hint: `Call it directly, or add a user: ${ADD_USER}` },
  );
}
