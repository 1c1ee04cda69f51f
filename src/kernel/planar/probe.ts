/** What a search looks along: a segment, or a point. */
export class Probe {
  /** Its box, grown by its margin. */
  west = 0;
  south = 0;
  east = 0;
  north = 0;
  /** Its middle, and the way from there to its end. */
  private x = 0;
  private y = 0;
  private dx = 0;
  private dy = 0;
  private slack = 0;

  /** A box that is within `margin` of it counts as met. */
  set(ax: number, ay: number, bx: number, by: number, margin: number): this {
    this.west = Math.min(ax, bx) - margin;
    this.south = Math.min(ay, by) - margin;
    this.east = Math.max(ax, bx) + margin;
    this.north = Math.max(ay, by) + margin;
    this.x = (ax + bx) / 2;
    this.y = (ay + by) / 2;
    this.dx = (bx - ax) / 2;
    this.dy = (by - ay) / 2;
    this.slack = margin + lossOn(Math.abs(ax) + Math.abs(ay) + Math.abs(bx) + Math.abs(by));
    return this;
  }

  get isUpright(): boolean {
    return this.dx === 0 || this.dy === 0;
  }

  /** Whether it may meet the box at `boxes[at]`, whose first axis runs along the unit vector (ux, uy). */
  mayMeet(boxes: Float64Array, at: number, ux = 1, uy = 0): boolean {
    const width = boxes[at + 2] - boxes[at];
    const height = boxes[at + 3] - boxes[at + 1];
    const slack = this.slack + lossOn(width + height);
    const y = this.y * ux - this.x * uy - (boxes[at + 1] + boxes[at + 3]) / 2;
    const dy = this.dy * ux - this.dx * uy;
    if (Math.abs(y) > height / 2 + slack + Math.abs(dy)) return false;
    const x = this.x * ux + this.y * uy - (boxes[at] + boxes[at + 2]) / 2;
    const dx = this.dx * ux + this.dy * uy;
    if (Math.abs(x) > width / 2 + slack + Math.abs(dx)) return false;
    return !(Math.abs(x * dy - y * dx) > (width / 2 + slack) * Math.abs(dy) + (height / 2 + slack) * Math.abs(dx));
  }
}

/** Far more than a few operations on doubles of this size can lose. It only ever lets more through to an exact test. */
export const lossOn = (size: number): number => size * 2 ** -46;
