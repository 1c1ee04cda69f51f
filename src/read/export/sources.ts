/** Layers and primitives as relations of one form. */
import pg from "pg";
import { readLayers } from "../../catalog/layers.js";
import { layersBefore, readStepsAfter } from "../../catalog/past-layers.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { is3d } from "../../profiles/profiles.js";
import type { FieldType, Layer } from "../../values/fields.js";
import type { Primitives } from "./options.js";
import type { LayerRows } from "./rows.js";

/** `relation` is a query for `LayerRows`. It also gives `bounds`, by which an index finds the rows in a box. */
export type Source = LayerRows["layer"] & { relation: string };

const PRIMITIVE_SOURCES: Record<Primitives | "placements", [table: string, fields: Record<string, FieldType>]> = {
  nodes: ["node", { face: "integer", computed: "boolean" }],
  edges: ["edge_side", { start_node: "integer", end_node: "integer", left_face: "integer", right_face: "integer" }],
  faces: ["face", {}],
  placements: ["placement", {}],
};

const IN_SPACE: typeof PRIMITIVE_SOURCES = {
  ...PRIMITIVE_SOURCES,
  nodes: ["node", { face: "integer", solid: "integer", computed: "boolean" }],
  edges: ["edge", { start_node: "integer", end_node: "integer", solid: "integer" }],
  faces: ["face_side", { back_solid: "integer", front_solid: "integer", area: "number" }],
};

/** A condition. In a 3D dataset it goes by boxes, since GEOS knows no solids. */
export const meetsSql = (dataset: { profile: string }, geometry: string, box: string): string =>
  is3d(dataset) ? `${geometry} && ${box}` : `ST_Intersects(${geometry}, ${box})`;

/** As `meetsSql`, on a row of a `Source`. IS TRUE keeps the planner from using an index for the same box twice. */
export const inBoxSql = (dataset: { profile: string }, box: string): string =>
  `(bounds && ${box} AND (${meetsSql(dataset, "geom", box)}) IS TRUE)`;

export function primitiveSource(name: keyof typeof PRIMITIVE_SOURCES, dataset: { profile: string }): Source {
  const [table, fields] = (is3d(dataset) ? IN_SPACE : PRIMITIVE_SOURCES)[name];
  const ofEdge = ["curves", "curved"].map(
    (column) => `(SELECT ${column} FROM edge WHERE id = edge_side.id) AS ${column}`,
  );
  const curves = table === "edge_side" ? ofEdge : "NULL::jsonb AS curves, NULL::geometry AS curved";
  const members = Object.keys(fields).map((field) => `'${field}', ${field}`);
  return {
    name,
    hasNumericKeys: true,
    fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
    relation: `SELECT id, id::text AS key, NULL::integer AS version, jsonb_build_object(${members.join()}) AS properties, NULL::text AS properties_text, geom, geom AS bounds, ${curves} FROM ${table} WHERE id > 0`,
  };
}

export const featuresAsOf = (changeset: number | undefined): string =>
  changeset === undefined ? "feature" : `_state_as_of(${changeset})`;

export type FeatureSource = Source & { layer: Layer; stored: string };

/** The first and the last day of a time in law. A register has its features of the last, and those that were retired after the first. */
export type Days = readonly [first: string, last: string];

export function requireLegalTime({ draft }: DatasetRow): void {
  if (draft)
    throw invalidArgument("a draft has no legal dates until it is merged", "Ask the dataset itself for a day.");
}

export const featuresInLaw = (days: Days, asOf = Number.MAX_SAFE_INTEGER): string =>
  `_state_effective(${days.map(pg.escapeLiteral).join(", ")}, ${asOf})`;

/** All layers, in the order they were made. With `asOf` they have the names and fields that they had then. */
export async function featureSources(session: Session, asOf?: number, days?: Days): Promise<FeatureSource[]> {
  const layers = layersBefore(await readLayers(session), asOf === undefined ? [] : await readStepsAfter(session, asOf));
  const rowsOf = ({ isRegister }: Layer): string => {
    const from = days && isRegister ? featuresInLaw(days, asOf) : featuresAsOf(asOf);
    return `${from === "feature" ? "version, geom AS bounds" : "NULL::integer AS version, bounds"} FROM ${from}`;
  };
  return [...layers].map(([stored, layer]) => ({
    layer,
    stored,
    name: layer.name,
    hasNumericKeys: layer.numericKeys,
    geometryType: layer.geometryType,
    fields: layer.fields.map(({ name, type, indexed }) => ({ name, type, ...(indexed && { indexed }) })),
    relation: `SELECT id, key, properties, properties_text, geom, curves, curved, ${rowsOf(layer)} WHERE layer = ${pg.escapeLiteral(stored)}`,
  }));
}

/** In the order of `all`. One that has been renamed since `asOf` goes by either name. */
export function namedLayers(all: FeatureSource[], names: readonly string[], asOf?: number): FeatureSource[] {
  const named = names.map((wanted) => {
    const found = all.find(({ name }) => name === wanted) ?? all.find(({ stored }) => stored === wanted);
    if (found) return found;
    const message =
      asOf === undefined ? `there is no layer "${wanted}"` : `there was no layer "${wanted}" at changeset ${asOf}`;
    throw new TopostoreError("unknown-layer", message, {
      hint: `The layers are: ${listSome(all.map(({ name }) => name))}.`,
    });
  });
  return all.filter((one) => named.includes(one));
}

/** Those that have features. */
export async function usedLayers(session: Session, all: FeatureSource[], asOf?: number): Promise<FeatureSource[]> {
  // A past state is asked for one id at a time, since the planner would first read all history since.
  const past = `SELECT FROM (
      SELECT id FROM feature WHERE layer = name UNION ALL SELECT feature FROM _history WHERE layer = name AND changeset > ${asOf}) known,
    LATERAL (SELECT FROM ${featuresAsOf(asOf)} f WHERE f.id = known.id OFFSET 0) f`;
  const features = asOf === undefined ? "SELECT FROM feature WHERE layer = name" : past;
  const used = await session.rows<{ name: string }>(
    `SELECT name FROM unnest($1::text[]) name, LATERAL (${features} LIMIT 1) one`,
    [all.map(({ stored }) => stored)],
  );
  return all.filter(({ stored }) => used.some(({ name }) => name === stored));
}
