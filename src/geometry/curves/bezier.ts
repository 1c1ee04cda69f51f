/** Conics and splines all become a chain of rational Bézier pieces, with piece i from the parameter i to i + 1. */
import type { Course } from "./course.js";
import type { Segment } from "./segment.js";

/** x, y and z times the weight, and the weight. */
export type Control = number[];

export const toControl = ([x, y, z = Number.NaN]: number[], weight = 1): Control => [
  x * weight,
  y * weight,
  z * weight,
  weight,
];

export const mix = (a: Control, b: Control, t: number): Control => a.map((value, i) => value + t * (b[i] - value));

/** De Casteljau's scheme, with a parameter of its own for each round. */
export function blossom(piece: Control[], parameter: (round: number) => number): Control {
  let row = piece;
  for (let round = 0; row.length > 1; round++) {
    const [above, t] = [row, parameter(round)];
    row = above.slice(1).map((control, i) => mix(above[i], control, t));
  }
  return row[0];
}

export const subPiece = (piece: Control[], from: number, to: number): Control[] =>
  piece.map((_, i) => blossom(piece, (round) => (round < i ? to : from)));

const toPosition = ([x, y, z, weight]: Control): number[] => [x / weight, y / weight, z / weight];

/** Requires: the pieces have one degree and positive weights, and each starts with the control that the last ends with. */
export function bezierCourse(pieces: Control[][], marks?: number[]): Course {
  const pieceAt = (t: number): number => Math.max(0, Math.min(pieces.length - 1, Math.floor(t)));
  return {
    at: (t) => toPosition(blossom(pieces[pieceAt(t)], () => t - pieceAt(t))),
    breaks: Array.from({ length: pieces.length + 1 }, (_, i) => i),
    marks,
    part(from, to, start, end) {
      const [low, high] = [Math.min(from, to), Math.max(from, to)];
      const [first, last] = [pieceAt(low), Math.max(pieceAt(low), pieceAt(Math.ceil(high) - 1))];
      const controls = pieces
        .slice(first, last + 1)
        .map((piece, i) => subPiece(piece, i === 0 ? low - first : 0, first + i === last ? high - last : 1))
        .flatMap((piece, i) => piece.slice(Math.min(i, 1)));
      if (from > to) controls.reverse();
      const inner = controls.slice(1, -1).map((control) => toPosition(control).slice(0, 2));
      return spline(
        [start, ...inner, end],
        controls.map((control) => control[3]),
        pieces[0].length - 1,
      );
    },
  };
}

/** Only a B-spline can have weights. */
function spline(coordinates: number[][], weights: number[], degree: number): Segment {
  if (weights.every((weight) => weight === 1)) return { interpolation: "bezierSpline", coordinates, degree };
  const count = (coordinates.length - 1) / degree;
  const knots = Array.from({ length: (count + 1) * degree }, (_, i) => Math.floor(i / degree));
  return { interpolation: "bSpline", coordinates, degree, knots: [0, ...knots, count], weights };
}
