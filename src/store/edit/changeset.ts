/** A changeset and its result, the same in the library and on the command line. */
import type { ForeignTransaction } from "../../db/foreign-transaction.js";
import type { Problem } from "../../problems/problem.js";
import type { User } from "../users.js";

/** A GeoJSON geometry or WKT, in the dataset's coordinate system. */
export type GeometryInput = string | { type: string; coordinates?: unknown; geometries?: unknown };

/** `[x, y]` */
export type Point = readonly number[];

export type Properties = Record<string, unknown>;

/** What an area does where it overlaps others of its layer: nothing, take that part from them, or leave it to them. */
export type Overlap = "keep" | "take" | "yield";

interface OnFeature {
  /** As `layer/key`. */
  feature: string;
  /** The operation is refused unless the feature has this version. */
  version?: number;
}

export type Operation =
  | {
      op: "insert";
      layer: string;
      geometry: GeometryInput | null;
      key?: string | number;
      properties?: Properties;
      overlap?: Overlap;
    }
  | ({ op: "update"; geometry?: GeometryInput | null; properties?: Properties; overlap?: Overlap } & OnFeature)
  | ({ op: "delete" } & OnFeature)
  | ({
      op: "split";
      line: GeometryInput;
      parts?: { at: Point; key?: string | number; properties?: Properties }[];
    } & OnFeature)
  /** `version` is that of the first feature, or a list with one for each. */
  | { op: "merge"; features: string[]; key?: string | number; version?: number | number[] }
  /** Moves the corner at a position, in the features of all layers or of those named. */
  | { op: "moveVertex"; at: Point; to: Point; layers?: string[] }
  | { op: "addNode"; point: Point }
  | { op: "addEdge"; geometry: GeometryInput }
  | { op: "moveNode"; node: number; to: Point }
  | { op: "reshapeEdge"; edge: number; geometry: GeometryInput }
  | { op: "splitEdge"; edge: number; point: Point }
  | { op: "healEdges"; edges: number[] }
  | { op: "removeNode"; node: number }
  | { op: "removeEdge"; edge: number };

export type Op<Name extends Operation["op"]> = Extract<Operation, { op: Name }>;

/** What is recorded about any changeset. */
export interface Note {
  /** By default the login of the process. */
  author?: string;
  message?: string;
  /** Any JSON, such as a deed number. */
  metadata?: unknown;
  /** A changeset that is sent again with this key is not applied again, and gets its first result. */
  idempotencyKey?: string;
}

/** Picks violations of one rule, by a feature of theirs, a position on them, or both. */
export interface ExceptionSpec {
  /** The rule's id, or its name if the dataset has just one such rule. */
  rule: number | string;
  feature?: string;
  at?: Point;
  reason: string;
}

export interface Changeset extends Note {
  /** Violations that this changeset makes, and that may stand. */
  exceptions?: ExceptionSpec[];
  operations: Operation[];
  /** A changeset number. The edit is refused if a feature or a primitive that it names has changed since. */
  base?: number;
}

export interface EditOptions {
  /** Returns what would change, and changes nothing. */
  dryRun?: boolean;
  /** How many seconds to wait for other writers. By default 30. */
  lockTimeout?: number;
  /** A kysely transaction on the same database, to work in. The dataset stays locked until it ends. */
  transaction?: ForeignTransaction;
  /** The role of the user for whom it is done. Each rule says which may record its exceptions. By default all may be recorded. */
  role?: User["role"];
}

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
  /** Set for an undo that has withdrawn exceptions which only an admin may bring back. */
  undoNeeds?: "admin";
}
