/** Calls to the service. All paths are relative, so it works under any prefix. */
import type { Problem } from "../../src/index.js";
import type { Grant } from "../../src/requests/options/users.js";
import { session } from "./access/session.js";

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

export type Query = Record<string, string | number | boolean | readonly number[] | undefined>;

/** One try, by default as the page's user. */
export async function attempt(
  path: string,
  query: Query = {},
  init: RequestInit = {},
  { token, user }: { token: string | null; user?: string | null } = session,
): Promise<Response> {
  const search = new URLSearchParams(
    Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]])),
  );
  const headers = {
    ...init.headers,
    "Topostore-Editor": `user=${encodeURIComponent(user ?? "")}`,
    ...(token && { Authorization: `Bearer ${token}` }),
  };
  const response = await fetch(search.size > 0 ? `${path}?${search}` : path, { ...init, headers }).catch(lost);
  if (response.ok) return response;
  const problem: Problem | null = await response.json().catch(lost);
  throw new Failure(problem?.code ? problem : NO_ANSWER);
}

/** A request that finds the user signed out has changed nothing, and is sent again when they are back. */
export async function send(path: string, query: Query = {}, init: RequestInit = {}): Promise<Response> {
  for (;;) {
    const { turn } = session;
    try {
      return await attempt(path, query, init);
    } catch (error) {
      if (problemOf(error).code !== "token-refused") throw error;
      await session.outlast(turn, init.method !== undefined, init.signal);
    }
  }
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
  const response = await send(path, query, { method: "POST", ...init, body, headers });
  return response.status === 204 ? (undefined as T) : response.json().catch(lost);
}

export interface Caller {
  name: string | null;
  /** On all datasets. `Workspace.rights` has those on the open one. */
  grants: Grant[];
  basemap?: string;
}
