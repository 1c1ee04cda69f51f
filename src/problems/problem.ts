import { CODES, type Code } from "./codes.js";
import { messageOf } from "./wording.js";

/** Something that is wrong: what, where, and how to fix it. */
export interface Problem {
  code: Code;
  severity: "error" | "warning";
  message: string;
  hint?: string;
  /** What is broken, such as "DGIWG-100 C19" or "rule no-overlaps". */
  clause?: string;
  /** Features as `layer/key`, and primitives as `node:1`, `edge:2` and `face:3`. */
  subjects: string[];
  /** With a height in a 3D dataset. */
  location?: [x: number, y: number] | [x: number, y: number, z: number];
  /** The id of the dataset's rule that is broken. */
  rule?: number;
  /** Of a sliver or a near miss, the tolerance that would close it. */
  tolerance?: number;
  /** Of ground that is left without an owner, its area. */
  area?: number;
  /** Of a refusal for violations, all of them. The problem itself describes the first. */
  findings?: Problem[];
}

export type Details = Partial<Omit<Problem, "code" | "message">>;

export function problem(code: Code, message: string, details: Details = {}): Problem {
  const { severity = CODES[code].kind === "warning" ? "warning" : "error", clause = CODES[code].clause } = details;
  const { hint, subjects = [], location, rule, tolerance, area, findings } = details;
  return {
    code,
    severity,
    message,
    ...(hint && { hint }),
    ...(clause && { clause }),
    subjects,
    ...(location && { location }),
    ...(rule && { rule }),
    ...(tolerance && { tolerance }),
    ...(area && { area }),
    ...(findings && { findings }),
  };
}

/** Every failure that topostore reports. It carries a problem's fields. */
export class TopostoreError extends Error implements Problem {
  override readonly name = "TopostoreError";
  readonly code: Code;
  readonly severity = "error";
  readonly hint?: string;
  readonly clause?: string;
  readonly subjects: string[];
  readonly location?: NonNullable<Problem["location"]>;
  readonly rule?: number;
  readonly findings?: Problem[];

  constructor(code: Code, message: string, details: Details & { cause?: unknown } = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.clause = details.clause ?? CODES[code].clause;
    this.subjects = details.subjects ?? [];
    this.location = details.location;
    this.rule = details.rule;
    this.findings = details.findings;
  }

  toJSON(): Problem {
    return problem(this.code, this.message, this);
  }
}

export const invalidArgument = (message: string, hint: string): TopostoreError =>
  new TopostoreError("invalid-argument", message, { hint });

export const isError = ({ severity }: Problem): boolean => severity === "error";

/** Throws if any of the problems is an error, with all of those. `hint` takes the place of the first one's. */
export function refuseErrors(problems: readonly Problem[], hint?: string): void {
  const findings = problems.filter(isError);
  const [first] = findings;
  if (first) throw new TopostoreError(first.code, first.message, { ...first, hint: hint ?? first.hint, findings });
}

export const asProblem = (error: unknown): Problem =>
  error instanceof TopostoreError ? error.toJSON() : problem("internal-error", messageOf(error));
