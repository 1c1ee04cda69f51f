import { invalidArgument } from "../problems/problem.js";
import type { Note } from "../store/edit/changeset.js";
import { isObject } from "../store/edit/validate.js";
import { type Call, headerOf } from "./route.js";

/** An object, whose members are the library's to check. */
export function bodyOf<Body>({ request }: Call<unknown>): Body {
  if (isObject(request.body)) return request.body as Body;
  throw invalidArgument("the body must be a JSON object", "/api describes it.");
}

export const RETRY_HEADER = { "Idempotency-Key": "A request that is sent again with this key is applied only once." };

/** The author is the user, whatever the body says. */
export function noteOf<Given extends Note>({ user, request }: Call<unknown>, given: Given): Given {
  const idempotencyKey = given.idempotencyKey ?? headerOf(request, "idempotency-key");
  return { ...given, author: user?.name ?? given.author, idempotencyKey };
}
