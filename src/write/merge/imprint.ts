/** What a change does to one feature, in a form that is the same whatever else has happened to the feature. */
import { pathsOf, positions, type Shape } from "../../geometry/shape.js";
import { raisedIn } from "../../kernel/merge/heights.js";
import { segmentsMissing, thread } from "../../kernel/merge/threading.js";
import { ownKey } from "../../kernel/patch/own-shape.js";
import { type State, sameGeometry } from "../states.js";
import { type AreaFrame, curvesOf } from "./area-frame.js";

/** Undefined if it does nothing. Induced vertices are no part of it. */
export function imprintOf(areas: AreaFrame, base: State | undefined, target: State | undefined): object | undefined {
  const [was, is] = [base, target].map((state) => new Map(state?.properties.map(({ name, json }) => [name, json])));
  const fields = [...new Set([...was.keys(), ...is.keys()])].sort().filter((name) => was.get(name) !== is.get(name));
  const shape = shapeImprint(areas, base, target);
  if (fields.length === 0 && !shape) return undefined;
  return { shape, values: fields.map((name) => [name, was.get(name) ?? null, is.get(name) ?? null]) };
}

function shapeImprint(areas: AreaFrame, base: State | undefined, target: State | undefined): unknown[] | null {
  if (base && target ? sameGeometry(base, target) || areas.hasOnlyGainedVertices(base, target) : base === target)
    return null;
  const [before, after] = [base, target].map((state) => areas.areaOf(state));
  if (!before || !after) return [base, target].map((state) => (state ? ownKey(state) : null));
  const slack = areas.slackFor([base, target]);
  const [threaded] = thread([{ base: before, ours: after, theirs: before }], slack);
  return [
    segmentsMissing(threaded.base, threaded.ours).map(String).sort(),
    segmentsMissing(threaded.ours, threaded.base).map(String).sort(),
    ...exchanged(verticesOf(before), verticesOf(after)),
    ...exchanged(curvesOf(base), curvesOf(target)),
    [...raisedIn(after, before, slack)].map(String).sort(),
  ];
}

const verticesOf = (shape: Shape): Set<string> =>
  new Set(
    pathsOf(shape)
      .flatMap(positions)
      .map(([x, y]) => `${x} ${y}`),
  );

/** Those that have gone, and those that have come. */
const exchanged = (before: Set<string>, after: Set<string>): string[][] => [
  [...before].filter((item) => !after.has(item)).sort(),
  [...after].filter((item) => !before.has(item)).sort(),
];
