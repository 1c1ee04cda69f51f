/** Fits a box into a picture, for the maps of reports. */
import type { Box } from "./box.js";
import type { Path, Position } from "./shape.js";

const MARGIN = 10;

export class Viewport {
  private readonly scale: number;

  /** `stretch` is how much longer a unit of y is than one of x. */
  constructor(
    private readonly box: Readonly<Box>,
    readonly width: number,
    readonly height: number,
    private readonly stretch: number,
  ) {
    const [across, high] = [box[2] - box[0], stretch * (box[3] - box[1])];
    this.scale = Math.min((width - 2 * MARGIN) / across, (height - 2 * MARGIN) / high, 1e18);
  }

  project(x: number, y: number): Position {
    const { box, scale } = this;
    return [
      this.width / 2 + scale * (x - (box[0] + box[2]) / 2),
      this.height / 2 - scale * this.stretch * (y - (box[1] + box[3]) / 2),
    ];
  }

  /** As the data of an SVG path. */
  trace(xy: Path): string {
    const points = Array.from({ length: xy.length / 2 }, (_, i) => this.project(xy[2 * i], xy[2 * i + 1]));
    const words = clip(points, -MARGIN, [this.width + MARGIN, this.height + MARGIN])
      .map((point) => point.map((value) => Number(value.toFixed(1))).join(" "))
      .filter((word, i, all) => word !== all[i - 1]);
    return words.length === 0 ? "" : `M${words.join(" ")}${words.length === 1 ? "h0" : ""}`;
  }
}

/** Cuts a path off at the sides of a frame, one after another. What is outside then runs along them. */
function clip(points: Position[], low: number, high: number[]): Position[] {
  return [0, 1, 2, 3].reduce((path, side) => {
    const [axis, bound] = [side & 1, side < 2 ? low : high[side & 1]];
    const isIn = (point: Position): boolean => (side < 2 ? point[axis] >= bound : point[axis] <= bound);
    return path.flatMap((point, i) => {
      const last = path[Math.max(0, i - 1)];
      const share = (bound - last[axis]) / (point[axis] - last[axis]);
      const crossing: Position[] =
        isIn(last) === isIn(point)
          ? []
          : [[last[0] + share * (point[0] - last[0]), last[1] + share * (point[1] - last[1])]];
      return isIn(point) ? [...crossing, point] : crossing;
    });
  }, points);
}
