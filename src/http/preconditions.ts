/** How a write says which version of a feature it is meant for. */
import type { FastifyRequest } from "fastify";
import { invalidArgument } from "../problems/problem.js";
import { headerOf } from "./route.js";

/** The versions that If-Match allows, if it names any. A tag that is none of ours matches no version. */
export function matchedVersions(request: FastifyRequest): number[] | undefined {
  const header = headerOf(request, "if-match")?.trim();
  if (header === undefined || header === "*") return undefined;
  return header.split(",").map((tag) => Number(/^\s*(?:W\/)?"?(\d{1,9})"?\s*$/.exec(tag)?.[1] ?? 0));
}

/** The `version` of a body, as a list of the one that it allows. */
export function statedVersions(version: unknown): number[] | undefined {
  if (version === undefined || version === null) return undefined;
  if (typeof version !== "object" && /^\d{1,9}$/.test(String(version))) return [Number(version)];
  throw invalidArgument(
    'the "version" of the body is not a whole number',
    "Send the version that the feature had when you read it. To overwrite any version, leave it out.",
  );
}
