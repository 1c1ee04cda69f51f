/** Seeded scenes of convex bodies and lines that pass through each other. Each is `{ shells, lines }`, with `place` to apply to both. */
import fc from "fast-check";
import { block, inMillimetres, moved, prism, turnedBy } from "./solids.js";

const number = (min, max, steps = 1e4) =>
  fc.noBias(fc.integer({ min: min * steps, max: max * steps })).map((n) => n / steps);
const angle = number(0, 7);
const vector = (min, max, steps?) =>
  fc.tuple(number(min, max, steps), number(min, max, steps), number(min, max, steps));

const tilted =
  (tilt, turn, [east, north, up] = [0, 0, 0]) =>
  ([x, y, z]) => {
    const [cos, sin] = [Math.cos(tilt), Math.sin(tilt)];
    return turnedBy(turn, [east, north])([x, y * cos - z * sin, y * sin + z * cos + up]);
  };

const regular = (corners, radius) =>
  Array.from({ length: corners }, (_, i) => [Math.cos, Math.sin].map((of) => radius * of((2 * Math.PI * i) / corners)));

const box = vector(1, 4).map((size) => block(...size.map((length) => -length / 2), ...size));
const column = fc
  .tuple(fc.noBias(fc.integer({ min: 3, max: 7 })), number(1, 2), number(1, 2))
  .map(([corners, radius, height]) => prism(regular(corners, radius), -height, height));
const several = (item) => fc.noBias(fc.array(item, { minLength: 2, maxLength: 5, size: "max" }));
const lines = (steps?) =>
  fc.array(fc.array(vector(-1, 5, steps), { minLength: 2, maxLength: 3 }), { minLength: 1, maxLength: 2 });

/** Each body lies as it will. */
const jumbles = fc.record({
  shells: several(
    fc
      .tuple(fc.oneof(box, column), angle, angle, angle, vector(0, 3))
      .map(([shell, spin, tilt, turn, at]) => moved(moved(shell, tilted(0, spin)), tilted(tilt, turn, at))),
  ),
  lines: lines(),
});

/** Upright, on a few levels, as airspaces are. */
const zones = fc.record({
  shells: several(
    fc
      .tuple(fc.oneof(box, column), angle, vector(0, 3), number(0, 1, 1), number(1, 2, 1))
      .map(([shell, turn, at, floor, height]) =>
        moved(shell, ([x, y, z]) => turnedBy(turn, at)([x, y, z < 0 ? floor : floor + height])),
      ),
  ),
  lines: lines(),
});

/** Boxes and lines on a small grid, where faces, edges and corners coincide, all tilted together. */
const lattices = fc
  .tuple(several(fc.tuple(vector(0, 2, 1), vector(1, 3, 1))), lines(2), angle, angle)
  .map(([boxes, paths, tilt, turn]) => ({
    shells: boxes.map(([at, size]) => block(...at, ...size)),
    lines: paths,
    pose: tilted(tilt, turn),
  }));

/** Half are rounded to millimetres, which leaves their faces uneven. */
export const scenes = (kind) =>
  fc
    .tuple({ jumbles, zones, lattices }[kind], fc.noBias(fc.boolean()))
    .map(([{ pose = (at) => at, ...scene }, isRounded]) => ({
      ...scene,
      isRounded,
      place: (origin?) => (at) => (isRounded ? inMillimetres(0, origin) : turnedBy(0, origin))(pose(at)),
    }));

export const SCENE_KINDS = ["jumbles", "zones", "lattices"];
