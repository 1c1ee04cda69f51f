/** How features differ between two changesets. It reads only what the changesets between them have touched. */
import { stateAt } from "../../catalog/moments.js";
import { requireLayers } from "../../db/catalogue.js";
import { originalDefinition } from "../../db/crs-rows.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Geometry } from "../../geometry/geojson.js";
import { invalidArgument } from "../../problems/problem.js";
import { type LengthUnit, unitOfMeasures } from "../../problems/wording.js";
import { is3d } from "../../profiles/profiles.js";
import type { Changed } from "../../requests/changeset.js";
import type { Moment } from "../../requests/kinds.js";
import type { DiffOptions } from "../../requests/options/reads.js";
import { cursorOn, parseJson, readProperties } from "../../values/json/values.js";
import { featuresAsOf } from "../export/sources.js";
import { ask, fromHex, hex } from "../relations/ask.js";

type Change = "created" | "updated" | "deleted" | "adjusted";

export interface FeatureState {
  properties: Record<string, unknown>;
  /** In the dataset's coordinates. Curves are given as their lines. */
  geometry: Geometry | null;
  /** An area has the first, a line the second, and a solid the first and the third. */
  area?: number;
  length?: number;
  volume?: number;
}

export interface FeatureDiff {
  /** As `layer/key`. */
  feature: string;
  change: Change;
  /** Null where it did not exist. */
  before: FeatureState | null;
  after: FeatureState | null;
  /** The fields whose values differ. */
  fields: string[];
  /** Whether the geometry differs. */
  reshaped: boolean;
}

export interface Diff {
  dataset: string;
  from: number;
  to: number;
  /** That of lengths, if it has a name. Areas and volumes are in its square and its cube. */
  unit?: LengthUnit;
  /** Of all that differ, whatever `limit` and `offset` are. */
  counts: Record<Change, number>;
  /** The adjusted ones come last. */
  features: FeatureDiff[];
}

interface StateRecord {
  properties: string;
  geometry: string | null;
  shape: string | null;
  sizes: Pick<FeatureState, "area" | "length" | "volume">;
}

interface DiffRecord {
  counts: Partial<Diff["counts"]> | null;
  feature: string | null;
  change: Change;
  before: StateRecord | null;
  after: StateRecord | null;
}

/**
 * A name is one feature, even if it was deleted and made again under another id.
 * `feature_change` reads every feature to list those of the first import, so it is used only where they count.
 */
const touched = (from: number): string => `
  SELECT layer, key, min(feature) AS position, bool_or(change <> 'adjusted') AS is_own,
    (array_agg(CASE WHEN change <> 'created' THEN feature END ORDER BY changeset, change = 'created'))[1] AS old_id,
    (array_agg(CASE WHEN change <> 'deleted' THEN feature END ORDER BY changeset DESC, change = 'deleted'))[1] AS new_id
  FROM ${from === 0 ? "feature_change" : "_change"}
  WHERE changeset > $1 AND changeset <= $2 AND layer IS NOT NULL AND ($3::text[] IS NULL OR layer = ANY ($3))
  GROUP BY layer, key`;

/** Where a ring starts makes no difference, and an undo may change that. GEOS would drop measures. */
const SHAPE = `encode(sha256(ST_AsBinary(CASE
  WHEN GeometryType(geom) IN ('POLYGON', 'MULTIPOLYGON') AND ST_Zmflag(geom) % 2 = 0 THEN ST_Normalize(geom) ELSE geom END)), 'hex')
  || coalesce(curves ->> 'sections', '')`;

const CONTENT = `ROW(properties::text, ${SHAPE})::text`;

const SIZES_IN_PLANE = `
  'area', CASE WHEN ST_Dimension(geom) = 2 THEN _area(geom, curves) END,
  'length', CASE WHEN ST_Dimension(geom) = 1 THEN _length(geom, curves) END`;

const SIZES_IN_SPACE = `
  'area', CASE WHEN ST_Dimension(geom) >= 2 THEN area_of(geom) END,
  'length', CASE WHEN ST_Dimension(geom) = 1 THEN length_of(geom) END,
  'volume', nullif(volume_of(geom), 0)`;

/** Two states, as SQL. `touched` has the columns of the query above, and the others those of the table feature. */
export interface Comparison {
  touched: string;
  before: string;
  after: string;
  /** The parameters of those. */
  values: unknown[];
}

const readersOf = ({ before, after }: Comparison): ((columns: string) => string)[] => [
  (columns) => `(SELECT ${columns} FROM ${before} f WHERE f.id = old_id)`,
  (columns) => `(SELECT ${columns} FROM ${after} f WHERE f.id = new_id)`,
];

function changedSql(compared: Comparison): string {
  const [before, after] = readersOf(compared);
  return `
    SELECT *, CASE WHEN old_id IS NULL THEN 'created' WHEN new_id IS NULL THEN 'deleted' WHEN is_own THEN 'updated' ELSE 'adjusted' END AS change
    FROM (${compared.touched}) touched
    WHERE CASE WHEN old_id IS NULL OR new_id IS NULL THEN coalesce(old_id, new_id) IS NOT NULL
      ELSE ${before(CONTENT)} IS DISTINCT FROM ${after(CONTENT)} END`;
}

/** All that differ by more than induced vertices. */
export async function namesChanged(session: Session, compared: Comparison): Promise<Changed<string>> {
  const query = `SELECT layer || '/' || key AS name, change FROM (${changedSql(compared)}) changed ORDER BY position`;
  const rows = await ask<{ name: string; change: Change }>(session, query, compared.values);
  const names = (wanted: Change): string[] => rows.flatMap(({ name, change }) => (change === wanted ? name : []));
  return { created: names("created"), updated: names("updated"), deleted: names("deleted") };
}

function diffQuery(dataset: DatasetRow, compared: Comparison): string {
  const [before, after] = readersOf(compared);
  const state = `json_build_object('properties', coalesce(properties_text, properties::text), 'geometry', ${hex("geom")},
    'shape', ${SHAPE}, 'sizes', json_strip_nulls(json_build_object(${is3d(dataset) ? SIZES_IN_SPACE : SIZES_IN_PLANE})))`;
  return `
    WITH changed AS MATERIALIZED (${changedSql(compared)})
    SELECT counts, layer || '/' || key AS feature, change, ${before(state)} AS before, ${after(state)} AS after
    FROM (SELECT json_object_agg(change, count) AS counts FROM (SELECT change, count(*) FROM changed GROUP BY 1) kinds) total
    LEFT JOIN (SELECT * FROM changed ORDER BY change = 'adjusted', position, layer, key LIMIT $${compared.values.length + 1} OFFSET $${compared.values.length + 2}) page ON true
    ORDER BY change = 'adjusted', position, layer, key`;
}

/** Compares the dataset as changeset `from` left it, or empty if that is 0, with how `to` left it. */
export async function readDiff(
  session: Session,
  dataset: DatasetRow,
  start: Moment,
  { to: end = dataset.changeset, layers, limit, offset }: DiffOptions,
): Promise<Diff> {
  const [from, to] = [await stateAt(session, dataset, start), await stateAt(session, dataset, end)];
  if (from > to) throw invalidArgument(`changeset ${from} comes after ${to}`, "Name the earlier one first.");
  if (layers) await requireLayers(session, layers);
  const compared = {
    touched: touched(from),
    before: featuresAsOf(from),
    after: featuresAsOf(to),
    values: [from, to, layers ?? null],
  };
  return { dataset: dataset.name, from, to, ...(await compareStates(session, dataset, compared, { limit, offset })) };
}

export async function compareStates(
  session: Session,
  dataset: DatasetRow,
  compared: Comparison,
  { limit, offset = 0 }: Pick<DiffOptions, "limit" | "offset">,
): Promise<Pick<Diff, "unit" | "counts" | "features">> {
  const records = await ask<DiffRecord>(session, diffQuery(dataset, compared), [
    ...compared.values,
    limit ?? null,
    offset,
  ]);
  const counts = { created: 0, updated: 0, deleted: 0, adjusted: 0, ...records[0].counts };
  return { unit: unitOfMeasures(originalDefinition(dataset)), counts, features: records.flatMap(toFeatureDiff) };
}

function toFeatureDiff({ feature, change, before, after }: DiffRecord): FeatureDiff[] {
  if (feature === null) return [];
  const [old, fresh] = [before, after].map(valuesOf);
  const fields = [...new Set([...old.keys(), ...fresh.keys()])].filter((name) => old.get(name) !== fresh.get(name));
  const reshaped = (before?.shape ?? null) !== (after?.shape ?? null);
  return [{ feature, change, before: toState(before), after: toState(after), fields, reshaped }];
}

/** As JSON text, which has every digit. A null counts as no value. */
function valuesOf(state: StateRecord | null): Map<string, string> {
  const properties = readProperties(cursorOn(state?.properties ?? "{}"));
  return new Map(properties.filter(({ type }) => type !== "null").map(({ name, json }) => [name, json]));
}

const toState = (state: StateRecord | null): FeatureState | null =>
  state && {
    properties: parseJson(state.properties) as FeatureState["properties"],
    geometry: state.geometry === null ? null : fromHex(state.geometry),
    ...state.sizes,
  };
