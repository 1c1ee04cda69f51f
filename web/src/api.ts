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

/** After this, it is not known whether a write was done. */
export const NO_ANSWER: Problem = {
  code: "database-unavailable",
  severity: "error",
  message: "the service did not answer",
  subjects: [],
};

const lost = (): Promise<never> => Promise.reject(new Failure(NO_ANSWER));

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
  // Without credentials the browser does not put up its own box for a password.
  const response = await fetch(search.size > 0 ? `${path}?${search}` : path, {
    ...init,
    headers,
    credentials: "omit",
  }).catch(lost);
  if (response.ok) return response;
  const problem: Problem | null = await response.json().catch(lost);
  throw new Failure(problem?.code ? problem : NO_ANSWER);
}

/** Browsers that have `rawJSON` keep the digits of a number that a double cannot hold. */
const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

/** A number that is sent with just these digits. */
export const exactNumber = (text: string): unknown => (rawJSON ?? Number)(text);

export function parseExactly(text: string): unknown {
  if (!rawJSON || !/(^|[:,[])\s*-?\d{16}|"id":-?\d+\./.test(text)) return JSON.parse(text);
  return JSON.parse(text, (name, value: unknown, context?: { source: string }) =>
    typeof value === "number" && context && (name === "id" || Math.abs(value) >= 2 ** 53)
      ? rawJSON(context.source)
      : value,
  );
}

export const get = async <T>(path: string, query?: Query): Promise<T> =>
  parseExactly(await (await send(path, query)).text().catch(lost)) as T;

/** A body of text is JSON already. `init` may name another method. */
export async function post<T>(
  path: string,
  given: object | string = {},
  query?: Query,
  init: RequestInit = {},
): Promise<T> {
  const body =
    given instanceof FormData || given instanceof Blob || typeof given === "string" ? given : JSON.stringify(given);
  const headers = { ...init.headers, ...(typeof body === "string" && { "Content-Type": "application/json" }) };
  return (await send(path, query, { method: "POST", ...init, body, headers })).json().catch(lost);
}

export interface Caller {
  name: string | null;
  role: "viewer" | "editor" | "admin";
  dataset: string | null;
  basemap?: string;
}
