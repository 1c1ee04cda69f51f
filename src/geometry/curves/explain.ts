import { TopostoreError } from "../../problems/problem.js";
import { ShapeError } from "../shape.js";

/** `what` has the curve, as a message names it. */
export function explainCurve(error: unknown, what: string, subjects: string[] = []): unknown {
  if (!(error instanceof ShapeError)) return error;
  const message = `${what}: ${error.message}`;
  return error.fault === "limit"
    ? new TopostoreError("limit-exceeded", message, {
        subjects,
        hint: "Correct it, or use a dataset with a coarser --curve-tolerance.",
      })
    : new TopostoreError("invalid-curve", message, { subjects, hint: "Correct that segment." });
}
