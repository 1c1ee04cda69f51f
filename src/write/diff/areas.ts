import { areaOf } from "../../geometry/curves/area.js";
import type { AreaChange } from "../../requests/survey.js";
import type { Difference } from "./difference.js";

/** The areas that the operations have asked to be reported, in the order in which the features were made. */
export function areasOf(difference: Difference): AreaChange[] {
  const { buffer } = difference;
  const { identities, frame } = buffer;
  const areaWhen = (id: number, when: "original" | "find"): number | null => {
    const shape = identities[when](id) && buffer.withHeightsAndCurves(id, when);
    return shape ? areaOf(frame.shapeToWorld(shape), frame.book) : null;
  };
  return [...buffer.measured]
    .sort((a, b) => a - b)
    .flatMap((id) => {
      const identity = identities.find(id) ?? identities.original(id);
      if (!identity?.layer) return [];
      return { feature: difference.nameOf(identity), before: areaWhen(id, "original"), after: areaWhen(id, "find") };
    });
}
