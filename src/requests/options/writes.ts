/** The options that all writes share, and those of promote, dissolve, clean and repair. */
import { keyFault } from "../../values/names.js";
import { choice, day, flag, type Given, integer, kind, listOf, moment, required, size, text } from "../kinds.js";
import * as Type from "../typebox.js";
import { COVER_OPTIONS } from "./datasets.js";

export const keyText = Type.Refine(Type.String(), (key) => !keyFault(key));

export const NOTE_OPTIONS = {
  author: text("Who made the change. By default the login of the process.", "name"),
  message: text("What the change is.", "text"),
};

export const DEED_OPTIONS = {
  effective: day("The day on which it takes effect in a register. By default that of its commit, in UTC."),
  record: kind(keyText, "text of 1 to 1,000 bytes")("The number of the deed or the plan.", "number"),
};
export type DeedOptions = Given<typeof DEED_OPTIONS>;

export const RETRY_OPTIONS = {
  idempotencyKey: kind(
    keyText,
    "text of 1 to 1,000 bytes",
    "invalid-changeset",
  )("A change that is sent again with this key is not applied again, and gets its first result.", "key"),
};

export const EXCEPTION_OPTIONS = {
  author: text("Who allows the exception. By default the login of the process.", "name"),
};

export const LOCK_OPTIONS = {
  lockTimeout: kind(Type.Number({ exclusiveMinimum: 0, maximum: 86_400 }), "more than 0 seconds and at most a day")(
    "How many seconds to wait for other writers. By default 30.",
    "seconds",
  ),
};

export const DRY_RUN_OPTIONS = { dryRun: flag("Say what would change, and change nothing.") };

export const WRITE_OPTIONS = { ...NOTE_OPTIONS, ...LOCK_OPTIONS, ...DRY_RUN_OPTIONS };
export type WriteOptions = Given<typeof WRITE_OPTIONS>;

export const FILL_OPTIONS = { fill: text("Make each gap a feature of this layer.", "layer") };

/** They only schedule the work, and never change its result. */
export const BULK_OPTIONS = {
  jobs: kind(integer(1, 64), "a whole number from 1 to 64")("How many cores to use. By default up to 4.", "n"),
  memory: kind(
    Type.Union([Type.Number({ exclusiveMinimum: 0 }), Type.Unsafe<number>({ const: Infinity })]),
    "a number above 0",
  )("Use only as many cores as fit in so many megabytes, at about 200 for each.", "megabytes"),
};

export const PROMOTE_OPTIONS = {
  onInvalid: choice(["fix", "fail"], "What to do with an invalid polygon. By default fail.", "action"),
  ...FILL_OPTIONS,
  ...COVER_OPTIONS,
  ...BULK_OPTIONS,
  ...WRITE_OPTIONS,
};
export interface PromoteOptions extends Given<typeof PROMOTE_OPTIONS> {}

export const DISSOLVE_OPTIONS = {
  as: required(text("The name of the new layer.", "name")),
  by: kind(Type.Union([Type.String(), listOf(Type.String(), 1)]), "the name of a field, or a list of such")(
    "The field or fields whose values become its keys. By default all of the layer becomes one feature.",
    "field,...",
  ),
  ...WRITE_OPTIONS,
};
export interface DissolveOptions extends Given<typeof DISSOLVE_OPTIONS> {}

export const PRUNE_OPTIONS = {
  before: required(moment("Drop the states before the one of this changeset, or of this time.", "changeset|time")),
  apply: flag("Drop them, for good. By default nothing is written."),
  ...LOCK_OPTIONS,
};
export interface PruneOptions extends Given<typeof PRUNE_OPTIONS> {}

export const CLEAN_OPTIONS = {
  apply: flag("Write it, as one changeset that can be undone. By default nothing is written."),
  where: text("Clean only the features that meet this condition, among themselves.", "condition"),
  overlaps: choice(
    ["longest-border", "largest", "smallest"],
    "Which feature gets an overlap. By default longest-border.",
    "rule",
  ),
  by: text("An overlap goes first to the feature with the highest value in this field.", "field"),
  gaps: size("Fill the gaps under this area. By default those that are slivers.", "area"),
  distance: size("How far a line may be trimmed or extended. By default 0.1.", "length"),
  ...RETRY_OPTIONS,
  ...NOTE_OPTIONS,
  ...DEED_OPTIONS,
  ...LOCK_OPTIONS,
};
export interface CleanOptions extends Given<typeof CLEAN_OPTIONS> {}

export const REPAIR_OPTIONS = {
  apply: flag("Write the repair, as one changeset. By default nothing is written."),
  guess: flag(
    "Where a feature's true geometry or values cannot be told, accept what is stored. A missing feature counts as deleted.",
  ),
  ...NOTE_OPTIONS,
  ...LOCK_OPTIONS,
};
export interface RepairOptions extends Given<typeof REPAIR_OPTIONS> {}
