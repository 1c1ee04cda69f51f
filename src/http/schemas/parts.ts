/** The words that the schemas are written in. */
import type { TSchema } from "typebox";
import * as Type from "../../requests/typebox.js";
import { Array as list, Union } from "../../requests/typebox.js";

/** Makes the compiler compare an answer's members with those of the type that is sent. */
export type Members<Sent> = Record<keyof Sent, TSchema>;

export const reference = (name: string) => ({ $ref: `#/components/schemas/${name}` });
export const orNull = (schema: TSchema): TSchema => Union([schema, Type.Null()]);
export const each = <Name extends string>(schema: TSchema, ...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, schema])) as Record<Name, TSchema>;

export const [string, number, integer, boolean] = [Type.String(), Type.Number(), Type.Integer(), Type.Boolean()];
export const [anyObject, counts] = [{ type: "object" }, { type: "object", additionalProperties: integer }];
export const [strings, numbers] = [list(string), list(number)];
export const [problems, findings, links] = ["Problem", "Finding", "Link"].map((name) => list(reference(name)));
export const changed = (id: TSchema) => each(list(id), "created", "updated", "deleted");
export const adjusted = list(string, {
  description: "Features whose geometry changed only through others, not their version.",
});
