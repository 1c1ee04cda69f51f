/** Checks the form of a changeset, before anything is read. */
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { keyFault } from "../names.js";
import type { Changeset, Note, Operation } from "./changeset.js";

const MAX_OPERATIONS = 100_000;
const MAX_DEPTH = 90;

/** A test of a value, and what it must be. */
type Rule = [test: (value: unknown) => boolean, wanted: string];
/** By field. A name that ends in "?" is optional. */
type Form = Record<string, Rule>;

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const isId = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) > 0;
const isReference = (value: unknown): boolean => typeof value === "string" && /^[^/\0]+\/[^\0]+$/.test(value);
const listOf =
  (test: Rule[0], least: number, most = Infinity) =>
  (value: unknown): boolean =>
    Array.isArray(value) && value.length >= least && value.length <= most && Array.from(value).every(test);

function isJson(value: unknown, depth = 0): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object" || value === null) return typeof value !== "function" && typeof value !== "symbol";
  return depth < MAX_DEPTH && Object.values(value).every((member) => isJson(member, depth + 1));
}

const text: Rule = [(value) => typeof value === "string", "text"];
const id: Rule = [isId, "a positive whole number"];
const feature: Rule = [isReference, 'a feature, such as "parcels/7"'];
const point: Rule = [listOf(Number.isFinite, 2, 3), "a position, such as [10, 20]"];
const line: Rule = [(value) => typeof value === "string" || isObject(value), "a GeoJSON geometry or WKT"];
const geometry: Rule = [(value) => value === null || line[0](value), "a GeoJSON geometry, WKT or null"];
const properties: Rule = [
  (value) => isObject(value) && isJson(value),
  `an object of JSON values, without NaN and nested at most ${MAX_DEPTH} deep`,
];
const overlap: Rule = [
  (value) => value === "keep" || value === "take" || value === "yield",
  '"keep", "take" or "yield"',
];
const key: Rule = [
  (value) => (typeof value === "string" ? !keyFault(value) : Number.isSafeInteger(value) || typeof value === "bigint"),
  "a whole number, or text of 1 to 1,000 bytes",
];

const PART: Form = { at: point, "key?": key, "properties?": properties };
const OPERATIONS: Record<Operation["op"], Form> = {
  insert: { layer: text, geometry, "key?": key, "properties?": properties, "overlap?": overlap },
  update: { feature, "version?": id, "geometry?": geometry, "properties?": properties, "overlap?": overlap },
  delete: { feature, "version?": id },
  split: { feature, "version?": id, line, "parts?": [listOf(isObject, 0), "a list of objects"] },
  merge: {
    features: [
      (value) => listOf(isReference, 2)(value) && new Set(value as string[]).size === (value as string[]).length,
      "a list of two or more different features",
    ],
    "key?": key,
    "version?": [
      (value) => isId(value) || listOf(isId, 1)(value),
      "the version of the first feature, or a list with one for each",
    ],
  },
  moveVertex: { at: point, to: point, "layers?": [listOf(text[0], 1), "a list of one or more layers"] },
  addNode: { point },
  addEdge: { geometry: line },
  moveNode: { node: id, to: point },
  reshapeEdge: { edge: id, geometry: line },
  splitEdge: { edge: id, point },
  healEdges: { edges: [listOf(isId, 2, 2), "a list of two edge ids"] },
  removeNode: { node: id },
  removeEdge: { edge: id },
};
/** A name that ends in "?" is optional. */
export const OPERATION_FIELDS = Object.fromEntries(
  Object.entries(OPERATIONS).map(([op, form]) => [op, Object.keys(form)]),
);
const NOTE: Form = {
  "author?": text,
  "message?": text,
  "metadata?": [isJson, `JSON, without NaN and nested at most ${MAX_DEPTH} deep`],
  "idempotencyKey?": [(value) => typeof value === "string" && !keyFault(value), "text of 1 to 1,000 bytes"],
};
const EXCEPTION: Form = {
  rule: [(value) => isId(value) || typeof value === "string", "a rule's id or name"],
  "feature?": feature,
  "at?": point,
  reason: [(value) => typeof value === "string" && value.trim() !== "", "text that says why"],
};
const CHANGESET: Form = {
  operations: [listOf(() => true, 1, MAX_OPERATIONS), "a list of 1 to 100,000 operations"],
  "exceptions?": [listOf(isObject, 0, 1000), "a list of at most 1,000 objects"],
  "base?": [(value) => value === 0 || isId(value), "a changeset number"],
  ...NOTE,
};

export const nameOperation = (index: number, op?: string): string => `operation ${index + 1}${op ? ` (${op})` : ""}`;

export function checkChangesetForm(changeset: unknown): asserts changeset is Changeset {
  checkForm(changeset, CHANGESET, "the changeset");
  (changeset.operations as unknown[]).forEach((operation, i) => {
    const op = isObject(operation) ? String(operation.op) : "";
    if (!Object.hasOwn(OPERATIONS, op))
      throw malformed(
        `${nameOperation(i)} has no known "op"`,
        `The operations are: ${Object.keys(OPERATIONS).join(", ")}.`,
      );
    checkForm(operation, { op: text, ...OPERATIONS[op as Operation["op"]] }, nameOperation(i, op));
    for (const [n, part] of ((operation.parts ?? []) as unknown[]).entries())
      checkForm(part, PART, `part ${n + 1} of ${nameOperation(i, op)}`);
  });
  for (const [n, exception] of ((changeset.exceptions ?? []) as unknown[]).entries())
    checkExceptionForm(exception, `exception ${n + 1}`);
}

export function checkExceptionForm(exception: unknown, what = "the exception"): void {
  checkForm(exception, EXCEPTION, what);
  if (exception.feature === undefined && exception.at === undefined)
    throw malformed(`${what} has neither "feature" nor "at"`, "Name one of the violation's features, or its location.");
}

export function checkNoteForm({ author, message, metadata, idempotencyKey }: Note): void {
  checkForm({ author, message, metadata, idempotencyKey }, NOTE, "the changeset");
}

export const checkNoteAlone = (note: Note): void => checkForm(note, NOTE, "the note");

function checkForm(value: unknown, form: Form, what: string): asserts value is Record<string, unknown> {
  const fields = Object.keys(form).map((name) => name.replace("?", ""));
  const hint = `Its fields are: ${listSome(Object.keys(form), 10)}.`;
  if (!isObject(value)) throw malformed(`${what} must be an object`, hint);
  const unknown = Object.keys(value).find((name) => !fields.includes(name) && value[name] !== undefined);
  if (unknown !== undefined) throw malformed(`${what} has the unknown field "${unknown}"`, hint);
  for (const [name, [test, wanted]] of Object.entries(form)) {
    const field = name.replace("?", "");
    if (value[field] === undefined && field === name)
      throw malformed(`${what} lacks "${field}"`, `It must be ${wanted}.`);
    if (value[field] !== undefined && !test(value[field]))
      throw malformed(`${what} has a wrong "${field}"`, `It must be ${wanted}.`);
  }
}

export const malformed = (message: string, hint: string): TopostoreError =>
  new TopostoreError("invalid-changeset", message, { hint });
