/** Puts the corners of a sketch where the user clicks or says, and traces the boundaries between them. */
import { type Coordinate, distance } from "ol/coordinate.js";
import Interaction from "ol/interaction/Interaction.js";
import type MapBrowserEvent from "ol/MapBrowserEvent.js";
import { toast } from "../dom.js";
import { hasLegs } from "../survey/traverse.js";
import type { Workspace } from "../workspace.js";
import type { Drafter } from "./drafter.js";
import { type DrawingTool, LEAST_CORNERS } from "./drawing.js";
import type { Linework } from "./linework.js";

/** In pixels: how far a hand may slip in a click, and how near a click is on a corner. */
const [SLIP, NEAR] = [6, 9];

export class Pen {
  isTracing = false;
  /** What a click would add now. */
  ahead: Coordinate[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly drafter: Drafter,
    private readonly linework: Linework,
    private readonly onMove: () => void,
  ) {}

  interactionFor(tool: DrawingTool): Interaction {
    let pressedAt: Coordinate | undefined;
    const handleEvent = ({ type, coordinate, originalEvent }: MapBrowserEvent): boolean => {
      const { clientX, clientY, button } = originalEvent as PointerEvent;
      if (type === "pointerdown") pressedAt = button === 0 ? [clientX, clientY] : undefined;
      if (type === "pointermove") this.lookAhead(this.stepTo(tool, this.closingCorner(tool, coordinate) ?? coordinate));
      if (type === "pointerup" && pressedAt && distance(pressedAt, [clientX, clientY]) <= SLIP)
        void this.click(tool, coordinate);
      return true;
    };
    return new Interaction({ handleEvent });
  }

  /** A typed position is taken as it is, but for the corner that is to be moved. */
  async put(tool: DrawingTool, at: Coordinate): Promise<void> {
    const picksCorner = tool === "drag" && !this.drafter.sketch;
    if (picksCorner || this.isTracing) await this.linework.cover(at);
    const position = picksCorner ? this.linework.cornerNear(at, this.pixels(NEAR)) : at;
    if (!position) return toast("There is no corner at that position.", "trouble");
    const [first] = this.corners;
    if (tool === "area" && first && distance(first, position) === 0) return this.finish();
    this.lookAhead([]);
    await this.drafter.add(tool, this.stepTo(tool, position));
  }

  /** While tracing, an area's last side follows the boundary too, unless that only leads back the way that it came. */
  async finish(): Promise<void> {
    const { corners, drafter } = this;
    const back =
      drafter.sketch?.tool === "area" && !hasLegs(drafter.sketch) ? this.stepTo("area", corners[0]).slice(0, -1) : [];
    const known = new Set(corners.map(String));
    if (back.length > 0 && !back.some((corner) => known.has(String(corner)))) await drafter.add("area", back);
    this.lookAhead([]);
    await drafter.finish();
  }

  lookAhead(positions: Coordinate[]): void {
    this.ahead = this.drafter.sketch?.survey ? [] : positions;
    this.onMove();
  }

  private get corners(): Coordinate[] {
    return this.drafter.sketch?.steps.flat() ?? [];
  }

  private async click(tool: DrawingTool, at: Coordinate): Promise<void> {
    if (this.closingCorner(tool, at)) return this.finish();
    this.lookAhead([]);
    await this.drafter.add(tool, this.stepTo(tool, at));
  }

  /** A click on the last corner ends a sketch, and so does one on an area's first. */
  private closingCorner(tool: DrawingTool, at: Coordinate): Coordinate | undefined {
    const { corners } = this;
    // The point that a traverse closes on lies right beside its last corner.
    if (tool !== "area" && hasLegs(this.drafter.sketch)) return undefined;
    const ends =
      corners.length < LEAST_CORNERS[tool] ? [] : [...corners.slice(-1), ...(tool === "area" ? [corners[0]] : [])];
    return ends.find((end) => distance(end, at) <= this.pixels(NEAR));
  }

  private stepTo(tool: DrawingTool, at: Coordinate): Coordinate[] {
    const last = this.corners.at(-1);
    const way = last && this.isTracing && tool !== "drag" ? this.linework.boundaries.route(last, at) : undefined;
    return way?.slice(1) ?? [at];
  }

  private pixels(count: number): number {
    return count * (this.workspace.map.getView().getResolution() ?? 0);
  }
}
