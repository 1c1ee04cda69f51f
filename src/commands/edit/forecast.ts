/** Says where an edit will work before anything is known of the dataset, so that the call that starts it can load that too. */
import { type Box, boxOf } from "../../geometry/box.js";
import { boxesOver } from "../../kernel/patch/zones.js";
import type { GeometryInput, Operation } from "../../requests/changeset.js";
import { readGeometry } from "../../write/buffer/coordinate-frame.js";
import type { Forecast } from "../../write/open-buffer.js";

const MOST_BOXES = 16;
/** No grid reaches so far. */
const FARTHEST = 1e15;

/** Undefined unless there is just one operation, and that of a common kind. */
export function forecastOf(operations: readonly Operation[]): Forecast | undefined {
  const boxes = operations.length === 1 ? boxesOf(operations[0]) : undefined;
  const isUsable = boxes && boxes.length <= MOST_BOXES && boxes.flat().every((value) => Math.abs(value) < FARTHEST);
  return isUsable ? { operation: operations[0].op, boxes } : undefined;
}

/** The boxes of all the geometry that operations bring. */
export const placesOf = (operations: readonly Operation[]): Box[] =>
  operations
    .flatMap((one) =>
      one.op === "moveVertex" ? [boxOf([...one.at.slice(0, 2), ...one.to.slice(0, 2)])] : (boxesOf(one) ?? []),
    )
    .filter((box) => box.every((value) => Math.abs(value) < FARTHEST));

function boxesOf(operation: Operation): Box[] | undefined {
  switch (operation.op) {
    case "insert":
    case "update":
      return operation.geometry ? boxesOverInput(operation.geometry) : undefined;
    case "split":
      return operation.area === undefined ? boxesOverInput(operation.line) : undefined;
    case "moveNode":
      return [boxOf(operation.to, 0, 2)];
    case "merge":
    case "delete":
      return [];
    default:
      return undefined;
  }
}

function boxesOverInput(input: GeometryInput): Box[] | undefined {
  try {
    return boxesOver(readGeometry(input).shape);
  } catch {
    // The operation reads it again, and says what is wrong with it.
    return undefined;
  }
}
