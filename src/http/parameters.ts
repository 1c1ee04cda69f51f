/** Query parameters: each kind can read one, and describe itself for OpenAPI. */
import { invalidArgument } from "../problems/problem.js";

export type Schema = Record<string, unknown>;

export interface Parameter<Value> {
  description: string;
  schema: Schema;
  /** What it must be. */
  wanted: string;
  isRequired?: boolean;
  /** Undefined if it is not that. */
  parse(text: string): Value | undefined;
}

export type Parameters = Record<string, Parameter<unknown>>;

export type Values<Given extends Parameters> = {
  [Name in keyof Given]: Given[Name] extends Parameter<infer Value>
    ? Value | (Given[Name] extends { isRequired: true } ? never : undefined)
    : never;
};

const kind =
  <Value>(schema: Schema, wanted: string, parse: Parameter<Value>["parse"]) =>
  (description: string): Parameter<Value> => ({ description, schema, wanted, parse });

const toNumber = (text: string): number | undefined =>
  /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+ -]?\d+)?\s*$/i.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;

export const text = kind({ type: "string" }, "text", (given) => (given.includes("\0") ? undefined : given));
export const number = kind({ type: "number" }, "a number", toNumber);
export const flag = kind({ type: "boolean" }, "true or false", (given) =>
  /^(true|false|)$/.test(given) ? given !== "false" : undefined,
);
export const names = kind({ type: "array", items: { type: "string" } }, "a list with commas", (given) =>
  given === "" || given.includes("\0") ? undefined : given.split(","),
);

export const whole = (least: number, description: string): Parameter<number> =>
  kind({ type: "integer", minimum: least }, `a whole number from ${least}`, (given) =>
    /^\d{1,15}$/.test(given) && Number(given) >= least ? Number(given) : undefined,
  )(description);

/** A list of one of these lengths, or of any. */
export const numbers = (lengths: number[], description: string): Parameter<number[]> =>
  kind(
    { type: "array", items: { type: "number" }, minItems: lengths[0], maxItems: lengths.at(-1) },
    `${lengths.join(" or ")} numbers, with commas`.trim(),
    (given) => {
      const values = given.split(",").map(toNumber);
      const fits = lengths.length === 0 || lengths.includes(values.length);
      return fits && values.every((value) => value !== undefined) ? values : undefined;
    },
  )(description);

export const choice = <const Word extends string>(words: readonly Word[], description: string): Parameter<Word> =>
  kind({ type: "string", enum: words }, `one of ${words.join(", ")}`, (given) => words.find((word) => word === given))(
    description,
  );

export const required = <Value>(parameter: Parameter<Value>): Parameter<Value> & { isRequired: true } => ({
  ...parameter,
  isRequired: true,
});

/** The parameters that are known, and the rest. `f=json`, which clients of OGC APIs add, is passed over. */
export function readQuery<Given extends Parameters>(
  known: Given,
  search: URLSearchParams,
): { values: Values<Given>; rest: [string, string][] } {
  const values: Record<string, unknown> = {};
  const rest: [string, string][] = [];
  for (const [name, given] of search) {
    if (!Object.hasOwn(known, name)) {
      if (name !== "f" || !/^(geo)?json$/i.test(given)) rest.push([name, given]);
      continue;
    }
    if (Object.hasOwn(values, name)) throw invalidArgument(`the parameter "${name}" is given twice`, "Give it once.");
    values[name] = known[name].parse(given);
    if (values[name] === undefined)
      throw invalidArgument(
        `the parameter "${name}" cannot be "${given.slice(0, 60)}"`,
        `It must be ${known[name].wanted}.`,
      );
  }
  for (const [name, { isRequired, description }] of Object.entries(known))
    if (isRequired && values[name] === undefined)
      throw invalidArgument(`the parameter "${name}" is missing`, description);
  return { values: values as Values<Given>, rest };
}
