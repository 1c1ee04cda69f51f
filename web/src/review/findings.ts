/** Something to look at: a problem, an overlap or a change, in the words of a clerk and with its place. */
import type { Coordinate } from "ol/coordinate.js";
import { buffer, type Extent, getHeight, getWidth, isEmpty } from "ol/extent.js";
import type Geometry from "ol/geom/Geometry.js";
import type { Problem } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { extentOf } from "../items.js";
import { headlineOf, hintOf, sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import type { Highlights } from "./highlights.js";

export interface Finding {
  /** What the list can be filtered by. */
  kind: string;
  text: string;
  severity: "error" | "warning" | "plain";
  features: string[];
  hint?: string;
  location?: Coordinate;
  geometry?: Geometry;
}

export interface Naming {
  /** The features at each primitive. */
  holders?: Record<string, string[]>;
  /** What follows a distance in the dataset's coordinates, such as " m". */
  unit?: string;
}

/** The many features round a gap are named, but are not what is wrong. */
const MOST_SELECTED = 3;
const NOUNS: Record<string, string> = { node: "a corner of", edge: "a side of", face: "an area at" };

/** The audit speaks of primitives by number, and of distances without a unit. */
export function findingOf(problem: Problem, { holders = {}, unit = "" }: Naming = {}): Finding {
  const message = problem.message
    .replace(/(?<=comes within |dangle that is |is a sliver, )[\d.e+-]+(?= (of|long|wide))/, (size) => size + unit)
    .replace(/\b(node|edge|face):\d+/g, (subject, kind: string) =>
      holders[subject]?.length ? `${NOUNS[kind]} ${listSome(holders[subject], 4)}` : subject,
    );
  const features = problem.subjects.flatMap((subject) => (subject.includes("/") ? subject : (holders[subject] ?? [])));
  return {
    kind: headlineOf(problem),
    text: sentenceOf({ ...problem, message }),
    severity: problem.severity,
    features: [...new Set(features)],
    hint: hintOf(problem),
    location: problem.location?.slice(0, 2),
  };
}

/** Selects its features, and goes to its place, as close as they are large. */
export async function visit(workspace: Workspace, highlights: Highlights, finding: Finding): Promise<void> {
  const { location, geometry, features } = finding;
  highlights.ring(location);
  const items = await workspace.selectNamed(
    location && features.length > MOST_SELECTED ? [] : features.slice(0, MOST_SELECTED),
  );
  const box = extentOf(geometry ? [geometry] : items.map((item) => item.geometry));
  workspace.map.getView().cancelAnimations();
  workspace.show(location && !geometry ? around(location, box) : roomy(box), 0);
}

const sideOf = (box: Extent): number => (isEmpty(box) ? 0 : Math.max(getWidth(box), getHeight(box)));

const around = ([x, y]: Coordinate, box: Extent): Extent => buffer([x, y, x, y], sideOf(box) / 2);

/** With some of what lies round it. */
export const roomy = (box: Extent): Extent => (isEmpty(box) ? box : buffer(box, sideOf(box) / 4));
