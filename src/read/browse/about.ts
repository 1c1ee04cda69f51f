/** What a person reads off one feature: its true size, and its neighbours with their values. */
import { crsOfSrid } from "../../catalog/crs/systems.js";
import type { Session } from "../../db/session.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { excessOf } from "../../geometry/curves/measure.js";
import { traceShape } from "../../geometry/curves/record.js";
import type { Section } from "../../geometry/curves/segment.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import { readWkb, viewOf } from "../../geometry/wkb.js";
import { is3d } from "../../profiles/profiles.js";
import { storageOf } from "../../profiles/storage.js";
import { storableText } from "../../values/storable-text.js";
import type { Known } from "../maps/known.js";
import { VALUES, type Values } from "./values.js";

const SIZES = ["area", "perimeter", "length", "volume"] as const;

/** A size is there only if the feature has it. */
export interface About extends Partial<Record<(typeof SIZES)[number], number>> {
  neighbors: { feature: string; length: number; area?: number; values: Values }[];
  /** How many there are, also past the limit. */
  neighborCount: number;
}

type Row = Record<(typeof SIZES)[number], number | null> & { sections: Section[] | null; wkb: Buffer | null };

export async function readAbout(session: Session, dataset: Known, name: string, limit: number): Promise<About> {
  const [row] = await session.rows<Row>(
    `SELECT area, length, ${is3d(dataset) ? "volume_of(f.geom) AS volume" : "length_of(ST_Boundary(ST_CollectionExtract(f.geom, 3))) AS perimeter"},
       curves -> 'sections' AS sections, CASE WHEN curves IS NOT NULL THEN ST_AsBinary(ST_Force2D(f.geom)) END AS wkb
     FROM feature f JOIN feature_curve c USING (id) WHERE id = (SELECT _find_feature($1))`,
    [storableText(name)],
  );
  if (row.perimeter) row.perimeter += await extraPerimeter(session, dataset, row);
  const sizes = SIZES.filter((size) => row[size]).map((size) => [size, row[size]]);
  return { ...Object.fromEntries(sizes), ...(await readNeighbors(session, dataset, name, limit)) };
}

/** What the curves of its rings are longer than their lines. A feature's row holds that only for its lines. */
async function extraPerimeter(session: Session, dataset: Known, { sections, wkb }: Row): Promise<number> {
  const shape = wkb && readWkb(viewOf(wkb))?.shape;
  if (!shape || !sections) return 0;
  const book = new CurveBook((await crsOfSrid(session, dataset.srid)).definition, dataset);
  const runs = traceShape({ ...shape, lines: [], sections }, new Tracer(book, sections), false);
  return [...runs]
    .flatMap(([ring, own]) => own.map((run) => excessOf(ring, run, book.isGeographic ? book.earth : undefined)[0]))
    .reduce((sum, excess) => sum + excess, 0);
}

async function readNeighbors(session: Session, dataset: Known, name: string, limit: number): Promise<About> {
  if (is3d(dataset) && !storageOf(dataset).hasPrimitives) return { neighbors: [], neighborCount: 0 };
  const rows = await session.rows<About["neighbors"][number] & { count: number }>(
    `SELECT n.*, (SELECT ${VALUES} FROM feature WHERE id = (SELECT _find_feature(n.feature))) AS values
     FROM (SELECT *, count(*) OVER () AS count FROM neighbors($1) LIMIT ${limit}) n`,
    [storableText(name)],
  );
  return {
    neighbors: rows.map(({ feature, length, area, values }) => ({ feature, length, area, values })),
    neighborCount: rows[0]?.count ?? 0,
  };
}
