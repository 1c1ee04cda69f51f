/**
 * The coordinates in which a 3D dataset decides what is planar and what meets, and its sizes.
 *
 * With one unit on all three axes, those are its own. In degrees, heights are scaled to about that unit, by a power of two so
 * that no digit is lost. A wall over a straight side and a level ceiling are then planar. Sizes are in metres on the
 * ellipsoid, whatever the height: a prism's volume is the area of its footprint times its height.
 */
import type { CrsDefinition } from "../crs/definition.js";
import { Grid } from "../grid.js";
import { type Body, mapBody } from "./body.js";
import { areaOf, areaVector, type Facet, forEachSide, type Shell, volumeOf } from "./facet.js";
import { type Box3, between, box3Of, distance, dot, meanOf, minus, norm, plus, unit, type Vec } from "./vector.js";

/** Gauss's three points on a segment, as shares of it and weights. */
const ON_SEGMENT = [-1, 0, 1].map((i) => [0.5 + i * Math.sqrt(0.15), i === 0 ? 8 / 18 : 5 / 18]);

/** Radon's seven points in a triangle, as shares of two of its sides and weights. */
const IN_TRIANGLE = [
  [1 / 3, 1 / 3, 9 / 40],
  ...[-1, 1].flatMap((sign) => {
    const [near, weight] = [(6 + sign * Math.sqrt(15)) / 21, (155 + sign * Math.sqrt(15)) / 1200];
    return [
      [near, near, weight],
      [near, 1 - 2 * near, weight],
      [1 - 2 * near, near, weight],
    ];
  }),
];

const MICROMETRES = new Grid(1e-6);

export class SpaceFrame {
  /** What heights are multiplied by. */
  readonly scale: number;
  /** Only in degrees: the ellipsoid's equatorial radius in metres to a degree, its squared eccentricity, and the two units. */
  readonly earth?: { radius: number; eccentricity: number; radians: number; metres: number };

  constructor(crs?: CrsDefinition) {
    if (crs?.kind === "geographic") {
      const flattening = 1 / (crs.inverseFlattening || Infinity);
      const [radius, eccentricity] = [crs.semiMajorAxis * crs.unit, flattening * (2 - flattening)];
      this.earth = { radius, eccentricity, radians: crs.unit, metres: crs.heights?.unit ?? 1 };
    }
    this.scale = this.earth ? 2 ** Math.round(Math.log2(this.earth.metres / this.earth.radius)) : 1;
  }

  readonly into = ([x, y, z]: Vec): Vec => [x, y, z * this.scale];

  readonly outOf = ([x, y, z]: Vec): Vec => [x, y, z / this.scale];

  bodyInto(body: Body): Body {
    return this.earth ? mapBody(body, once(this.into)) : body;
  }

  bodyOutOf(body: Body): Body {
    return this.earth ? mapBody(body, once(this.outOf)) : body;
  }

  /** A height in the frame, rounded as the dataset's computed ones are. */
  roundHeight(z: number, grid: Grid): number {
    return this.earth ? MICROMETRES.round(z / this.scale) * this.scale : grid.round(z);
  }

  /** This and all that follow take the dataset's coordinates. `margin` is in the frame. */
  boxOf(points: Iterable<Vec>, margin: number): Box3 {
    return this.widened(box3Of(points), margin);
  }

  widened(box: Box3, margin: number): Box3 {
    return box.map((value, i) => value + (i < 3 ? -margin : margin) / (i % 3 === 2 ? this.scale : 1)) as Box3;
  }

  readonly distance = (a: Vec, b: Vec): number => {
    if (!this.earth) return distance(a, b);
    const [x, y, z] = minus(b, a);
    return ON_SEGMENT.reduce((sum, [share, weight]) => {
      const [east, north, up] = this.metresAt(between(a, b, share)[1]);
      return sum + weight * norm([x * east, y * north, z * up]);
    }, 0);
  };

  length(line: readonly Vec[]): number {
    return line.reduce((sum, at, i) => sum + this.distance(line[i - 1] ?? at, at), 0);
  }

  area(facet: Facet): number {
    if (!this.earth) return areaOf(facet);
    const whole = facet.map(areaVector).reduce(plus);
    const stretched = ([x, y, z]: Vec, [east, north, up]: Vec): Vec => [
      x * north * up,
      y * east * up,
      z * east * north,
    ];
    return this.integral(facet, (_, part, metres) => dot(stretched(part, metres), unit(stretched(whole, metres))));
  }

  /** Negative if its normals point inwards. */
  volume(shell: Shell): number {
    if (!this.earth) return volumeOf(shell);
    const floor = shell[0]?.[0][0][2];
    return this.integral(shell.flat(), (at, part, [east, north, up]) => (at[2] - floor) * up * part[2] * east * north);
  }

  /** Over the fans of some rings. `part` is the area vector of the triangle that a point is in. */
  private integral(rings: Facet, valueAt: (at: Vec, part: Vec, metres: Vec) => number): number {
    let sum = 0;
    for (const ring of rings) {
      const middle = meanOf(ring);
      forEachSide(ring, (a, b) => {
        const part = areaVector([middle, a, b]);
        for (const [p, q, weight] of IN_TRIANGLE) {
          const at = plus(between(middle, a, p), minus(between(middle, b, q), middle));
          sum += weight * valueAt(at, part, this.metresAt(at[1]));
        }
      });
    }
    return sum;
  }

  /** To a unit of each axis. */
  metresAt(latitude: number): Vec {
    if (!this.earth) return [1, 1, 1];
    const { radius, eccentricity, radians, metres } = this.earth;
    const w = Math.sqrt(1 - eccentricity * Math.sin(latitude * radians) ** 2);
    return [(radius * Math.cos(latitude * radians)) / w, (radius * (1 - eccentricity)) / w ** 3, metres];
  }
}

/** So that what was one object stays one. */
export function once(map: (at: Vec) => Vec): (at: Vec) => Vec {
  const known = new Map<Vec, Vec>();
  return (at) => known.get(at) ?? (known.set(at, map(at)).get(at) as Vec);
}

/** That of a dataset with one unit on all axes. */
export const PLAIN_FRAME = new SpaceFrame();
