/** Takes all portions of an import through the screen. */

import { turnOf } from "../../catalog/crs/transform.js";
import { Records } from "../../files/records.js";
import { ShapeList } from "../../geometry/shape-list.js";
import type { KeyedFeature, KeyedPortion } from "../../intake/keys.js";
import { type Problem, problem, refuseErrors, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { Screen, type Screening } from "./screening.js";

/** Each portion in the dataset's coordinates. For a 3D dataset, whose features are judged together, there is just one. */
export async function* fitPortions(portions: Iterable<KeyedPortion>, screening: Screening): AsyncGenerator<Screen> {
  const { targetCrs, is3d, skipped } = screening;
  const turn = turnOf(targetCrs.target);
  // Where foreign features go near the antimeridian depends on all of them.
  const mustWait = turn !== undefined && targetCrs.foreign.size > 0;
  const records = new Records();
  const waiting: (() => Screen)[] = [];
  let [isAcross, spansGreenwich, fitting] = [targetCrs.middle !== undefined, false, 0];
  async function fitted(screen: Screen): Promise<Screen> {
    await screen.fit({ isAcross, middle: spansGreenwich ? undefined : (targetCrs.middle ?? (turn ?? 0) / 2) });
    fitting += screen.count;
    return screen;
  }
  try {
    for (const portion of is3d ? [joinPortions(portions)] : portions) {
      const screen = new Screen(portion, screening);
      const found = await screen.transform();
      isAcross ||= found.isAcross;
      spansGreenwich ||= found.spansGreenwich;
      if (mustWait) waiting.push(is3d ? () => screen : screen.park(records));
      else yield await fitted(screen);
    }
    for (const resume of waiting) yield await fitted(resume());
  } finally {
    records.close();
  }
  const last = skipped.at(-1);
  // If nothing fits, the fault is in the options and not in a few features.
  if (last && fitting === 0) throw new TopostoreError(last.code, last.message, last);
}

function joinPortions(portions: Iterable<KeyedPortion>): Pick<KeyedPortion, "features" | "shapes" | "faults"> {
  const [features, shapes] = [[] as KeyedFeature[], new ShapeList()];
  for (const portion of portions) {
    for (const feature of portion.features) {
      features.push({ ...feature, shape: shapes.length });
      shapes.copy(portion.shapes, feature.shape);
    }
  }
  return { features, shapes, faults: undefined };
}

/** Once all portions are through: refuses what breaks the profile, and returns the warnings. */
export function concludeScreening({ violations, flattened }: Screening): Problem[] {
  refuseErrors(violations, `${violations[0]?.hint} To leave such features out, pass --on-invalid skip.`);
  if (flattened.length === 0) return [];
  const message = `the curves of ${listSome(flattened)} have another form in the dataset's coordinate system, and are kept as lines`;
  const hint = "To keep them, use a dataset in the file's own system.";
  return [problem("curves-flattened", message, { subjects: flattened.slice(0, 50), hint })];
}
