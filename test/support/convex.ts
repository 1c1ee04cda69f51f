/** Convex bodies, and their common parts by clipping. It shares no code with the kernel. A body is a list of rings that face outwards. */

const minus = (a, b) => a.map((value, k) => value - b[k]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const between = (a, b, share) => a.map((value, k) => value + share * (b[k] - value));
const fanOf = (ring) => ring.slice(2).map((at, i) => [ring[0], ring[i + 1], at]);
const normalOf = (ring) =>
  fanOf(ring)
    .map(([a, b, c]) => cross(minus(b, a), minus(c, a)))
    .reduce((sum, one) => sum.map((value, k) => value + one[k]));

export const volumeOf = (body) =>
  body
    .flatMap(fanOf)
    .reduce((sum, [a, b, c]) => sum + dot(minus(a, body[0][0]), cross(minus(b, a), minus(c, a))) / 6, 0);

export const areaOf = (body) => body.reduce((sum, ring) => sum + Math.hypot(...normalOf(ring)) / 2, 0);

/** What is behind the plane of a ring. */
function clipped(body, knife) {
  const normal = normalOf(knife);
  const height = (at) => dot(minus(at, knife[0]), normal);
  const cap = [];
  const kept = body.map((ring) =>
    ring.flatMap((from, i) => {
      const to = ring[(i + 1) % ring.length];
      const [a, b] = [height(from), height(to)];
      const crossing = a > 0 === b > 0 ? [] : [between(from, to, a / (a - b))];
      cap.push(...crossing);
      return a > 0 ? crossing : [from, ...crossing];
    }),
  );
  const middle = [0, 1, 2].map((k) => cap.reduce((sum, at) => sum + at[k], 0) / cap.length);
  const east = minus(knife[1], knife[0]);
  const north = cross(normal, east).map((value) => value / Math.hypot(...normal));
  const angle = (at) => Math.atan2(dot(minus(at, middle), north), dot(minus(at, middle), east));
  return [...kept, cap.sort((a, b) => angle(a) - angle(b))].filter(({ length }) => length > 2);
}

export const commonPart = (first, ...others) => others.flat().reduce(clipped, first);

/** Of a line, as a list of positions, with each face moved out by `margin`. */
export function lengthWithin(body, line, margin) {
  return line.slice(1).reduce((sum, to, i) => {
    let [low, high] = [0, 1];
    for (const ring of body) {
      const [a, b] = [line[i], to].map(
        (at) => dot(minus(at, ring[0]), normalOf(ring)) / Math.hypot(...normalOf(ring)) - margin,
      );
      if (a > 0) low = Math.max(low, b > 0 ? 1 : a / (a - b));
      else if (b > 0) high = Math.min(high, a / (a - b));
    }
    return sum + Math.max(0, high - low) * Math.hypot(...minus(to, line[i]));
  }, 0);
}
