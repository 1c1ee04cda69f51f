import { CODES, type Code } from "./codes.js";

/** Something that is wrong: what, where, and how to fix it. */
export interface Problem {
  code: Code;
  severity: "error" | "warning";
  message: string;
  hint?: string;
  /** The rule that is broken, such as "DGIWG-100 C19". */
  clause?: string;
  /** Features as `layer/key`, and primitives as `node:1`, `edge:2` and `face:3`. */
  subjects: string[];
  location?: [x: number, y: number];
}

export type Details = Partial<Pick<Problem, "severity" | "hint" | "subjects" | "location">>;

export function problem(code: Code, message: string, details: Details = {}): Problem {
  const { kind, clause } = CODES[code];
  const { severity = kind === "warning" ? "warning" : "error", hint, subjects = [], location } = details;
  return {
    code,
    severity,
    message,
    ...(hint && { hint }),
    ...(clause && { clause }),
    subjects,
    ...(location && { location }),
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
  readonly location?: [x: number, y: number];

  constructor(code: Code, message: string, details: Details & { cause?: unknown } = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.hint = details.hint;
    this.clause = CODES[code].clause;
    this.subjects = details.subjects ?? [];
    this.location = details.location;
  }

  toJSON(): Problem {
    return problem(this.code, this.message, this);
  }
}
