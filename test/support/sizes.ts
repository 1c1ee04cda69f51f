/** Makes small data go the way of large data, until the test ends. */
import { onTestFinished } from "vitest";
import { SIZES } from "../../src/bulk/sizes.js";
import { PORTION } from "../../src/intake/source.js";

const USUAL = structuredClone({ SIZES, PORTION });

/** A first import gets tiles and portions of about `vertices`, and an addition groups of `groupBytes`. What is left out is as usual. */
export function divideInto({ vertices, groupBytes, mostOnSeam = 1 } = {}) {
  const reset = () => {
    Object.assign(SIZES, USUAL.SIZES);
    Object.assign(PORTION, USUAL.PORTION);
  };
  reset();
  onTestFinished(reset);
  if (groupBytes) SIZES.groupBytes = groupBytes;
  if (!vertices) return;
  Object.assign(SIZES, { tile: { perRoot: 0, least: vertices, most: vertices }, mostOnSeam });
  PORTION.bytes = 16 * vertices;
}
