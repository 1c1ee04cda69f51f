/** Works out which layers an export of changes has, and what a copy holds of each that was made at the earlier changeset. */
import pg from "pg";
import { compileFilter } from "../../../catalog/filter.js";
import { type PastStep, readStepsAfter } from "../../../catalog/past-layers.js";
import type { Session } from "../../../db/session.js";
import { invalidArgument, TopostoreError } from "../../../problems/problem.js";
import type { ChangeRange } from "../../../values/change-range.js";
import { CHANGE_MARK } from "../../../values/names.js";
import type { LayerRows, Reading } from "../rows.js";
import { type FeatureSource, featureSources, namedLayers, usedLayers } from "../sources.js";
import { findChanges, type Pair } from "./find.js";
import { rowsOfChanges } from "./rows.js";

export interface Span extends ChangeRange {
  /** The same as `until`, unless that is the present. */
  asOf: number | undefined;
  layers: readonly string[] | undefined;
  /** A condition on a row of a `Source`. */
  area: string;
  where: string | undefined;
}

type Sides = [before: FeatureSource | undefined, after: FeatureSource | undefined];

/** A layer without changes stays, since `import --layer` would take the only other one for it. Those that also have no features go. */
export async function changedRows(reading: Reading, span: Span): Promise<LayerRows[]> {
  const { session } = reading;
  const { since, until, asOf, layers } = span;
  if (since > until)
    throw invalidArgument(
      `changeset ${since} comes after ${until}`,
      "Give --since the earlier one, and --as-of the later.",
    );
  const [old, now] = [since > 0 ? await featureSources(session, since) : [], await featureSources(session, asOf)];
  const sides = layers ? byIdentity(old, now, layers, asOf) : byName(old, now);
  const pairs = await withConditions(session, sides, span);
  const used = await usedLayers(session, now, asOf);
  const all = [];
  for (const pair of pairs) {
    const isUsed = used.some((source) => source === pair.after?.source);
    const changes = await findChanges(session, pair, span);
    all.push({ rows: rowsOfChanges(reading, pair, changes, span), matters: isUsed || !!changes?.length });
  }
  const chosen = all.filter(({ matters }) => matters);
  return (layers || chosen.length === 0 ? all : chosen).map(({ rows }) => rows);
}

/** A copy of the whole knows layers by their names. To it, a renamed layer has lost all of its features to a new one. */
function byName(old: FeatureSource[], now: FeatureSource[]): Sides[] {
  const names = new Set([...now, ...old].map(({ name }) => name));
  return [...names].map((name) => [old.find((one) => one.name === name), now.find((one) => one.name === name)]);
}

/** A layer that is named is followed through its renames, and goes by its old name too, also once it is dropped. */
function byIdentity(old: FeatureSource[], now: FeatureSource[], names: readonly string[], asOf?: number): Sides[] {
  const presentName = (name: string): string =>
    now.some((one) => one.name === name) ? name : (old.find((one) => one.name === name)?.stored ?? name);
  const dropped = old.filter(({ stored }) => !now.some((one) => one.stored === stored));
  return namedLayers([...now, ...dropped], names.map(presentName), asOf).map((source) => [
    old.find(({ stored }) => stored === source.stored),
    dropped.includes(source) ? undefined : source,
  ]);
}

async function withConditions(session: Session, sides: Sides[], { since, until, area, where }: Span): Promise<Pair[]> {
  const later = await readStepsAfter(session, since);
  const steps = later.filter(({ changeset }) => changeset <= until);
  const layers = sides.map(([before, after]) => requireUnmarked((after ?? before) as FeatureSource));
  const known = layers.map(({ fields }) => fields);
  const filters = where === undefined ? known.map(() => "true") : compileFilter(where, known);
  return sides.map(([before, after], i) => {
    const names = namesSince(before, before?.stored === after?.stored ? steps : []);
    const fields = (before?.fields ?? []).flatMap(({ name, type }) => {
      const now = names.get(name);
      return now === undefined ? [] : { name: now, type };
    });
    return {
      layer: layers[i],
      isPurged: later.some((step) => "purged" in step && step.stored === before?.stored),
      before: before && {
        source: before,
        condition: `${area} AND ${formerFilter(where, [fields, ...known])}`,
        renamed: renamedSql(names),
      },
      after: after && { source: after, condition: `${area} AND ${filters[i]}` },
    };
  });
}

function requireUnmarked(source: FeatureSource): FeatureSource {
  if (!source.fields.some(({ name }) => name.toLowerCase() === CHANGE_MARK)) return source;
  throw invalidArgument(
    `layer "${source.name}" has a field ${CHANGE_MARK} of its own`,
    'Rename or drop it with "topostore field". A file of changes is taken in with "import --sync", which does not store that column.',
  );
}

/** By the name that each field had, the one that it has after the steps. */
function namesSince(source: FeatureSource | undefined, steps: PastStep[]): Map<string, string> {
  const names = new Map(source?.fields.map(({ name }) => [name, name]));
  for (const step of steps)
    if (step.change === "rename-field" && step.stored === source?.stored)
      for (const [old, name] of [...names])
        if (name === step.field) names.set(old, step.to);
        else if (name === step.to) names.delete(old);
  return names;
}

/** SQL for the column `properties` with those new names. */
function renamedSql(names: Map<string, string>): string {
  if ([...names].every(([old, name]) => old === name)) return "properties";
  const map = `${pg.escapeLiteral(JSON.stringify(Object.fromEntries(names)))}::jsonb`;
  return `(SELECT jsonb_object_agg(${map} ->> p.key, p.value) FROM jsonb_each(properties) p WHERE ${map} ? p.key)`;
}

/** The filter for the first list of fields. If it does not fit the types that they had, the copy may hold any feature. */
function formerFilter(where: string | undefined, fields: FeatureSource["fields"][]): string {
  try {
    return where === undefined ? "true" : compileFilter(where, fields)[0];
  } catch (error) {
    if (error instanceof TopostoreError) return "true";
    throw error;
  }
}
