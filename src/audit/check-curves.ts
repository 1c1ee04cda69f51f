/**
 * Checks all that is derived from the features' curves: their definitions, arcs and sizes, and the same of each edge.
 * Requires: the features are as their seals say, so their sections can be trusted.
 */

import { originalDefinition } from "../db/crs-rows.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { type Box, emptyBox, growBox, shapeBox } from "../geometry/box.js";
import { CurveBook } from "../geometry/curves/curve-book.js";
import { type Drawing, drawingOf, ownDrawing } from "../geometry/curves/record.js";
import type { Section } from "../geometry/curves/segment.js";
import { Tracer } from "../geometry/curves/tracer.js";
import { toGeoJson } from "../geometry/geojson.js";
import { firstPosition, type Shape } from "../geometry/shape.js";
import { readHexWkb } from "../geometry/wkb.js";
import { type Problem, problem } from "../problems/problem.js";
import { judgeCurves } from "../profiles/curve-constraints.js";
import { findProfile } from "../profiles/profiles.js";
import { storageOf } from "../profiles/storage.js";
import { boxesSql } from "./tiling.js";

const PAGE = 2000;

type Table = "feature" | "placement" | "edge";

/** A row with what it should have, and whether it has that. */
export interface Redrawn {
  table: Table;
  id: number;
  name: string;
  drawing: Drawing;
  isRight: boolean;
}

interface Stored {
  id: number;
  name: string;
  geom: string | null;
  curves: string | null;
  curved: string | null;
}

const CURVED_EDGES = `
  SELECT id FROM edge WHERE curves IS NOT NULL
  UNION SELECT abs(directed_edge) FROM feature_edge WHERE feature = ANY ($1)
  UNION SELECT abs(d.id) FROM feature_face JOIN directed_edge d USING (face) WHERE feature = ANY ($1)
  UNION SELECT abs(unnest(edges)) FROM placement WHERE curves IS NOT NULL`;

/** Of the features that come near some edges. A derived one has no say. */
const SECTIONS_NEAR = `
  SELECT (curves -> 'sections')::text AS sections FROM feature
  WHERE id = ANY (ARRAY(SELECT f.id FROM edge e JOIN feature f ON f.geom && e.geom WHERE e.id = ANY ($1) AND f.curves IS NOT NULL))
    AND layer NOT IN (SELECT name FROM layer WHERE source IS NOT NULL)
  UNION ALL SELECT (curves -> 'sections')::text FROM placement WHERE curves IS NOT NULL`;

export async function checkCurves(session: Session, dataset: DatasetRow, boxes: Box[] | undefined): Promise<Problem[]> {
  const profile = findProfile(dataset.profile);
  const findings: Problem[] = [];
  for await (const { table, name, drawing, isRight } of redrawCurves(session, dataset, boxes)) {
    const location = drawing.shape ? firstPosition(drawing.shape) : undefined;
    const message = `the curves that are stored for ${name} are not those that its line follows`;
    if (!isRight) findings.push(problem("curve-differs", message, { subjects: [name], location }));
    const broken = judgeCurves(profile, drawing.shape, name, table === "edge" || profile.storage === "free");
    findings.push(...broken.filter(({ code }) => table !== "edge" || code === "mixed-interpolations"));
  }
  return findings;
}

/** Every row that has curves or should have. */
export async function* redrawCurves(session: Session, dataset: DatasetRow, boxes?: Box[]): AsyncGenerator<Redrawn> {
  const ids = async (query: string, values: unknown[] = []): Promise<number[]> =>
    (await session.rows<{ id: number }>(`SELECT DISTINCT id FROM (${query}) q ORDER BY id`, values)).map(
      ({ id }) => id,
    );
  const near = (table: Table, condition: string): string =>
    `SELECT id FROM ${table} ${boxes ? `JOIN ${boxesSql(boxes)} ON geom && b` : ""} WHERE ${condition}`;
  const features = await ids(near("feature", "curves IS NOT NULL"));
  const work: [Table, number[]][] = [["feature", features]];
  if (storageOf(dataset).name === "planar") {
    work.push(["placement", await ids(near("placement", "curves IS NOT NULL"))]);
    const edges = await ids(CURVED_EDGES, [features]);
    work.push(["edge", boxes && edges.length > 0 ? await ids(near("edge", "id = ANY ($1)"), [edges]) : edges]);
  }
  for (const [table, all] of work) {
    for (let from = 0; from < all.length; from += PAGE) {
      const book = new CurveBook(originalDefinition(dataset), dataset);
      yield* await redrawPage(session, book, table, all.slice(from, from + PAGE));
    }
  }
}

async function redrawPage(session: Session, book: CurveBook, table: Table, ids: number[]): Promise<Redrawn[]> {
  const hex = (column: string): string => `encode(ST_AsBinary(${column}), 'hex') AS ${column}`;
  const rows = await session.rows<Stored>(
    `SELECT id, ${table === "feature" ? "layer || '/' || key" : `'${table}:' || id`} AS name, ${hex("geom")}, curves::text, ${hex("curved")} FROM ${table} WHERE id = ANY ($1)`,
    [ids],
  );
  const shapes = rows.map(({ geom }) => readHexWkb(geom)?.shape ?? null);
  let tracer: Tracer | undefined;
  if (table === "edge") {
    const pool = (await session.rows<{ sections: string | null }>(SECTIONS_NEAR, [ids])).flatMap(
      ({ sections }): Section[] => JSON.parse(sections ?? "[]"),
    );
    tracer = new Tracer(
      book,
      book.within(
        pool,
        shapes.reduce((box, shape) => growBox(box, shapeBox(shape)), emptyBox()),
      ),
    );
  }
  return rows.map(({ id, name, curves, curved }, i) => {
    const [shape, record] = [shapes[i], JSON.parse(curves ?? "null")];
    const drawing = tracer
      ? drawingOf(shape, tracer)
      : ownDrawing(shape && { ...shape, sections: record?.sections }, book);
    const json = (arcs: Shape | undefined): unknown => (arcs ? [toGeoJson(arcs), measuresOf(arcs)] : null);
    const isRight = agree(
      [drawing.curves ?? null, json(drawing.curved)],
      [record, json(readHexWkb(curved)?.shape)],
      book.grid.resolution,
    );
    return { table, id, name, drawing, isRight };
  });
}

/** GeoJSON has none. A missing one is null, since NaN agrees with nothing. */
const measuresOf = (shape: Shape): unknown =>
  [...shape.lines, ...shape.polygons.flat()].map(({ m = [] }) =>
    m.map((value) => (Number.isNaN(value) ? null : value)),
  );

/** Sines differ in their last digit from one machine to another, and a small difference of sizes keeps few digits. */
function agree(due: unknown, stored: unknown, margin: number): boolean {
  if (typeof due === "number" && typeof stored === "number") return Math.abs(due - stored) <= margin;
  if (typeof due !== "object" || typeof stored !== "object" || !due || !stored) return due === stored;
  const members = Object.entries(due).filter(([, value]) => value !== undefined);
  return (
    members.length === Object.keys(stored).length &&
    members.every(([name, value]) =>
      agree(
        value,
        Reflect.get(stored, name),
        name.startsWith("extra") ? 1e-6 + Math.abs(value) / 1000 : Math.max(margin, 1e-9),
      ),
    )
  );
}
