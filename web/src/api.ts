/** Calls to the service. All paths are relative, so it works under any prefix. */
import type { Problem } from "../../src/index.js";

export class Failure extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}

export const problemOf = (error: unknown): Problem =>
  error instanceof Failure
    ? error.problem
    : { code: "internal-error", severity: "error", message: String(error), subjects: [] };

const TOKEN = "topostore token";

export const setToken = (token: string | undefined): void =>
  token ? sessionStorage.setItem(TOKEN, token) : sessionStorage.removeItem(TOKEN);

export type Query = Record<string, string | number | boolean | readonly number[] | undefined>;

export async function send(path: string, query: Query = {}, init: RequestInit = {}): Promise<Response> {
  const search = new URLSearchParams(
    Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
  );
  const token = sessionStorage.getItem(TOKEN);
  const headers = { ...init.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const lost = (): Failure =>
    new Failure({
      code: "database-unavailable",
      severity: "error",
      message: "the service did not answer",
      subjects: [],
    });
  // Without credentials the browser does not put up its own box for a password.
  const response = await fetch(search.size > 0 ? `${path}?${search}` : path, {
    ...init,
    headers,
    credentials: "omit",
  }).catch(() => Promise.reject(lost()));
  if (response.ok) return response;
  throw await response.json().then((problem: Problem) => (problem.code ? new Failure(problem) : lost()), lost);
}

/** Browsers that have `rawJSON` keep the digits of a number that a double cannot hold. */
const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

export function parseExactly(text: string): unknown {
  if (!rawJSON || !/(^|[:,[])\s*-?\d{16}|"id":-?\d+\./.test(text)) return JSON.parse(text);
  return JSON.parse(text, (name, value: unknown, context?: { source: string }) =>
    typeof value === "number" && context && (name === "id" || Math.abs(value) >= 2 ** 53)
      ? rawJSON(context.source)
      : value,
  );
}

export const get = async <T>(path: string, query?: Query): Promise<T> =>
  parseExactly(await (await send(path, query)).text()) as T;

export async function post<T>(path: string, body: object = {}, query?: Query): Promise<T> {
  const content =
    body instanceof FormData
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await send(path, query, { method: "POST", ...content })).json();
}

export interface Caller {
  name: string | null;
  role: "viewer" | "editor" | "admin";
  dataset: string | null;
  basemap?: string;
}
