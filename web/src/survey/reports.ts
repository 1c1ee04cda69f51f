import { describeRatio } from "../../../src/geometry/survey/traverse.js";
import type { EditResult } from "../../../src/index.js";
import type { Measurer } from "../measure.js";

/** A sentence for each traverse that was closed, and for each area that was cut. */
export const surveyReports = ({ misclosures = [], areas = [] }: EditResult, measurer: Measurer): string[] => [
  ...misclosures.map(({ misclosure, ratio }) =>
    ratio === null
      ? "The traverse closes exactly."
      : `The misclosure of ${measurer.length(misclosure)}, or ${describeRatio(ratio)}, is spread over the legs.`,
  ),
  ...areas.flatMap(({ feature, after }) => (after === null ? [] : `${feature} has ${measurer.area(after)}.`)),
];
