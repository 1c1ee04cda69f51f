/** Makes small data go the way of large data, until the test ends. */
import { onTestFinished } from "vitest";
import { SIZES } from "../../src/bulk/sizes.js";
import { PIECE } from "../../src/intake/source.js";

const USUAL = structuredClone({ SIZES, PIECE });

/** A first import gets tiles and pieces of about `vertices`, and an addition groups of `groupBytes`. What is left out is as usual. */
export function divideInto({ vertices, groupBytes, mostOnSeam = 1 } = {}) {
  const reset = () => {
    Object.assign(SIZES, USUAL.SIZES);
    Object.assign(PIECE, USUAL.PIECE);
  };
  reset();
  onTestFinished(reset);
  if (groupBytes) SIZES.groupBytes = groupBytes;
  if (!vertices) return;
  Object.assign(SIZES, { tile: { perRoot: 0, least: vertices, most: vertices }, mostOnSeam });
  PIECE.bytes = 16 * vertices;
}
