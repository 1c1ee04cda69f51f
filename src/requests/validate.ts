/** Checks the form of a changeset, before anything is read. */
import type { Traverse } from "../geometry/survey/traverse.js";
import { TopostoreError } from "../problems/problem.js";
import { CHANGESET, type Changeset, EXCEPTION, NOTE, type Note, OPERATIONS, PART } from "./changeset.js";
import { didYouMean, faultyMember, isObject, isRequired } from "./check.js";
import { type Fields, required, text } from "./kinds.js";
import { CORNER, LEG, TRAVERSE } from "./survey.js";

const FORMS = new Map<unknown, Fields>(
  Object.entries(OPERATIONS).map(([op, fields]) => [op, { op: required(text()), ...fields }]),
);

const membersOf = (list: unknown): Iterable<[number, unknown]> => (Array.isArray(list) ? list.entries() : []);

export const nameOperation = (index: number, op?: string): string => `operation ${index + 1}${op ? ` (${op})` : ""}`;

/** The members of a list are checked before the list, so that the message names the member. */
export function checkChangesetForm(changeset: unknown): asserts changeset is Changeset {
  for (const [n, exception] of membersOf(isObject(changeset) && changeset.exceptions))
    checkExceptionForm(exception, `exception ${n + 1}`);
  checkForm(changeset, CHANGESET, "the changeset");
  for (const [i, operation] of membersOf(changeset.operations)) {
    const { op, parts, corners } = isObject(operation) ? operation : ({} as Record<string, unknown>);
    const form = FORMS.get(op);
    if (!form) {
      const known = Object.keys(OPERATIONS);
      throw malformed(
        `${nameOperation(i)} has no known "op"`,
        `${didYouMean(op, known)}The operations are: ${known.join(", ")}.`,
      );
    }
    const what = nameOperation(i, String(op));
    for (const [n, part] of membersOf(form.parts && parts)) checkForm(part, PART, `part ${n + 1} of ${what}`);
    for (const [n, corner] of membersOf(form.corners && corners))
      checkForm(corner, CORNER, `corner ${n + 1} of ${what}`);
    checkForm(operation, form, what);
  }
}

export function checkExceptionForm(exception: unknown, what = "the exception"): void {
  checkForm(exception, EXCEPTION, what);
  if (exception.feature === undefined && exception.at === undefined)
    throw malformed(`${what} has neither "feature" nor "at"`, "Name one of the violation's features, or its location.");
}

export function checkTraverseForm(traverse: unknown): asserts traverse is Traverse {
  for (const [n, leg] of membersOf(isObject(traverse) && traverse.legs)) checkForm(leg, LEG, `leg ${n + 1}`);
  checkForm(traverse, TRAVERSE, "the traverse");
}

export const checkNoteAlone = (note: Note): void => checkForm(note, NOTE, "the note");

function checkForm(value: unknown, form: Fields, what: string): asserts value is Record<string, unknown> {
  if (!isObject(value)) throw malformed(`${what} must be an object`, listFields(form));
  const name = faultyMember(value, form);
  if (name === undefined) return;
  if (!Object.hasOwn(form, name))
    throw malformed(`${what} has the unknown field "${name}"`, didYouMean(name, Object.keys(form)) + listFields(form));
  const fault = value[name] === undefined ? "lacks" : "has a wrong";
  throw malformed(`${what} ${fault} "${name}"`, `It must be ${form[name].wanted}.`);
}

function listFields(form: Fields): string {
  const names = Object.entries(form).map(([name, field]) => (isRequired(field) ? name : `${name}?`));
  return `Its fields are: ${names.join(", ")}.`;
}

export const malformed = (message: string, hint: string): TopostoreError =>
  new TopostoreError("invalid-changeset", message, { hint });
