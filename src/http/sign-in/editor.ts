/** The editor marks its requests, and names the user whose work the page holds. */
import type { FastifyRequest } from "fastify";
import { headerOf } from "../route.js";

const HEADER = "topostore-editor";

export const isFromEditor = (request: FastifyRequest): boolean => headerOf(request, HEADER) !== undefined;

/** Tabs share a cookie, so signing in as someone else in one tab would have the others save under that name. */
export function isForOther(request: FastifyRequest, user: string): boolean {
  const expected = new URLSearchParams(headerOf(request, HEADER)).get("user");
  return Boolean(expected) && expected !== user;
}
