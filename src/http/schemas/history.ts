/** The log, differences between states, lineage and pruning. */

import type { PruneResult } from "../../commands/prune/prune.js";
import { CHANGESET_KINDS } from "../../db/schema/tables.js";
import type { Diff, FeatureDiff, FeatureState } from "../../read/diff/diff.js";
import type { LogEntry } from "../../read/history.js";
import type { Descent, Family, Member, Relative } from "../../read/lineage.js";
import { NOTE } from "../../requests/changeset.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { schema, undoNeeds } from "./edits.js";
import {
  adjusted,
  anyObject,
  boolean,
  changed,
  each,
  integer,
  type Members,
  number,
  orNull,
  problems,
  reference,
  string,
  strings,
} from "./parts.js";

export const CHANGES = ["created", "updated", "deleted", "adjusted"] as const;

const featureState = object({
  properties: anyObject,
  geometry: orNull(anyObject),
  ...each(maybe(number), "area", "length", "volume"),
} satisfies Members<FeatureState>);

export const HISTORY_SCHEMAS = {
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
    warnings: problems,
  } satisfies Members<PruneResult>),
};
