/** Sums up what each feature gains and loses by a cleaning. */
import type { Position } from "../../geometry/shape.js";
import { type Problem, problem } from "../../problems/problem.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { CleanedAreas } from "./areas.js";
import { type Awards, changedBy } from "./award.js";
import type { LineFix } from "./lines.js";

export interface FeatureChange {
  feature: string;
  measure: "area" | "length";
  before: number;
  gained: number;
  lost: number;
}

export interface CleanReport {
  cleaned: { overlaps: number; gaps: number; overshoots: number; undershoots: number };
  /** The largest change for its size first. */
  changes: FeatureChange[];
  /** The gaps that stay. */
  enclaves: { area: number; location: Position }[];
  /** The overlaps that stay because removing them would erase a feature, the largest first. */
  unresolved: { features: string[]; area: number; location: Position }[];
  warnings: Problem[];
}

/** One gain of one feature, or with a negative `by` a loss. */
interface Step {
  id: number;
  measure: FeatureChange["measure"];
  by: number;
  location: Position;
}

/** With the place of its largest step. */
type Located = FeatureChange & { location: Position };

const LARGE = 0.01;

const shareOf = ({ gained, lost, before }: FeatureChange): number => (gained + lost) / before;

/** Requires: the buffer has not been written. */
export async function describeCleaning(
  buffer: EditBuffer,
  { awards, enclaves, shared }: CleanedAreas,
  fixes: LineFix[],
): Promise<CleanReport> {
  const changes = (await sumUp(buffer, stepsOf(awards, fixes))).sort((a, b) => shareOf(b) - shareOf(a));
  const overlaps = [...awards.keys()].filter(({ cover }) => cover.length > 0).length;
  const overshoots = fixes.filter(({ kind }) => kind === "overshoot").length;
  return {
    cleaned: { overlaps, gaps: awards.size - overlaps, overshoots, undershoots: fixes.length - overshoots },
    changes: changes.map(({ location: _location, ...change }) => change),
    enclaves: enclaves.map(({ area, location }) => ({ area, location })).sort((a, b) => b.area - a.area),
    unresolved: await listUnresolved(buffer, shared),
    warnings: changes.filter((change) => shareOf(change) > LARGE).map(largeChange),
  };
}

/** One entry for each set of features, placed in the largest region that they share. */
async function listUnresolved({ session }: EditBuffer, shared: Awards): Promise<CleanReport["unresolved"]> {
  const rows = await session.rows<{ id: number; name: string }>(
    "SELECT id, layer || '/' || key AS name FROM feature WHERE id = ANY ($1)",
    [[...shared.values()].flat()],
  );
  const names = new Map(rows.map(({ id, name }) => [id, name]));
  const overlaps = new Map<string, CleanReport["unresolved"][number]>();
  for (const [{ area, location }, ids] of [...shared].sort(([a], [b]) => b.area - a.area)) {
    const overlap = overlaps.get(String(ids)) ?? { features: ids.map((id) => names.get(id) ?? ""), area: 0, location };
    overlap.area += area;
    overlaps.set(String(ids), overlap);
  }
  return [...overlaps.values()].sort((a, b) => b.area - a.area);
}

function stepsOf(awards: Awards, fixes: LineFix[]): Step[] {
  const ofAreas = [...awards].flatMap(([region, winners]) => {
    const { area, location } = region;
    return changedBy(region, winners).map(
      (id): Step => ({ id, measure: "area", by: winners.includes(id) ? area : -area, location }),
    );
  });
  const ofLines = fixes.map(({ dangle, kind, length }): Step => {
    return { id: dangle.feature, measure: "length", by: kind === "overshoot" ? -length : length, location: dangle.at };
  });
  return [...ofAreas, ...ofLines];
}

async function sumUp(buffer: EditBuffer, steps: Step[]): Promise<Located[]> {
  const sizes = await buffer.session.rows<{ id: number; area: number; length: number }>(
    "SELECT id, area_of(geom) AS area, length_of(ST_CollectionExtract(geom, 2)) AS length FROM feature WHERE id = ANY ($1)",
    [steps.map(({ id }) => id)],
  );
  const sizeOf = new Map(sizes.map((size) => [size.id, size]));
  const changes = new Map<string, Located>();
  for (const { id, measure, by, location } of steps.sort((a, b) => Math.abs(b.by) - Math.abs(a.by))) {
    const [feature, before] = [buffer.nameOf(id) ?? "", sizeOf.get(id)?.[measure] ?? 0];
    const change = changes.get(`${id} ${measure}`) ?? { feature, measure, before, gained: 0, lost: 0, location };
    change[by > 0 ? "gained" : "lost"] += Math.abs(by);
    changes.set(`${id} ${measure}`, change);
  }
  return [...changes.values()];
}

function largeChange(change: Located): Problem {
  const { feature, measure, location } = change;
  const message = `${Number((100 * shareOf(change)).toPrecision(3))}% of the ${measure} of ${feature} changes`;
  return problem("large-change", message, { subjects: [feature], location });
}
