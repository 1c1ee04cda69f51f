/**
 * The bodies of requests and answers, for the OpenAPI document. Those of requests are the definitions that the library
 * checks. `Members` makes the compiler compare an answer's members with those of the type that is sent.
 */

import type { TSchema } from "typebox";
import type { AuditResult } from "../audit/audit.js";
import type { AuditRun } from "../audit/runs.js";
import type { User } from "../catalog/users/accounts.js";
import type { UserLogEntry } from "../catalog/users/grants.js";
import type { CleanResult } from "../commands/clean/clean.js";
import type { ImportedChart, ImportResult } from "../commands/import/options.js";
import type { PruneResult } from "../commands/prune/prune.js";
import type { DraftDiff } from "../commands/review/diff.js";
import { ASSIGNMENT } from "../commands/update/options.js";
import { CHANGESET_KINDS } from "../db/schema/tables.js";
import { CODES } from "../problems/codes.js";
import type { Problem } from "../problems/problem.js";
import type { About } from "../read/browse/about.js";
import { type Place, READINGS } from "../read/browse/places.js";
import type { Match } from "../read/browse/search.js";
import type { TablePage } from "../read/browse/table.js";
import type { Spread } from "../read/browse/values.js";
import type { Diff, FeatureDiff, FeatureState } from "../read/diff/diff.js";
import type { LogEntry } from "../read/history.js";
import type { Descent, Family, Member, Relative } from "../read/lineage.js";
import type { AreaOverlap, Gap } from "../read/relations/coverage.js";
import { PREDICATES } from "../read/relations/relate.js";
import { CHANGESET, type EditResult, NOTE, OPERATIONS } from "../requests/changeset.js";
import { isRequired } from "../requests/check.js";
import { type Fields, required } from "../requests/kinds.js";
import { DATASET_OPTIONS, LAYER_OPTIONS } from "../requests/options/datasets.js";
import { DRAFT_DEED } from "../requests/options/drafts.js";
import { EXCEPTIONS, PROTECTION, RESOLUTION, REVIEW_ACTIONS, SEEN } from "../requests/options/review.js";
import { FIELD_CHANGE, NEW_FIELD, NEW_NAME } from "../requests/options/schema.js";
import { type Grant, ROLES } from "../requests/options/users.js";
import { NOTE_OPTIONS } from "../requests/options/writes.js";
import * as Type from "../requests/typebox.js";
import { Enum, Array as list, Optional as maybe, Object as object, Union } from "../requests/typebox.js";
import { RULE_SPEC } from "../rules/options.js";
import { SCHEMA_CHANGES } from "../values/schema-changes.js";
import { SURVEY_SCHEMAS } from "./survey-schemas.js";
import { NEW_GRANT, NEW_TOKEN, NEW_USER } from "./user-schemas.js";

type Members<Sent> = Record<keyof Sent, TSchema>;

export const reference = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const orNull = (schema: TSchema): TSchema => Union([schema, Type.Null()]);
const each = <Name extends string>(schema: TSchema, ...names: Name[]) =>
  Object.fromEntries(names.map((name) => [name, schema])) as Record<Name, TSchema>;

const [string, number, integer, boolean] = [Type.String(), Type.Number(), Type.Integer(), Type.Boolean()];
const [anyObject, counts] = [{ type: "object" }, { type: "object", additionalProperties: integer }];
const [strings, numbers] = [list(string), list(number)];
const protection = list(object({ layer: maybe(string), approvals: integer }));
const [problems, findings, links] = ["Problem", "Finding", "Link"].map((name) => list(reference(name)));
const changed = (id: TSchema) => each(list(id), "created", "updated", "deleted");
const adjusted = list(string, {
  description: "Features whose geometry changed only through others, not their version.",
});
const undoNeeds = maybe(
  Enum(["admin"], {
    description: "It has changed the schema, or withdrawn exceptions that only an admin may restore.",
  }),
);
const values = { type: "object", additionalProperties: string, description: "Each field that has a value, as text." };
const schema = maybe(list(reference("SchemaChange"), { description: "What it did to layers and fields." }));
const scope = Enum(["all", "area", "changed"]);

const syncCounts = object(each(integer, "created", "updated", "deleted", "unchanged"));
const CHANGES = ["created", "updated", "deleted", "adjusted"] as const;

const gap = { area: number, location: numbers, geometry: anyObject, features: maybe(strings) } satisfies Members<Gap>;

const featureState = object({
  properties: anyObject,
  geometry: orNull(anyObject),
  ...each(maybe(number), "area", "length", "volume"),
} satisfies Members<FeatureState>);

const grant = {
  ...each(string, "id", "grantedBy", "grantedAt"),
  role: Enum(ROLES),
  ...each(orNull(string), "dataset", "area"),
  layers: orNull(strings),
  areaId: orNull(integer),
  lapsed: maybe(boolean),
} satisfies Members<Grant>;
const strongest = { role: Enum([...ROLES, "none"]), dataset: orNull(string), grants: list(object(grant)) };

const problem = {
  code: Enum(Object.keys(CODES)),
  severity: Enum(["error", "warning"]),
  message: string,
  ...each(maybe(string), "hint", "clause"),
  subjects: strings,
  location: maybe(numbers),
  rule: maybe(integer),
  tolerance: maybe(number),
  findings: maybe(problems),
} satisfies Members<Problem>;

// Clients are generated from the released document, where these fields have wider types than the library accepts.
const rule = { ...RULE_SPEC, severity: maybe(Type.String({ description: RULE_SPEC.severity.description })) };
const { geometry } = OPERATIONS.insert;
const widened = (fields: Fields): Fields => ({
  ...fields,
  ...(fields.version && { version: OPERATIONS.merge.version }),
  ...(fields.line && { line: geometry }),
  ...(fields.geometry && isRequired(fields.geometry) && { geometry }),
});

const storedRule = { ...rule, ...each(integer, "id", "exceptions"), exceptionsBy: required(rule.exceptionsBy) };

const edited = {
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

const draftStatus = Enum(["open", "submitted", "approved", "merged", "discarded"]);
const review = list(reference("ReviewStep"));
const conflicts = list(reference("MergeConflict"));
const draft = {
  ...each(string, "name", "author", "message", "time"),
  status: draftStatus,
  ...each(integer, "base", "changeset", "features"),
  ...each(strings, "authors", "approvers"),
  review,
  bbox: orNull(numbers),
  closed: maybe(anyObject),
  ...each(maybe(string), "effective", "record"),
};

export const SCHEMAS = {
  Problem: object(problem),
  Failure: object({ ...each(string, "type", "title", "detail"), status: integer, ...problem }),
  Finding: object({ ...problem, status: string }),
  Link: object({ href: string, rel: string, type: maybe(string), title: maybe(string) }),
  Health: object({ status: string }),
  SignIn: object({ provider: orNull(string), login: orNull(string) }),
  Caller: object({ name: orNull(string), ...strongest, basemap: maybe(string) }),
  Rights: object({
    name: orNull(string),
    role: Enum(ROLES),
    grants: list(object({ ...grant, outline: orNull(anyObject) })),
  }),
  User: object({
    name: string,
    kind: Enum(["token", "person", "group"]),
    ...strongest,
    ...each(orNull(string), "issuer", "subject", "expires", "lastUsed"),
    token: maybe(string),
  } satisfies Members<User & { token: string }>),
  UserLogEntry: object({
    id: integer,
    ...each(string, "time", "author", "user"),
    action: Enum(["add", "rotate", "drop", "grant", "revoke"]),
    grant: orNull(object(grant)),
  } satisfies Members<UserLogEntry>),
  NewUser: object(NEW_USER),
  NewToken: object(NEW_TOKEN),
  NewGrant: object(NEW_GRANT),
  DatasetEntry: object({ name: string, profile: string, srid: integer, changeset: integer, links }),
  Dataset: object({
    ...each(string, "name", "title", "crs"),
    ...DATASET_OPTIONS,
    ...each(integer, "changeset", "nodes", "edges", "faces"),
    solids: maybe(integer),
    draft: maybe(reference("Draft")),
    bbox: orNull(numbers),
    storage: Enum(["free", "structured"]),
    protection: maybe(protection),
    layers: list(reference("Layer")),
    links,
  }),
  Layer: object({
    name: string,
    features: integer,
    fields: list(object({ name: string, type: string, column: orNull(string), indexed: maybe(boolean) })),
    derived: maybe(object({ from: string, by: Union([string, strings, Type.Null()]) })),
    ...LAYER_OPTIONS,
  }),
  NewDataset: object(DATASET_OPTIONS),
  Conformance: object({ conformsTo: strings }),
  Collection: object({ ...each(string, "id", "title", "storageCrs"), extent: maybe(anyObject), crs: strings, links }),
  Collections: object({ collections: list(reference("Collection")), links }),
  LayerOptions: object({ ...LAYER_OPTIONS, ...NOTE }),
  NewName: object({ ...NEW_NAME, ...NOTE }),
  NewField: object({ ...NEW_FIELD, ...NOTE }),
  FieldChange: object({ ...FIELD_CHANGE, ...NOTE }),
  SchemaChange: object({
    change: Enum(SCHEMA_CHANGES),
    layer: string,
    ...each(maybe(string), "field", "to", "type", "keyField"),
    purged: maybe(boolean),
    geometryType: LAYER_OPTIONS.geometryType,
  }),
  Feature: object({
    type: maybe(Enum(["Feature"])),
    id: OPERATIONS.insert.key,
    version: maybe(integer),
    ...each(maybe(orNull(anyObject)), "geometry", "properties"),
  }),
  Features: object({
    type: Enum(["FeatureCollection"]),
    features: list(reference("Feature")),
    links: maybe(links),
    ...each(maybe(integer), "changeset", "numberMatched", "numberReturned"),
  }),
  Operation: Union(Object.entries(OPERATIONS).map(([op, fields]) => object({ op: Enum([op]), ...widened(fields) }))),
  Changeset: object({ ...CHANGESET, operations: { ...CHANGESET.operations, items: reference("Operation") } }),
  ...SURVEY_SCHEMAS,
  Note: object(NOTE),
  EditResult: object(edited),
  Assignment: object({ ...ASSIGNMENT, set: required(ASSIGNMENT.set) }),
  UpdateResult: object({ ...edited, matched: integer }),
  LogEntry: object({
    changeset: integer,
    kind: Enum([...CHANGESET_KINDS], { description: "What made it." }),
    ...each(string, "author", "message", "time"),
    ...changed(string),
    adjusted,
    ...each(maybe(string), "effective", "record"),
    metadata: NOTE.metadata,
    profile: maybe(string),
    ...each(maybe(integer), "undoes", "repaired", "loaded"),
    layers: maybe(list(string, { description: "With `loaded`, the layers in which it made features." })),
    undoNeeds,
    schema,
    pruned: maybe(boolean),
    draft: maybe(string),
    ...each(maybe(strings), "authors", "approvers"),
  } satisfies Members<LogEntry>),
  Draft: object(draft),
  DraftOutline: object({ feature: string, geometry: orNull(anyObject) }),
  DraftUpdate: object({ ...draft, conflicts, lapsed: strings }),
  ReviewStep: object({
    action: Enum([...REVIEW_ACTIONS]),
    ...each(string, "author", "role", "message", "time"),
    ...each(maybe(string), "feature", "take", "effective", "record"),
  }),
  MergeConflict: object({ ...problem, features: strings, changeset: integer, field: maybe(string) }),
  DraftDiff: object({
    ...each(string, "dataset", "draft", "digest"),
    status: draftStatus,
    ...each(integer, "base", "changeset", "approvalsNeeded"),
    ...changed(string),
    unit: maybe(Enum(["m", "ft"])),
    counts: object(each(integer, ...CHANGES)),
    features: list(reference("FeatureDiff")),
    transfers: list(object({ ...each(orNull(string), "from", "to"), area: number })),
    conflicts,
    ...each(problems, "findings", "warnings"),
    exceptions: required(EXCEPTIONS.exceptions),
    ...each(strings, "authors", "approvers"),
    review,
  } satisfies Members<DraftDiff>),
  Remark: object(NOTE_OPTIONS),
  Resolution: object({ ...RESOLUTION, ...NOTE_OPTIONS }),
  NewDraft: object({ message: NOTE_OPTIONS.message, ...DRAFT_DEED }),
  Submission: object({ ...EXCEPTIONS, ...DRAFT_DEED, ...NOTE_OPTIONS }),
  Approval: object({ ...SEEN, ...NOTE_OPTIONS }),
  MergeOptions: object({ ...EXCEPTIONS, ...NOTE }),
  MergeResult: object({ ...edited, draft: string, ...each(strings, "authors", "approvers") }),
  ProtectOptions: object({ ...PROTECTION, ...NOTE_OPTIONS }),
  ProtectResult: object({ dataset: string, changeset: orNull(integer), protection }),
  Relative: object({
    ...each(string, "feature", "effective"),
    ...each(integer, "steps", "changeset"),
    relation: maybe(Enum(["ancestor", "descendant"], { description: "Only where both are listed." })),
  } satisfies Members<Relative>),
  Family: object({
    members: list(
      object({
        ...each(integer, "id", "generation"),
        feature: string,
        retired: maybe(object({ geometry: orNull(anyObject) })),
      } satisfies Members<Member>),
    ),
    links: list(
      object({
        ...each(integer, "parent", "child", "changeset"),
        effective: string,
        record: orNull(string),
      } satisfies Members<Descent>),
    ),
    hasMore: boolean,
  } satisfies Members<Family>),
  PruneResult: object({
    dataset: string,
    applied: boolean,
    ...each(integer, "before", "changesets", "states", "bytes"),
    freed: maybe(integer),
    warnings: findings,
  } satisfies Members<PruneResult>),
  Diff: object({
    dataset: string,
    ...each(integer, "from", "to"),
    unit: maybe(Enum(["m", "ft"])),
    counts: object(each(integer, ...CHANGES)),
    features: list(reference("FeatureDiff")),
  } satisfies Members<Diff>),
  FeatureDiff: object({
    feature: string,
    change: Enum([...CHANGES]),
    ...each(orNull(featureState), "before", "after"),
    fields: strings,
    reshaped: boolean,
  } satisfies Members<FeatureDiff>),
  Neighbor: object({ feature: string, length: number, area: maybe(number), steps: maybe(integer) }),
  Relation: object({ matrix: string, ...each(boolean, ...PREDICATES), matches: maybe(boolean) }),
  Related: object({ feature: string, matrix: string }),
  Subjects: strings,
  Found: object({
    places: list(object({ position: numbers, reading: Enum([...READINGS]) } satisfies Members<Place>)),
    matches: list(object({ feature: string, fields: strings, values } satisfies Members<Match>)),
    hasMore: boolean,
  }),
  About: object({
    ...each(maybe(number), "area", "perimeter", "length", "volume"),
    neighbors: list(object({ feature: string, length: number, area: maybe(number), values })),
    neighborCount: integer,
  } satisfies Members<About>),
  TablePage: object({
    rows: list(object({ key: string, values, ...each(orNull(number), "area", "length") })),
    ...each(integer, "offset", "matched", "changeset"),
  } satisfies Members<TablePage>),
  Spread: object({
    values: list(object({ value: string, count: integer })),
    ...each(integer, "others", "empty"),
    breaks: maybe(numbers),
  } satisfies Members<Spread>),
  NewRule: object(rule),
  Rule: object(storedRule),
  AddedRule: object({ ...storedRule, findings: problems, warnings: problems }),
  AuditResult: object({
    dataset: string,
    ok: boolean,
    findings,
    gone: problems,
    run: orNull(integer),
    scope,
    changeset: integer,
    tolerance: maybe(number),
    checked: counts,
  } satisfies Members<AuditResult>),
  AuditRun: object({
    ...each(integer, "run", "errors", "warnings", "new", "remaining", "gone"),
    started: string,
    ...each(orNull(string), "finished", "due", "failure"),
    scope,
    changeset: orNull(integer),
    status: Enum(["running", "sound", "damaged", "failed"]),
    findings: maybe(findings),
    holders: maybe({ type: "object", additionalProperties: strings }),
  } satisfies Members<AuditRun & { findings: unknown; holders: unknown }>),
  Gap: object(gap),
  Overlap: object({ ...gap, features: strings, volume: maybe(number) } satisfies Members<AreaOverlap>),
  CleanResult: object({
    ...each(string, "dataset", "layer"),
    changeset: orNull(integer),
    cleaned: object(each(integer, "overlaps", "gaps", "overshoots", "undershoots")),
    changes: list(
      object({ feature: string, measure: Enum(["area", "length"]), ...each(number, "before", "gained", "lost") }),
    ),
    enclaves: list(object({ area: number, location: numbers })),
    unresolved: list(object({ features: strings, area: number, location: numbers })),
    adjusted,
    warnings: problems,
  } satisfies Members<CleanResult>),
  CancelledImport: object({ imported: orNull(reference("ImportResult")) }),
  ImportResult: object({
    dataset: string,
    changeset: orNull(integer),
    features: integer,
    filled: maybe(integer),
    sync: maybe(syncCounts),
    charts: maybe(
      list(
        object({
          ...each(string, "cell", "standard"),
          ...each(integer, "edition", "update"),
          issued: orNull(string),
          changeset: orNull(integer),
          sync: maybe(syncCounts),
        } satisfies Members<ImportedChart>),
      ),
    ),
    cleaned: maybe(object(each(integer, "overlaps", "gaps", "overshoots", "undershoots"))),
    excluded: maybe(integer),
    layers: list(object({ name: string, features: integer })),
    adjusted,
    ...each(problems, "repaired", "skipped", "warnings"),
  } satisfies Members<ImportResult>),
  TileJson: object({ tilejson: string, tiles: strings, vector_layers: list(anyObject), native: maybe(anyObject) }),
};

export type SchemaName = keyof typeof SCHEMAS;
