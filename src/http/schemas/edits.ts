/** Changesets as they are sent, and what a write answers. */

import type { UpdateResult } from "../../commands/update/options.js";
import { ASSIGNMENT } from "../../commands/update/options.js";
import { CHANGESET, type EditResult, NOTE, OPERATIONS } from "../../requests/changeset.js";
import { required } from "../../requests/kinds.js";
import { Enum, Array as list, Optional as maybe, Object as object, Union } from "../../requests/typebox.js";
import {
  adjusted,
  anyObject,
  changed,
  counts,
  each,
  integer,
  type Members,
  orNull,
  problems,
  reference,
  string,
} from "./parts.js";

export const undoNeeds = maybe(
  Enum(["admin"], {
    description: "It has changed the schema, or withdrawn exceptions that only an admin may restore.",
  }),
);
export const schema = maybe(list(reference("SchemaChange"), { description: "What it did to layers and fields." }));

export const edited = {
  changeset: orNull(integer),
  ...changed(string),
  adjusted,
  versions: counts,
  geometries: maybe(anyObject),
  misclosures: maybe(list(reference("Misclosure"))),
  areas: maybe(list(reference("AreaChange"))),
  primitives: object({
    ...each(object(changed(integer)), "nodes", "edges", "faces"),
    solids: maybe(object(changed(integer))),
  }),
  warnings: problems,
  undoNeeds,
  schema,
} satisfies Members<EditResult>;

export const EDIT_SCHEMAS = {
  Operation: Union(Object.entries(OPERATIONS).map(([op, fields]) => object({ op: Enum([op]), ...fields }))),
  Changeset: object({ ...CHANGESET, operations: { ...CHANGESET.operations, items: reference("Operation") } }),
  Note: object(NOTE),
  EditResult: object(edited),
  Assignment: object({ ...ASSIGNMENT, set: required(ASSIGNMENT.set) }),
  UpdateResult: object({ ...edited, matched: integer } satisfies Members<UpdateResult>),
};
