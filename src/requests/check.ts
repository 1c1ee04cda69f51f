/** Checks values against their fields. */
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import type { Field, Fields } from "./kinds.js";
import { Compile } from "./typebox.js";

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const isRequired = (field: Field): boolean => !("~optional" in field);

const validators = new WeakMap<Field, { Check(value: unknown): boolean }>();

/** Fields are compiled when first used: interpreting them takes six times as long for a large changeset. */
export function fits(field: Field, value: unknown): boolean {
  if (!validators.has(field)) validators.set(field, Compile(field));
  return validators.get(field)?.Check(value) === true;
}

/** The first member that is unknown, missing or wrong. One that is `undefined` counts as left out. */
export function faultyMember(given: Record<string, unknown>, fields: Fields): string | undefined {
  return (
    Object.keys(given).find((name) => !Object.hasOwn(fields, name) && given[name] !== undefined) ??
    Object.keys(fields).find((name) =>
      given[name] === undefined ? isRequired(fields[name]) : !fits(fields[name], given[name]),
    )
  );
}

const lettersOf = (word: string): string => [...new Set(word.toLowerCase().replace(/[^a-z\d]|s$/g, ""))].sort().join();

/** The start of a hint, if a known word differs only by case, dashes, a plural, or swapped or doubled letters. */
export function didYouMean(word: unknown, known: readonly string[]): string {
  const alike = typeof word === "string" && known.find((other) => lettersOf(other) === lettersOf(word));
  return alike ? `Did you mean "${alike}"? ` : "";
}

/** Types do not reach a caller in plain JavaScript, where a misspelt option would otherwise be passed over in silence. */
export function checked<Options extends object>(options: Options, fields: Record<keyof Options, Field> & Fields) {
  const given: unknown = options ?? {};
  const known = `The options are: ${Object.keys(fields).join(", ")}.`;
  if (!isObject(given)) throw invalidArgument("the options must be an object", known);
  const name = faultyMember(given, fields);
  if (name === undefined) return given as Options;
  if (!Object.hasOwn(fields, name))
    throw invalidArgument(`there is no option "${name}"`, didYouMean(name, Object.keys(fields)) + known);
  const [value, { wanted, description = "", code, type, enum: words }] = [given[name], fields[name]];
  if (value === undefined) throw invalidArgument(`the option "${name}" is missing`, `It must be ${wanted}.`);
  const hasType = type === undefined || typeof value === type.replace("integer", "number");
  // Free text is not quoted, since a URL may hold a password.
  const isShown =
    (words && hasType) || (Array.isArray(value) ? value : [value]).every((one) => typeof one === "number");
  throw new TopostoreError(
    (hasType && code) || "invalid-argument",
    `the option "${name}" must be ${wanted}${isShown ? `, not ${String(value).slice(0, 60) || "empty"}` : ""}`,
    { hint: didYouMean(value, words ?? []) + description },
  );
}
