/** Survey input and its reports. */
import { type AreaChange, type Misclosure, TRAVERSE } from "../../requests/survey.js";
import * as Type from "../../requests/typebox.js";
import { type Members, number } from "./parts.js";

const numberOrNull = (description: string) => Type.Union([number, Type.Null()], { description });

export const SURVEY_SCHEMAS = {
  Traverse: Type.Object(TRAVERSE),
  Misclosure: Type.Object({
    operation: Type.Integer({ description: "The number of the operation that has the traverse, from 1." }),
    misclosure: number,
    east: number,
    north: number,
    length: number,
    ratio: numberOrNull("It closes to 1 in so many. Null if it closes exactly."),
  } satisfies Members<Misclosure>),
  AreaChange: Type.Object({
    feature: Type.String(),
    before: numberOrNull("Null for a new feature."),
    after: numberOrNull("Null for one that is gone."),
  } satisfies Members<AreaChange>),
};
