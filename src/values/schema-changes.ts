/** The changes of layers and fields that a changeset can make, as results show them and as they are stored. */
import type { FieldType, Layer } from "./fields.js";
import type { GeometryType } from "./geometry-types.js";

/** `layer` and `field` are the names before the change. `purged` says that history has lost the field's values too. */
export type SchemaChange = { layer: string } & (
  | { change: "create-layer" }
  | { change: "drop-layer" }
  | { change: "rename-layer"; to: string }
  | { change: "close-layer" | "open-layer" }
  | { change: "register-layer" | "unregister-layer" }
  | { change: "tie-key"; keyField: string }
  | { change: "untie-key" }
  | { change: "declare-geometry"; geometryType: GeometryType }
  | { change: "add-field"; field: string; type: FieldType }
  | { change: "drop-field"; field: string; purged?: true }
  | { change: "rename-field"; field: string; to: string }
  | { change: "retype-field"; field: string; type: FieldType }
  | { change: "index-field" | "unindex-field"; field: string }
);

export const SCHEMA_CHANGES: SchemaChange["change"][] = [
  ...(["create", "drop", "rename", "close", "open", "register", "unregister"] as const).map(
    (verb) => `${verb}-layer` as const,
  ),
  "declare-geometry",
  "tie-key",
  "untie-key",
  ...(["add", "drop", "rename", "retype", "index", "unindex"] as const).map((verb) => `${verb}-field` as const),
];

/** What an undo and a reader of the past need beyond the change itself. */
export interface Memo {
  /** "values" if a value in an open layer made it, and "source" if a derived layer followed its source. */
  cause?: "values" | "source";
  /** The layer as it was made or dropped. */
  definition?: Layer;
  /** A field's type before it was dropped or retyped. */
  type?: FieldType;
  /** A layer's geometry type before another was declared. */
  geometryType?: GeometryType;
  /** The field that was tied to a layer's key before. */
  keyField?: string;
  /** A field's place among those of its layer, from 0. */
  place?: number;
  indexed?: true;
  /** The name in history for a dropped layer whose name a renamed one has taken. */
  aside?: string;
  /** The changeset that this takes back, and the name that the field had in it. */
  undoes?: number;
  formerly?: string;
}

export type SchemaStep<Kind extends SchemaChange["change"] = SchemaChange["change"]> = SchemaChange & {
  change: Kind;
  memo?: Memo;
};

export const withoutMemo = ({ memo: _memo, ...change }: SchemaStep): SchemaChange => change;

/** Whether it only came with an edit's values. Any other takes an admin. */
export const isIncidental = ({ memo }: SchemaStep): boolean => memo?.cause === "values";

/** "rename the field use of parcels to zone", or if it is done "renamed …" */
export function describeChange(step: SchemaChange, tense?: "done"): string {
  const [stem, noun] = step.change.split("-");
  const verb = tense ? `${stem.replace(/e$/, "").replace("drop", "dropp")}ed` : stem;
  if (step.change === "declare-geometry")
    return `${verb} the geometry of the layer ${step.layer} as ${step.geometryType}`;
  if (step.change === "tie-key") return `${verb} the field ${step.keyField} of ${step.layer} to its key`;
  if (step.change === "untie-key") return `${verb} the key of the layer ${step.layer}`;
  const subject = noun === "field" && "field" in step ? `field ${step.field} of ${step.layer}` : `layer ${step.layer}`;
  if ("purged" in step) return `${verb} and ${tense ? "purged" : "purge"} the ${subject}`;
  if ("to" in step) return `${verb} the ${subject} to ${step.to}`;
  return `${verb} the ${subject}${"type" in step ? ` as ${step.type}` : ""}`;
}
