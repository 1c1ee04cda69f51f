/** The options that all writes share, and those of promote, dissolve, clean and repair. */
import { keyFault } from "../../values/names.js";
import { choice, day, flag, type Given, integer, kind, listOf, moment, required, size, text } from "../kinds.js";
import * as Type from "../typebox.js";
import { COVER_OPTIONS } from "./datasets.js";

export const keyText = Type.Refine(Type.String(), (key) => !keyFault(key));

export const NOTE_OPTIONS = {
  author: text("The name to record as the author. By default your login name.", "name"),
  message: text("A description of the change, for the log.", "text"),
};

export const DEED_OPTIONS = {
  effective: day(
    "The day on which the change takes legal effect in a register. By default the day of the commit, in UTC.",
  ),
  record: kind(keyText, "text of 1 to 1,000 bytes")(
    "The number of the deed or plan that the change is based on.",
    "number",
  ),
};
export type DeedOptions = Given<typeof DEED_OPTIONS>;

export const RETRY_OPTIONS = {
  idempotencyKey: kind(
    keyText,
    "text of 1 to 1,000 bytes",
    "invalid-changeset",
  )(
    "A key that makes retrying safe: a change that is sent again with the same key is applied once, and returns its first result.",
    "key",
  ),
};

export const EXCEPTION_OPTIONS = {
  author: text("The name to record as the author of the exception. By default your login name.", "name"),
};

export const LOCK_OPTIONS = {
  lockTimeout: kind(Type.Number({ exclusiveMinimum: 0, maximum: 86_400 }), "more than 0 seconds and at most a day")(
    "How many seconds to wait for other writers. By default 30.",
    "seconds",
  ),
};

export const DRY_RUN_OPTIONS = { dryRun: flag("Show what would change, without changing anything.") };

export const WRITE_OPTIONS = { ...NOTE_OPTIONS, ...LOCK_OPTIONS, ...DRY_RUN_OPTIONS };
export type WriteOptions = Given<typeof WRITE_OPTIONS>;

export const FILL_OPTIONS = { fill: text("Turn each gap into a feature of this layer.", "layer") };

/** They only schedule the work, and never change its result. */
export const BULK_OPTIONS = {
  jobs: kind(integer(1, 64), "a whole number from 1 to 64")("How many cores to use. By default up to 4.", "n"),
  memory: kind(
    Type.Union([Type.Number({ exclusiveMinimum: 0 }), Type.Unsafe<number>({ const: Infinity })]),
    "a number above 0",
  )("Use only as many cores as fit in this much memory, at about 200 megabytes for each core.", "megabytes"),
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
    "The fields to group by, whose values become the new features' keys. By default the whole layer becomes one feature.",
    "field,...",
  ),
  ...WRITE_OPTIONS,
};
export interface DissolveOptions extends Given<typeof DISSOLVE_OPTIONS> {}

export const PRUNE_OPTIONS = {
  before: required(moment("Drop the states that are older than this changeset or time.", "changeset|time")),
  apply: flag("Drop the states permanently. Without this option, nothing is changed."),
  ...LOCK_OPTIONS,
};
export interface PruneOptions extends Given<typeof PRUNE_OPTIONS> {}

export const CLEAN_OPTIONS = {
  apply: flag("Commit the cleaning as one changeset, which can be undone. Without this option, nothing is changed."),
  where: text("Clean only the features that meet this condition, and only against each other.", "condition"),
  overlaps: choice(
    ["longest-border", "largest", "smallest"],
    "Which feature gets an overlap. By default longest-border.",
    "rule",
  ),
  by: text("Give each overlap to the feature with the highest value in this field.", "field"),
  gaps: size("Fill the gaps that are smaller than this area. By default only slivers are filled.", "area"),
  distance: size("How far a line may be trimmed or extended. By default 0.1.", "length"),
  ...RETRY_OPTIONS,
  ...NOTE_OPTIONS,
  ...DEED_OPTIONS,
  ...LOCK_OPTIONS,
};
export interface CleanOptions extends Given<typeof CLEAN_OPTIONS> {}

export const REPAIR_OPTIONS = {
  apply: flag("Commit the repair as one changeset. Without this option, nothing is changed."),
  guess: flag(
    "Where a feature's true geometry or values cannot be recovered, accept what is stored. A missing feature counts as deleted.",
  ),
  ...NOTE_OPTIONS,
  ...LOCK_OPTIONS,
};
export interface RepairOptions extends Given<typeof REPAIR_OPTIONS> {}
