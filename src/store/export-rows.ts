/** Reads features or primitives in batches, ready for a writer. */
import pg from "pg";
import { copyOut } from "../db/copy-out.js";
import { isConnectionLoss, isDatabaseError } from "../db/errors.js";
import type { Row } from "../db/row.js";
import type { Session } from "../db/session.js";
import type { LayerRow } from "../db/tables.js";
import type { OutputFeature } from "../formats/geojson/write.js";
import { cursorOn, propertiesJson, readProperties } from "../formats/json/values.js";
import { readWkb } from "../geometry/wkb.js";
import type { Crs } from "./crs.js";
import { transformFailed } from "./transform.js";

export const PRIMITIVES = ["nodes", "edges", "faces"] as const;
export type Primitives = (typeof PRIMITIVES)[number];

const BATCH = 5000;

const PRIMITIVE_SOURCES: Record<Primitives, [properties: string, from: string]> = {
  nodes: ["json_build_object('face', face, 'computed', computed)", "node"],
  edges: [
    "json_build_object('start_node', start_node, 'end_node', end_node, 'left_face', left_face, 'right_face', right_face)",
    "edge_side",
  ],
  faces: ["'{}'", "face"],
};

export interface Reading {
  session: Session;
  from: Crs;
  to: Crs;
  /** How many rows have been read. */
  count: number;
}

export function primitiveRows(reading: Reading, primitives: Primitives): AsyncGenerator<OutputFeature[]> {
  const [properties, from] = PRIMITIVE_SOURCES[primitives];
  return batches(reading, `${properties}::text FROM ${from} WHERE true`, (row) => ({
    id: String(row.number(0)),
    properties: propertiesJson(readProperties(cursorOn(row.text(2)))),
  }));
}

export async function* featureRows(
  reading: Reading,
  layers: LayerRow[],
  asOf?: number,
): AsyncGenerator<OutputFeature[]> {
  for (const layer of layers) {
    const fields = await reading.session.db
      .selectFrom("field")
      .select(["name", "position"])
      .where("layer", "=", layer.name)
      .execute();
    const positions = new Map(fields.map((field) => [field.name, field.position]));
    const columns = "key, coalesce(properties_text, properties::text), properties_text IS NULL";
    yield* batches(
      reading,
      `${columns} FROM ${asOf === undefined ? "feature" : `feature_as_of(${asOf})`} WHERE layer = ${pg.escapeLiteral(layer.name)}`,
      (row) => ({
        id:
          layer.numeric_keys && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(row.text(2))
            ? row.text(2)
            : JSON.stringify(row.text(2)),
        layer: layer.name,
        properties: row.boolean(4) ? inFieldOrder(row.text(3), positions) : row.text(3),
      }),
    );
  }
}

/** jsonb sorts its keys. */
function inFieldOrder(json: string, positions: Map<string, number>): string {
  const properties = readProperties(cursorOn(json));
  return propertiesJson(properties.sort((a, b) => (positions.get(a.name) ?? 0) - (positions.get(b.name) ?? 0)));
}

/** The query's rows start with the id and the geometry, and go on as `rest` says. */
async function* batches(
  reading: Reading,
  rest: string,
  describe: (row: Row) => Omit<OutputFeature, "shape">,
): AsyncGenerator<OutputFeature[]> {
  const { session, from, to } = reading;
  const geometry = from.srid === to.srid ? "geom" : `ST_Transform(geom, ${to.srid})`;
  for (let last = 0, isFull = true; isFull; ) {
    const batch: OutputFeature[] = [];
    await copyOut(session, `SELECT id, ${geometry}, ${rest} AND id > ${last} ORDER BY id LIMIT ${BATCH}`, (row) => {
      last = row.number(0);
      batch.push({ ...describe(row), shape: row.isNull(1) ? null : (readWkb(row.view, row.start[1])?.shape ?? null) });
    }).catch((error: unknown) => {
      const isProj =
        from.srid !== to.srid && isDatabaseError(error) && !isConnectionLoss(error) && error.code === "XX000";
      throw isProj ? transformFailed(from, to, error.message) : error;
    });
    reading.count += batch.length;
    isFull = batch.length === BATCH;
    yield batch;
  }
}
