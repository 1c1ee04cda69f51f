/**
 * With a tolerance, a feature that comes in is bent through the corners of others. The kernel notes those as loans,
 * but they are part of its shape, and must stay when the others go.
 */
import type { Shape } from "../../geometry/shape.js";
import { straightLoans } from "../../kernel/patch/bends.js";
import { positionsOf } from "../../kernel/patch/own-shape.js";
import type { Loan } from "../../kernel/patch/rows.js";
import type { Frame } from "./frame.js";

/** The loans that a shape can do without. A curve needs its samples and its ends, and none of its other vertices. */
export function vetLoans(frame: Frame, shape: Shape | null, loans: readonly Loan[]): readonly Loan[] {
  if (!frame.hasTolerance || !shape || loans.length === 0) return loans;
  const { book, grid } = frame;
  const { sections = [] } = shape;
  const isNeeded = positionsOf(
    sections
      .flatMap(({ curve, stops }) => [
        [...book.carrierOf(curve).xy],
        stops[0].slice(1),
        stops[stops.length - 1].slice(1),
      ])
      .map((xy) => xy.map((value) => grid.toCells(value))),
  );
  const slack = frame.drift + (sections.length > 0 ? Math.ceil(grid.toCells(2 * book.reach)) : 0);
  const spare = straightLoans(
    shape,
    loans.filter(({ x, y }) => !isNeeded(x, y)),
    slack,
  );
  return spare.length < loans.length ? spare : loans;
}
