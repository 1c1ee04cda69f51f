/** Tells whether alterations lie in the areas of some grants. */
import { groundSql } from "../../catalog/users/ground.js";
import type { Session } from "../../db/session.js";
import { type Box, boxOf, emptyBox, growBox } from "../../geometry/box.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { emptyShape, type Path, type Position } from "../../geometry/shape.js";
import { toWkb } from "../../geometry/wkb.js";
import { reachesOf } from "../../kernel/patch/reaches.js";
import { grow } from "../../kernel/patch/zones.js";
import type { Alteration } from "./alteration.js";
import { creepSql } from "./creep.js";

/** Some features' ground, as a changeset left it, and the author who works in it. */
export interface Territory {
  areas: number[];
  asOf: number;
  author: string;
}

/** `feature` is the id of a stored one. */
export interface Altered {
  alteration: Alteration;
  feature?: number;
}

/**
 * Only the part of the areas in a window round the alterations is worked on. An enclave is a piece of the window that is
 * not theirs and does not reach its rim: an outline can go round it without entering it.
 */
const OUTSIDE = `
  WITH frame AS (SELECT ST_MakeEnvelope($3, $4, $5, $6) AS box),
  own AS MATERIALIZED (
    SELECT coalesce(ST_Union(ST_Buffer(ST_CollectionExtract(ST_Intersection(${groundSql("area.geom")}, box), 3),
      $7::float8 + CASE WHEN curves IS NULL THEN 0 ELSE $8::float8 END, 'quad_segs=2')), 'POLYGON EMPTY') AS ground
    FROM frame, _state_as_of($2) area WHERE area.id = ANY ($1::bigint[])),
  redrawn AS (
    SELECT owner, feature, ST_GeomFromWKB(wkb) AS sides, slack
    FROM unnest($12::integer[], $13::bigint[], $14::bytea[], $15::float8[]) given (owner, feature, wkb, slack)),
  found AS (
    (${creepSql("$1::bigint[]", "$11::text")})
    UNION ALL
    SELECT owner, ST_PointOnSurface(ST_Difference(piece, ground)) AS point
    FROM own, unnest($9::integer[], $10::bytea[]) given (owner, wkb), ST_GeomFromWKB(wkb) piece WHERE NOT ST_Covers(ground, piece)
    UNION ALL
    SELECT NULL, ST_PointOnSurface(rest.geom) FROM own, frame, ST_Dump(ST_Difference(box, ground)) rest
    WHERE ST_ContainsProperly(box, rest.geom))
  SELECT owner, ST_X(point) AS x, ST_Y(point) AS y FROM found WHERE NOT ST_IsEmpty(point)`;

/** For each alteration, a position of it that is not in the territory, if there is one. All are in the dataset's coordinates. */
export async function findTrespasses(
  session: Session,
  book: CurveBook,
  { areas, asOf, author }: Territory,
  altered: readonly Altered[],
): Promise<(Position | undefined)[]> {
  // What is within reach of a boundary joins it, and a corner on a true curve lies beside its samples.
  const margin = 1.5 * reachesOf(book, 0).minReach * book.grid.resolution;
  const alterations = altered.map(({ alteration }) => alteration);
  const pieces = alterations.flatMap((alteration, owner) => piecesOf(alteration).map((wkb) => ({ owner, wkb })));
  const paths = alterations.flatMap(({ stretches, points, redrawn }) => stretches.concat(points, redrawn?.sides ?? []));
  const box = paths.reduce<Box>((all, path) => growBox(all, boxOf(path)), emptyBox());
  const rows = await session.rows<{ owner: number | null; x: number; y: number }>(OUTSIDE, [
    ...[areas, asOf, ...grow(box, 100 * (margin + book.reach)), margin, book.reach],
    ...[pieces.map(({ owner }) => owner), pieces.map(({ wkb }) => wkb)],
    ...[author, ...redrawnColumnsOf(altered)],
  ]);
  const found = new Map(rows.map(({ owner, x, y }): [number | null, Position] => [owner, [x, y]]));
  const enclaves = rows.flatMap(({ owner, x, y }): Position[] => (owner === null ? [[x, y]] : []));
  return alterations.map(
    ({ takes }, owner) => found.get(owner) ?? enclaves.find((at) => around(at, 4 * margin).every(takes)),
  );
}

/** No sliver that rounding has left beside a side holds all three. */
const around = ([x, y]: Position, radius: number): Position[] => [
  [x - radius, y - radius],
  [x + radius, y - radius],
  [x, y + radius],
];

const hasLength = ([x1, y1, x2, y2]: Path): boolean => x1 !== x2 || y1 !== y2;

const linesWkb = (lines: Path[]): Buffer => toWkb({ ...emptyShape("MultiLineString"), lines });

function redrawnColumnsOf(altered: readonly Altered[]): unknown[][] {
  const rows = altered.flatMap(({ feature, alteration: { redrawn } }, owner) => {
    const sides = redrawn?.sides.filter(hasLength) ?? [];
    return feature !== undefined && sides.length > 0 ? [[owner, feature, linesWkb(sides), redrawn?.slack]] : [];
  });
  return [0, 1, 2, 3].map((column) => rows.map((row) => row[column]));
}

function piecesOf({ stretches, points }: Alteration): Buffer[] {
  const lines = stretches.filter(hasLength);
  const dots = points.concat(stretches.filter((one) => !hasLength(one)).map(([x, y]) => [x, y]));
  return [
    ...(lines.length > 0 ? [linesWkb(lines)] : []),
    ...(dots.length > 0 ? [toWkb({ ...emptyShape("MultiPoint"), points: dots })] : []),
  ];
}
