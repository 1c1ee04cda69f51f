/** The bodies of requests and answers, as the OpenAPI document describes them. The library checks what comes in. */
import { CODES } from "../problems/codes.js";
import { RULES } from "../rules/catalogue.js";
import { OPERATION_FIELDS } from "../store/edit/validate.js";
import { ROLES } from "../store/users.js";
import type { Schema } from "./parameters.js";

const [string, number, integer, boolean, anyObject] = ["string", "number", "integer", "boolean", "object"].map(
  (type): Schema => ({ type }),
);
const list = (items: Schema): Schema => ({ type: "array", items });
const orNull = (schema: Schema): Schema => ({ ...schema, nullable: true });
export const reference = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

/** A name that ends in "?" is optional. */
function object(members: Record<string, Schema>): Schema {
  const required = Object.keys(members).filter((name) => !name.endsWith("?"));
  const properties = Object.fromEntries(
    Object.entries(members).map(([name, schema]) => [name.replace("?", ""), schema]),
  );
  return { type: "object", properties, ...(required.length > 0 && { required }) };
}

const [strings, numbers, problems, links] = [string, number, reference("Problem"), reference("Link")].map(list);
const key = { oneOf: [string, integer] };
const geometry = { description: "GeoJSON or WKT", oneOf: [orNull(anyObject), string] };
const changed = (id: Schema): Record<string, Schema> => ({ created: list(id), updated: list(id), deleted: list(id) });
const adjusted = {
  ...strings,
  description: "The features whose geometry changed only through others. They keep their version.",
};
const note = { "author?": string, "message?": string, "metadata?": {}, "idempotencyKey?": string };
const settings = { "profile?": string, "resolution?": number, "tolerance?": number, "curveTolerance?": number };
const heights = { "z?": { enum: ["none", "strict", "loose"] }, "zTolerance?": number, "planarity?": number };
const rule = { rule: { enum: Object.keys(RULES) }, layers: strings, "otherLayers?": strings };
const ruleOptions = { "severity?": string, "size?": number, "endsOnly?": boolean, "allowCrossings?": boolean };
const exceptionsBy = {
  enum: ["editor", "admin"],
  description: "The least role that may record an exception to the rule. By default admin.",
};
const undoNeeds = { enum: ["admin"], description: "It has withdrawn exceptions which only an admin may bring back." };

const cover = { "cover?": strings, "extent?": string };
const storedRule = { id: integer, ...rule, ...ruleOptions, exceptionsBy, exceptions: integer };
const scope = { enum: ["all", "area", "changed"] };
const each = (names: string[], schema: Schema): Record<string, Schema> =>
  Object.fromEntries(names.map((name) => [name, schema]));

const problem = {
  ...{ code: { enum: Object.keys(CODES) }, severity: { enum: ["error", "warning"] }, message: string },
  ...{ "hint?": string, "clause?": string, subjects: strings, "location?": numbers },
  ...{ "rule?": integer, "tolerance?": number, "findings?": problems },
};

const FIELDS: Record<string, Schema> = {
  ...{ layer: string, feature: string, features: strings, key, properties: anyObject, geometry, line: geometry },
  ...{ point: numbers, at: numbers, to: numbers, layers: strings, node: integer, edge: integer, edges: list(integer) },
  version: { oneOf: [integer, list(integer)] },
  overlap: { enum: ["keep", "take", "yield"] },
  parts: list(object({ at: numbers, "key?": key, "properties?": anyObject })),
};

export const SCHEMAS = {
  Problem: object(problem),
  Failure: object({ type: string, title: string, status: integer, detail: string, ...problem }),
  Finding: object({ ...problem, status: string }),
  Link: object({ href: string, rel: string, "type?": string, "title?": string }),
  Health: object({ status: string }),
  Caller: object({ name: orNull(string), role: { enum: ROLES }, dataset: orNull(string), "basemap?": string }),
  DatasetEntry: object({ name: string, profile: string, srid: integer, changeset: integer, links }),
  Dataset: object({
    ...{ name: string, title: string, srid: integer, crs: string, changeset: integer, ...settings, ...heights },
    ...{ nodes: integer, edges: integer, faces: integer, "solids?": integer, bbox: orNull(numbers), links },
    ...{ storage: { enum: ["free", "structured"] }, ...cover },
    layers: list(reference("Layer")),
  }),
  Layer: object({
    ...{
      name: string,
      features: integer,
      fields: list(object({ name: string, type: string, column: orNull(string) })),
    },
    ...{ "derived?": object({ from: string, by: orNull(string) }), "adaptive?": boolean },
  }),
  NewDataset: object({ srid: integer, ...settings, ...heights, ...cover }),
  Conformance: object({ conformsTo: strings }),
  Collection: object({ id: string, title: string, "extent?": anyObject, crs: strings, storageCrs: string, links }),
  Collections: object({ collections: list(reference("Collection")), links }),
  LayerOptions: object({ adaptive: boolean }),
  Feature: object({
    ...{ "type?": { enum: ["Feature"] }, "id?": key, "version?": integer },
    ...{ "geometry?": orNull(anyObject), "properties?": orNull(anyObject) },
  }),
  Features: object({
    ...{ type: { enum: ["FeatureCollection"] }, features: list(reference("Feature")), "links?": links },
    ...{ "changeset?": integer, "numberMatched?": integer, "numberReturned?": integer },
  }),
  Operation: {
    oneOf: Object.entries(OPERATION_FIELDS).map(([op, names]) =>
      object({ op: { enum: [op] }, ...Object.fromEntries(names.map((name) => [name, FIELDS[name.replace("?", "")]])) }),
    ),
  },
  Changeset: object({
    ...{ operations: list(reference("Operation")), "base?": integer, ...note },
    "exceptions?": {
      ...list(object({ rule: key, reason: string, "feature?": string, "at?": numbers })),
      description: "Violations that may stand. Each needs the role in its rule's `exceptionsBy`.",
    },
  }),
  Note: object(note),
  EditResult: object({
    ...{ changeset: orNull(integer), ...changed(string), adjusted, warnings: problems, "undoNeeds?": undoNeeds },
    versions: { type: "object", additionalProperties: integer },
    primitives: object(each(["nodes", "edges", "faces", "solids?"], object(changed(integer)))),
  }),
  LogEntry: object({
    ...{ changeset: integer, author: string, message: string, time: string, ...changed(string), adjusted },
    ...{ "metadata?": {}, "undoes?": integer, "profile?": string, "repaired?": integer, "loaded?": integer },
    "layers?": { ...strings, description: "With `loaded`, the layers in which it made features." },
    "undoNeeds?": undoNeeds,
  }),
  Neighbor: object({ feature: string, length: number, "area?": number, "steps?": integer }),
  Relation: object({
    matrix: string,
    ...each(["equals", "disjoint", "intersects", "touches", "crosses", "within", "contains"], boolean),
    ...each(["overlaps", "covers", "coveredBy", "matches?"], boolean),
  }),
  Related: object({ feature: string, matrix: string }),
  Subjects: strings,
  NewRule: object({ ...rule, ...ruleOptions, "exceptionsBy?": exceptionsBy }),
  Rule: object(storedRule),
  AddedRule: object({ ...storedRule, findings: problems, warnings: problems }),
  AuditResult: object({
    ...{ dataset: string, ok: boolean, findings: list(reference("Finding")), gone: problems },
    ...{ run: orNull(integer), scope, changeset: integer, "tolerance?": number },
    checked: { type: "object", additionalProperties: integer },
  }),
  AuditRun: object({
    ...{ run: integer, started: string, finished: orNull(string), scope, due: orNull(string) },
    ...{ changeset: orNull(integer), status: { enum: ["running", "sound", "damaged", "failed"] } },
    ...each(["errors", "warnings", "new", "remaining", "gone"], integer),
    ...{ failure: orNull(string), "findings?": list(reference("Finding")) },
  }),
  ImportResult: object({
    ...{ dataset: string, changeset: orNull(integer), features: integer, "filled?": integer },
    layers: list(object({ name: string, features: integer })),
    ...{ adjusted, repaired: problems, skipped: problems, warnings: problems },
  }),
  TileJson: object({ tilejson: string, tiles: strings, vector_layers: list(anyObject), "native?": anyObject }),
} satisfies Record<string, Schema>;

export type SchemaName = keyof typeof SCHEMAS;
