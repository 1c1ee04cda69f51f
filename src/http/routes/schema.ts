/** The changes of layers and fields, which only admins may make. */
import { invalidArgument } from "../../problems/problem.js";
import type { Fields, Given } from "../../requests/kinds.js";
import { LAYER_OPTIONS } from "../../requests/options/datasets.js";
import { FIELD_CHANGE, NEW_FIELD, NEW_NAME, PURGE_OPTIONS } from "../../requests/options/schema.js";
import { DRY_RUN_OPTIONS } from "../../requests/options/writes.js";
import { notedBody, RETRY_HEADER } from "../body.js";
import type { SchemaOrder } from "../jobs/writes.js";
import { type Call, committed, JSON_TYPE, route } from "../route.js";
import { answerWith } from "./changesets.js";
import { COLLECTION_PATH } from "./collections.js";

const FIELD_PATH = `${COLLECTION_PATH}/fields/{field}`;

const CHANGE = {
  role: "admin",
  query: DRY_RUN_OPTIONS,
  headers: RETRY_HEADER,
  answer: committed("EditResult"),
} as const;

type Change = Call<Given<typeof DRY_RUN_OPTIONS>>;

const optionsOf = <Members extends Fields>(call: Change, members: Members) => ({
  ...notedBody(call, members),
  ...call.query,
});

const run = async (call: Change, ...input: SchemaOrder): Promise<string> =>
  answerWith(call, await call.jobs.run({ kind: "alter", dataset: call.params.name, input }));

function changeField(call: Change): Promise<string> {
  const { layer, field } = call.params;
  const { name, type, indexed, ...options } = optionsOf(call, FIELD_CHANGE);
  if ([name, type, indexed].filter((member) => member !== undefined).length !== 1)
    throw invalidArgument('the body needs just one of "name", "type" and "indexed"', "Send a request for each.");
  if (name !== undefined) return run(call, "renameField", layer, field, name, options);
  if (type !== undefined) return run(call, "retypeField", layer, field, { type, ...options });
  return run(call, "indexField", layer, field, { drop: !indexed, ...options });
}

export const SCHEMA_ROUTES = [
  route({
    id: "createLayer",
    method: "PUT",
    path: COLLECTION_PATH,
    summary: "Make an empty layer",
    ...CHANGE,
    body: { types: [JSON_TYPE], schema: "LayerOptions", isOptional: true },
    handle: (call) => run(call, "createLayer", call.params.layer, optionsOf(call, LAYER_OPTIONS)),
  }),
  route({
    id: "renameLayer",
    method: "POST",
    path: `${COLLECTION_PATH}/rename`,
    summary: "Rename a layer",
    ...CHANGE,
    body: { types: [JSON_TYPE], schema: "NewName" },
    handle(call) {
      const { name, ...options } = optionsOf(call, NEW_NAME);
      return run(call, "renameLayer", call.params.layer, name, options);
    },
  }),
  route({
    id: "dropLayer",
    method: "DELETE",
    path: COLLECTION_PATH,
    summary: "Drop a layer with its features",
    ...CHANGE,
    handle: (call) => run(call, "dropLayer", call.params.layer, optionsOf(call, {})),
  }),
  route({
    id: "addField",
    method: "POST",
    path: `${COLLECTION_PATH}/fields`,
    summary: "Add a field",
    ...CHANGE,
    body: { types: [JSON_TYPE], schema: "NewField" },
    handle(call) {
      const { name, ...options } = optionsOf(call, NEW_FIELD);
      return run(call, "addField", call.params.layer, name, options);
    },
  }),
  route({
    id: "changeField",
    method: "PATCH",
    path: FIELD_PATH,
    summary: "Rename a field, retype it, or make or drop its index",
    ...CHANGE,
    body: { types: [JSON_TYPE], schema: "FieldChange" },
    handle: changeField,
  }),
  route({
    id: "dropField",
    method: "DELETE",
    path: FIELD_PATH,
    summary: "Drop a field",
    ...CHANGE,
    query: { ...DRY_RUN_OPTIONS, ...PURGE_OPTIONS },
    handle: (call) => run(call, "dropField", call.params.layer, call.params.field, optionsOf(call, {})),
  }),
];
