/** A changeset and its result, the same in the library and on the command line. */

import type { CompiledQuery } from "kysely";
import type { Traverse } from "../geometry/survey/traverse.js";
import type { Problem } from "../problems/problem.js";
import type { SchemaChange } from "../values/schema-changes.js";
import { choice, flag, type Given, integer, kind, listOf, opaque, position, required, text } from "./kinds.js";
import { ROLES } from "./options/users.js";
import { DEED_OPTIONS, DRY_RUN_OPTIONS, keyText, LOCK_OPTIONS, NOTE_OPTIONS, RETRY_OPTIONS } from "./options/writes.js";
import { ADJUSTMENT, type AreaChange, CORNER, type Misclosure, PART_OFF } from "./survey.js";
import * as Type from "./typebox.js";

type GeoJson = { type: string; coordinates?: unknown; geometries?: unknown };

/** A GeoJSON geometry, WKT or a traverse, in the dataset's coordinate system. */
export type GeometryInput = string | GeoJson | Traverse;

/** `[x, y]` */
export type Point = readonly number[];

export type Properties = Record<string, unknown>;

const MAX_DEPTH = 90;

function isJson(value: unknown, depth = 0): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  if (typeof value !== "object" || value === null) return typeof value !== "function" && typeof value !== "symbol";
  return depth < MAX_DEPTH && Object.values(value).every((member) => isJson(member, depth + 1));
}

const json = <Value>(schema: object, what: string) =>
  kind(
    Type.Refine(Type.Unsafe<Value>(schema), (value) => isJson(value)),
    `${what}, without NaN and nested at most ${MAX_DEPTH} deep`,
    "invalid-changeset",
  );

const reference = Type.String({ pattern: "^[^/\\x00]+/[^\\x00]+$" });
const geoJson = Type.Unsafe<Exclude<GeometryInput, string>>({ type: "object" });
const positiveWhole = kind(integer(1), "a positive whole number");
const aFeature = kind(reference, 'a feature, such as "parcels/7"');

const id = required(positiveWhole());
const point = required(position());
const feature = required(aFeature("As layer/key."));
const version = positiveWhole("The operation is refused unless the feature has this version.");
const SHAPE = "A GeoJSON geometry, WKT or a Traverse, in the dataset's coordinate system.";
const line = required(kind(Type.Union([geoJson, Type.String()]), "a GeoJSON geometry or WKT")(SHAPE));
const geometry = kind(Type.Union([geoJson, Type.Null(), Type.String()]), "a GeoJSON geometry, WKT or null")(SHAPE);
export const valuesByName = json<Properties>({ type: "object" }, "an object of JSON values");
const properties = valuesByName();
const key = kind(
  Type.Unsafe<string | number>(Type.Union([keyText, integer(), Type.BigInt()])),
  "a whole number, or text of 1 to 1,000 bytes",
)();
const overlap = choice(
  ["keep", "take", "yield"],
  "What an area does where it overlaps others of its layer: nothing, take that part from them, or leave it to them.",
);
export type Overlap = (typeof overlap)["~unsafe"];

const TYPES = ["text", "integer", "number", "decimal", "boolean", "date", "datetime", "json"] as const;
const types = kind(
  Type.Refine(Type.Unsafe<Record<string, (typeof TYPES)[number]>>({ type: "object" }), (given) =>
    Object.values(given).every((type) => TYPES.includes(type)),
  ),
  `an object with one of ${TYPES.join(", ")} for each field`,
  "invalid-changeset",
)("The types of the fields that `properties` makes. By default each follows from its value.");

export const PART = { at: point, key, properties };

export const OPERATIONS = {
  insert: { layer: required(text()), geometry: required(geometry), key, properties, types, overlap },
  update: { feature, version, geometry, properties, types, overlap },
  delete: { feature, version },
  split: { feature, version, line, parts: kind(listOf(Type.Object(PART)), "a list of objects")(), ...PART_OFF },
  merge: {
    features: required(
      kind(
        Type.Refine(listOf(reference, 2), (list: string[]) => new Set(list).size === list.length),
        "a list of two or more different features",
      )(),
    ),
    key,
    version: kind(
      Type.Union([integer(1), listOf(integer(1), 1)]),
      "the version of the first feature, or a list with one for each",
    )("The version of the first feature, or a list with one for each."),
  },
  moveVertex: {
    at: point,
    to: point,
    layers: kind(
      listOf(Type.String(), 1),
      "a list of one or more layers",
    )("The corner moves in these. By default in all."),
  },
  adjust: {
    corners: required(
      kind(listOf(Type.Object(CORNER), 1, 100_000), "a list of 1 to 100,000 objects")("They all move at once."),
    ),
    ...ADJUSTMENT,
  },
  addNode: { point },
  addEdge: { geometry: line },
  moveNode: { node: id, to: point },
  reshapeEdge: { edge: id, geometry: line },
  splitEdge: { edge: id, point },
  healEdges: { edges: required(kind(listOf(integer(1), 2, 2), "a list of two edge ids")()) },
  removeNode: { node: id },
  removeEdge: { edge: id },
};

type Operations = { [Name in keyof typeof OPERATIONS]: { op: Name } & Given<(typeof OPERATIONS)[Name]> };
export type Operation = Operations[keyof Operations];
export type Op<Name extends Operation["op"]> = Operations[Name];

export const NOTE = {
  ...NOTE_OPTIONS,
  ...DEED_OPTIONS,
  metadata: json<unknown>({}, "JSON")("Any JSON, such as the name of the surveyor."),
  ...RETRY_OPTIONS,
};
/** What is recorded about any changeset. */
export interface Note extends Given<typeof NOTE> {}

export const EXCEPTION = {
  rule: required(
    kind(
      Type.Union([Type.String(), integer(1)]),
      "a rule's id or name",
    )("Its id, or its name if the dataset has just one such rule."),
  ),
  reason: required(
    kind(Type.String({ pattern: "\\S" }), "text that says why")("Why the violation is allowed.", "text"),
  ),
  feature: aFeature("One of the violation's features.", "layer/key"),
  at: position("A position on the violation.", "x,y"),
};
/** Picks violations of one rule, by a feature of theirs, a position on them, or both. */
export interface ExceptionSpec extends Given<typeof EXCEPTION> {}

export const CHANGESET = {
  operations: required(
    kind(
      Type.Unsafe<Operation[]>(Type.Array({}, { minItems: 1, maxItems: 100_000 })),
      "a list of 1 to 100,000 operations",
    )("They are applied in order."),
  ),
  exceptions: kind(
    Type.Unsafe<ExceptionSpec[]>(listOf(Type.Object(EXCEPTION), 0, 1000)),
    "a list of at most 1,000 objects",
  )(
    "Violations that this changeset makes, and that may stand. Over HTTP each needs the role in its rule's exceptionsBy.",
  ),
  base: kind(
    integer(0),
    "a changeset number",
  )("A changeset number. The edit is refused if a feature or a primitive that it names has changed since."),
  ...NOTE,
};
export interface Changeset extends Given<typeof CHANGESET> {}

export const EDIT_OPTIONS = {
  ...DRY_RUN_OPTIONS,
  ...LOCK_OPTIONS,
  geometries: flag("With a dry run, add the geometry that each created or updated feature would have."),
  lenient: flag("With a dry run, list the violations of rules among the warnings, and refuse none."),
  transaction: opaque<ForeignTransaction>(
    "A kysely transaction on the same database, to work in. The dataset stays locked until it ends.",
  ),
  role: choice(
    [...ROLES, "none"],
    "The role of the user for whom it is done. Each rule says which may record its exceptions. By default all may be recorded.",
  ),
};
export interface EditOptions extends Given<typeof EDIT_OPTIONS> {}

export interface Changed<Id> {
  created: Id[];
  updated: Id[];
  deleted: Id[];
}

/** The lists name features, as `layer/key`. */
export interface ChangedFeatures extends Changed<string> {
  /** The features whose stored geometry changed only through others, as by a neighbour's new vertex. They keep their version. */
  adjusted: string[];
}

export interface EditResult extends ChangedFeatures {
  /** Its number. Null for a dry run. */
  changeset: number | null;
  /** The new version of each feature that was created or updated. */
  versions: Record<string, number>;
  /** Those whose geometry has changed are the updated ones. */
  primitives: { nodes: Changed<number>; edges: Changed<number>; faces: Changed<number>; solids?: Changed<number> };
  warnings: Problem[];
  /** With the option `geometries`, the GeoJSON of each feature that would be created or updated. */
  geometries?: Record<string, GeoJson | null>;
  /** Of each traverse that was closed. */
  misclosures?: Misclosure[];
  /** Of the areas that an adjustment has moved, and of the pieces of a split by area. */
  areas?: AreaChange[];
  /** Set for an undo that has withdrawn exceptions which only an admin may bring back, and for a change of the schema. */
  undoNeeds?: "admin";
  /** What it did to layers and fields, if anything, such as making a field for a new property. */
  schema?: SchemaChange[];
}

/** A kysely transaction on the same database, whatever its table types. */
export interface ForeignTransaction {
  readonly isTransaction: true;
  withoutPlugins(): { executeQuery(query: CompiledQuery): Promise<unknown> };
}
