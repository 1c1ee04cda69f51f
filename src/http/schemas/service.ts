/** The service itself, and the problems that any answer may carry. */

import { CODES } from "../../problems/codes.js";
import type { Problem } from "../../problems/problem.js";
import { Enum, Optional as maybe, Object as object } from "../../requests/typebox.js";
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
  findings: maybe(problems),
} satisfies Members<Problem>;

export const SERVICE_SCHEMAS = {
  Problem: object(problem),
  Failure: object({ ...each(string, "type", "title", "detail"), status: integer, ...problem }),
  Finding: object({ ...problem, status: string }),
  Link: object({ href: string, rel: string, type: maybe(string), title: maybe(string) }),
  Health: object({ status: string }),
  Conformance: object({ conformsTo: strings }),
};
