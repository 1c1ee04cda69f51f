import type { Complex } from "../kernel/planar/complex.js";
import { type Lot, PIECE } from "../kernel/tiles/lot.js";

/** By feature, how much of it the grid has swallowed. */
export type Losses = Map<number, "whole" | "part">;

/** By id. */
export function lossesIn(lot: Lot, complex: Complex): Losses {
  const losses: Losses = new Map();
  for (let f = 0; f < lot.length; f++) {
    const loss = lot.states.data[f] !== PIECE && complex.collapse(f);
    if (loss) losses.set(lot.ids.data[f], loss);
  }
  return losses;
}
