/** Finds the row of `spatial_ref_sys` that a text means. Names and numbers propose a few, and the database's PROJ decides. */
import { CRS_COLUMNS, isProjFailure, isRecoverable, projNameOf, publicCodeOf, textOf } from "../../db/crs-rows.js";
import type { CrsRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { isAlike, likenessOf, sameEllipsoid } from "../../geometry/crs/datums.js";
import { type CrsDefinition, DEGREE, nameKey, parseCrs } from "../../geometry/crs/definition.js";
import { DEPRECATED } from "../../geometry/crs/epsg-tables.js";
import { withoutShift } from "../../geometry/crs/text.js";
import { fromMetres } from "../../geometry/reach.js";
import type { Position } from "../../geometry/shape.js";

/** In metres: what is the same place. Wordings round their constants differently, which moves a point by millimetres. */
const SAME_PLACE = 0.01;
/** In metres: how far the shift to WGS 84 in a text may be from that of the code which the text gives itself. Editions of EPSG differ so. */
const SAME_SHIFT = 1;
const MOST_CANDIDATES = 5;

let deprecated: Set<string> | undefined;

export function isDeprecated(code: number): boolean {
  deprecated ??= new Set(DEPRECATED.split(/\s+/));
  return deprecated.has(String(code));
}

/** `stated` are the rows of the codes that the text gives itself, and `sample` some positions of its data. */
export async function matchText(
  session: Session,
  text: string,
  definition: CrsDefinition,
  stated: CrsRow[],
  sample: readonly Position[],
): Promise<CrsRow | undefined> {
  const twins = await session.db
    .selectFrom("spatial_ref_sys")
    .select(CRS_COLUMNS)
    .where((eb) => eb.or([eb("srtext", "=", text), eb("srtext", "is", null).and("proj4text", "=", text)]))
    .orderBy("srid")
    .execute();
  const trial = new Trial(session, text, definition, probesOf(definition, sample));
  for (const row of stated) if (row.srtext === text || (await trial.agreesWith(row, SAME_SHIFT))) return row;
  // A row with this very text comes first, unless an import has added it: an earlier release may have missed its code.
  if (twins[0]?.auth_name) return twins[0];
  for (const row of await propose(session, definition))
    if ((publicCodeOf(row) || twins.length === 0) && (await trial.agreesWith(row, SAME_PLACE))) return row;
  return twins[0];
}

/** Positions of the data, and others 100 km from them, since near their origin all projections look alike. */
function probesOf({ kind, unit, parameters }: CrsDefinition, sample: readonly Position[]): Position[] {
  const origin = (axis: RegExp): number => parameters.find(({ name }) => axis.test(name))?.value ?? 0;
  const limit = kind === "geographic" ? [(360 * DEGREE) / unit, (90 * DEGREE) / unit] : [1e8 / unit, 1e8 / unit];
  const possible = sample.filter(([x, y]) => Math.abs(x) <= limit[0] && Math.abs(y) <= limit[1]);
  const points: Position[] = possible.length > 0 ? possible : [[origin(/easting/i), origin(/northing/i)]];
  const step = kind === "geographic" ? 1 : 100_000 / unit;
  const inwards = (value: number): number => (value > 0 ? value - step : value + step);
  return points.flatMap(([x, y]): Position[] => [
    [x, y],
    [inwards(x), inwards(y)],
  ]);
}

const numbersOf = ({ parameters, unit }: CrsDefinition): number[] => [
  ...new Set([...parameters.map(({ value }) => Math.abs(value)), unit].filter((value) => value !== 0 && value !== 1)),
];

/** Of all the words in two names, the share that is in both. It tells apart systems that differ in nothing but their names. */
function shareOfWords(a: string, b: string): number {
  const [own, other] = [a, b].map((name) => new Set(name.toLowerCase().match(/[a-z]+|\d+/g)));
  return [...own].filter((word) => other.has(word)).length / (new Set([...own, ...other]).size || 1);
}

/** The likeliest systems of two dimensions on the same datum, in the order of preference. */
async function propose(session: Session, given: CrsDefinition): Promise<CrsRow[]> {
  const rows = await session.db
    .selectFrom("spatial_ref_sys")
    .select(CRS_COLUMNS)
    .where("srtext", "like", `%,${Math.floor(given.semiMajorAxis / 10)}%`)
    .where("srtext", given.kind === "projected" ? "like" : "not like", "%PROJC%")
    .orderBy("srid")
    .execute();
  const numbers = numbersOf(given);
  const lacking = (a: number[], b: number[]): number => a.filter((x) => !b.some((y) => isAlike(x, y))).length;
  const candidates = rows.flatMap((row) => {
    const own = parseCrs(row.srtext ?? "");
    if (!own || own.kind !== given.kind || own.heights || !sameEllipsoid(given, own)) return [];
    // A datum without a name is none that has a code, but it may be that of another custom system.
    const areNameless = !publicCodeOf(row) && given.datum.names.length + own.datum.names.length === 0;
    if (likenessOf(given.datum, own.datum) === 0 && !areNameless) return [];
    const isNamesake = nameKey(own.name) === nameKey(given.name);
    const distance = lacking(numbers, numbersOf(own)) + lacking(numbersOf(own), numbers);
    const demerit =
      (row.auth_name === "EPSG" ? 0 : 8) +
      (2 - likenessOf(given.datum, own.datum)) * 4 +
      (isDeprecated(row.srid) || /deprecated|\((N-E|E-N|lon-lat)\)/.test(own.name) ? 2 : 0) +
      (isNamesake ? 0 : 1 - shareOfWords(given.name, own.name) / 2);
    return [{ row, distance: isNamesake ? 0 : distance, demerit }];
  });
  return candidates
    .sort((a, b) => a.distance - b.distance || a.demerit - b.demerit)
    .slice(0, MOST_CANDIDATES)
    .sort((a, b) => Math.floor(a.demerit / 4) - Math.floor(b.demerit / 4))
    .map(({ row }) => row);
}

/** Has PROJ place the same coordinates by a text and by rows. */
class Trial {
  private onEarth: Promise<Position[] | undefined> | undefined;

  constructor(
    private readonly session: Session,
    private readonly text: string,
    private readonly definition: CrsDefinition,
    private readonly probes: Position[],
  ) {}

  /** `leeway` is how many metres a shift in the text may be off. */
  async agreesWith(row: CrsRow, leeway: number): Promise<boolean> {
    const [name, text] = [projNameOf(row), textOf(row)];
    const hasCode = name !== text;
    // By way of WGS 84 two wordings could part, since PROJ picks a shift by the area of use, which only one may have.
    if (!this.definition.hasShift) return (hasCode || !parseCrs(text)?.hasShift) && this.staysPut(this.text, name);
    const gap = await this.gapOnEarth(text);
    return gap <= SAME_PLACE || (hasCode && gap <= leeway && this.staysPut(withoutShift(this.text), name));
  }

  /** In metres, the furthest that another definition puts a probe from where the text does. */
  private async gapOnEarth(other: string): Promise<number> {
    this.onEarth ??= this.move(this.text, "EPSG:4326");
    const here = await this.onEarth;
    const there = here && (await this.move(other, "EPSG:4326"));
    if (!here || !there) return Infinity;
    const gaps = here.map(([x, y], i) => {
      const east = x - there[i][0] - 360 * Math.round((x - there[i][0]) / 360);
      return Math.hypot(east * Math.cos(y * DEGREE), y - there[i][1]);
    });
    return Math.max(...gaps) * DEGREE * this.definition.semiMajorAxis;
  }

  private async staysPut(from: string, to: string): Promise<boolean> {
    const most = fromMetres({ definition: this.definition }, SAME_PLACE);
    const moved = await this.move(from, to);
    return !!moved?.every(([x, y], i) => Math.hypot(x - this.probes[i][0], y - this.probes[i][1]) <= most);
  }

  /** Undefined if PROJ cannot read a definition, or has no place for a probe. */
  private async move(from: string, to: string): Promise<Position[] | undefined> {
    let moved: Position[] | undefined;
    await this.session.attempt(
      async () => {
        const rows = await this.session.rows<{ x: number; y: number }>(
          "SELECT ST_X(geom) AS x, ST_Y(geom) AS y FROM ST_DumpPoints(ST_Transform(ST_GeomFromText($1), $2::text, $3::text))",
          [`LINESTRING(${this.probes.map((probe) => probe.join(" "))})`, from, to],
        );
        moved = rows.map(({ x, y }) => [x, y]);
      },
      (error) => isProjFailure(error) && isRecoverable(error),
    );
    return moved;
  }
}
