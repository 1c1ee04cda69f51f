/** The service itself, and the problems that any answer may carry. */

import { CODES } from "../../problems/codes.js";
import type { Problem } from "../../problems/problem.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { each, integer, type Members, number, numbers, problems, string, strings } from "./parts.js";

export const problem = {
  code: Enum(Object.keys(CODES)),
  severity: Enum(["error", "warning"]),
  message: string,
  ...each(maybe(string), "hint", "clause"),
  subjects: strings,
  location: maybe(numbers),
  rule: maybe(integer),
  tolerance: maybe(number),
  area: maybe(number),
  findings: maybe(problems),
} satisfies Members<Problem>;

/** Among the findings of a refused merge, a problem also says what is in conflict. */
const cause = object({ ...problem, features: maybe(strings), changeset: maybe(integer), field: maybe(string) });

export const SERVICE_SCHEMAS = {
  Problem: object(problem),
  Failure: object({
    ...each(string, "type", "title", "detail"),
    status: integer,
    ...problem,
    findings: maybe(list(cause)),
  }),
  Finding: object({ ...problem, status: string }),
  Link: object({ href: string, rel: string, type: maybe(string), title: maybe(string) }),
  Health: object({ status: string }),
  Conformance: object({ conformsTo: strings }),
};
