import type { Session } from "../../db/session.js";
import { invalidArgument } from "../../problems/problem.js";
import type { RelateOptions } from "../../requests/options/reads.js";
import { ask } from "./ask.js";

export const PREDICATES = [
  "equals",
  "disjoint",
  "intersects",
  "touches",
  "crosses",
  "within",
  "contains",
  "overlaps",
  "covers",
  "coveredBy",
] as const;

const FORMS = { de9im: "relate", boolean: "boolean_relate", egenhofer: "egenhofer_relate", full: "full_relate" };

export interface Relation extends Record<(typeof PREDICATES)[number], boolean> {
  /** The DE-9IM: interior, boundary and exterior of the first, each against those of the second. */
  matrix: string;
  /** Whether it fits the pattern, if one was given. */
  matches?: boolean;
}

export async function relate(session: Session, a: string, b: string, options: RelateOptions): Promise<Relation> {
  const { pattern = null, form = "de9im" } = options;
  if (options.form && pattern === null)
    throw invalidArgument("a form needs a pattern", "Give a pattern, or leave out the form.");
  const columns = PREDICATES.map((name) => `_holds(matrix, '${name}') AS "${name}"`);
  const [{ matches, ...relation }] = await ask<Relation>(
    session,
    `SELECT matrix, ${columns.join()}, ${FORMS[form]}($1, $2, $3) AS matches FROM relate($1::text, $2::text) matrix`,
    [String(a), String(b), pattern],
  );
  return pattern === null ? relation : { ...relation, matches };
}
