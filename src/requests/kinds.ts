/**
 * The kinds of field that options, operations and parameters are defined with. A field is a typebox schema, from which
 * its type, its check, its flag, its HTTP parameter and its text in OpenAPI follow. It is optional unless `required`.
 */
import type { Static, TObject, TOptional, TSchema, TUnsafe } from "typebox";
import type { Code } from "../problems/codes.js";
import { isDay } from "../values/instants.js";
import * as Type from "./typebox.js";

export interface Field<Value = unknown> extends TUnsafe<Value> {
  type?: string;
  items?: Field;
  enum?: string[];
  anyOf?: Field[];
  /** For the help of the command line, OpenAPI, and the doc comment that the build gives the field's type. */
  description?: string;
  /** What the command line calls the value. A field that takes a value has a flag only if it has a title. */
  title?: string;
  /** Completes the sentence "It must be". */
  wanted: string;
  /** The code for a value of the right type that is not allowed. By default `invalid-argument`. */
  code?: Code;
  /** Keywords for OpenAPI that the check does not enforce, such as a maximum that a larger value is lowered to. */
  advertised?: object;
}

export type Option<Value> = TOptional<Field<Value>>;
export type Fields = Record<string, Field>;

/** The type of an object that has these fields. */
export type Given<Defined extends Fields> = Static<TObject<Defined>>;

export const kind =
  <Schema extends TSchema>(schema: Schema, wanted: string, code?: Code) =>
  (description?: string, title?: string) =>
    Object.assign(Type.Optional(schema as TSchema), { wanted, code, description, title }) as Option<Static<Schema>>;

export const required = <Value>(field: Option<Value>) => Type.RemoveOptional(field) as unknown as Field<Value>;

export const pick = <Defined extends Fields, Name extends keyof Defined>(fields: Defined, ...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, fields[name]])) as Pick<Defined, Name>;

/** A list without holes, which typebox would pass over. */
export const listOf = <Item extends TSchema>(item: Item, minItems?: number, maxItems?: number) =>
  Type.Refine(Type.Array(item, { minItems, maxItems }), (list: unknown[]) => !list.includes(undefined));

/** A whole number that a double holds exactly. */
export const integer = (minimum?: number, maximum?: number) =>
  Type.Refine(Type.Integer({ minimum, maximum }), Number.isSafeInteger);

export const text = kind(Type.String(), "text");
export const flag = kind(Type.Boolean(), "true or false");
export const names = kind(listOf(Type.String()), "a list of names");
export const size = kind(Type.Number({ minimum: 0 }), "a number from 0");
export const positive = kind(Type.Number({ exclusiveMinimum: 0 }), "a number above 0");
/** What fits an `integer` of SQL. */
export const count = kind(integer(1, 2 ** 31 - 1), "a whole number from 1 to 2,147,483,647");
export const srid = kind(integer(0), "an EPSG code, or 0 for local coordinates", "unknown-crs");
export const position = kind(
  Type.Unsafe<readonly number[]>(listOf(Type.Number(), 2, 3)),
  "a position, such as [10, 20]",
);

const coordinate = Type.Number({ exclusiveMinimum: -1e15, exclusiveMaximum: 1e15 });
const corners = Type.Refine(listOf(coordinate, 4, 4), (box: number[]) => box[0] <= box[2] && box[1] <= box[3]);
export const box = (description: string) =>
  kind(
    Type.Unsafe<readonly [west: number, south: number, east: number, north: number]>(corners),
    "a box of west, south, east and north, in the dataset's coordinates",
  )(description, "west,south,east,north");

/** A list of one of these lengths, or of any. */
export const numbers = (lengths: number[], description?: string) =>
  kind(
    Type.Refine(
      listOf(Type.Number(), lengths[0], lengths.at(-1)),
      (list: number[]) => !lengths[0] || lengths.includes(list.length),
    ),
    `${lengths.join(" or ")} numbers`.trim(),
  )(description);

export const whole = (least: number, description?: string, title?: string) =>
  kind(integer(least), `a whole number from ${least}`)(description, title);

/** The number of a changeset, or a time in ISO 8601. A time without a zone is in UTC. */
export type Moment = number | string;

export const moment = (description: string, title?: string) =>
  kind(
    Type.Union([integer(0), Type.String()]),
    "a changeset number or a time",
    "unknown-changeset",
  )(description, title);

export const day = (description: string) =>
  kind(Type.Refine(Type.String(), isDay), "a date, such as 2026-03-01")(description, "date");

export const choice = <Word extends string>(words: readonly Word[], description: string, title?: string, code?: Code) =>
  kind(
    Type.Enum([...words], { type: "string" }),
    `one of ${words.join(", ")}`,
    code,
  )(description, title) as Option<Word>;

/** What JSON cannot describe, such as a function or a stream. Any value passes. */
export const opaque = <Value>(description: string) => kind(Type.Unsafe<Value>({}), "anything")(description);
