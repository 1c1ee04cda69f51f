/** What the pointer does on the map. */
import type Feature from "ol/Feature.js";
import type LineString from "ol/geom/LineString.js";
import { Draw, type Interaction, Modify, Snap } from "ol/interaction.js";
import type MapBrowserEvent from "ol/MapBrowserEvent.js";
import { toast } from "../dom.js";
import type { Item } from "../items.js";
import type { Marks } from "../map/marks.js";
import { DRAWING_STYLE, HANDLE_STYLE } from "../map/styles.js";
import type { Workspace } from "../workspace.js";
import type { Committer } from "./committer.js";
import { dragging, insertion, splitting } from "./edits.js";
import { Linework } from "./linework.js";

export type Tool = "select" | "area" | "line" | "point" | "split" | "drag";

const DRAWN = { area: "Polygon", line: "LineString", point: "Point", split: "LineString" } as const;

export class Tools {
  tool: Tool = "select";
  readonly linework: Linework;
  /** The drawing that is under way, if one is. */
  sketch: Draw | undefined;
  private isSnapping = true;
  private interactions: Interaction[] = [];
  private arranged = "";

  constructor(
    private readonly workspace: Workspace,
    private readonly marks: Marks,
    private readonly committer: Committer,
    private readonly onState: () => void,
  ) {
    this.linework = new Linework(workspace, onState);
    committer.onState = () => this.arrange();
    workspace.map.on("click", (event) => this.click(event));
  }

  choose(tool: Tool): void {
    this.committer.discard();
    if (tool !== this.tool) this.linework.use(tool !== "select", tool === "drag");
    this.tool = tool;
    this.arrange();
  }

  setSnapping(isOn: boolean): void {
    this.isSnapping = isOn;
    this.interactions.find((interaction) => interaction instanceof Snap)?.setActive(isOn);
  }

  /** While a refused drawing waits, the pointer changes that, and starts no other. */
  private arrange(): void {
    const { tool, linework, workspace } = this;
    const { pending, isSending } = this.committer;
    const wanted = isSending ? "none" : pending?.drawing ? "mend" : tool;
    if (wanted !== this.arranged) {
      this.arranged = wanted;
      this.sketch = undefined;
      for (const interaction of this.interactions) workspace.map.removeInteraction(interaction);
      const snap = new Snap({ source: linework.source, pixelTolerance: 9 });
      this.interactions = wanted === "none" || wanted === "select" ? [] : [this.interactionFor(wanted), snap];
      for (const interaction of this.interactions) workspace.map.addInteraction(interaction);
      snap.setActive(this.isSnapping);
    }
    this.onState();
  }

  private interactionFor(wanted: Exclude<Tool, "select"> | "mend"): Interaction {
    if (wanted === "mend") return new Modify({ source: this.marks.drawing, style: HANDLE_STYLE });
    return wanted === "drag" ? this.dragger() : this.drawer(wanted);
  }

  private drawer(tool: keyof typeof DRAWN): Draw {
    const { workspace, committer } = this;
    const draw = new Draw({ type: DRAWN[tool], style: DRAWING_STYLE, freehandCondition: () => false });
    let seen: Item | undefined;
    draw.on("drawstart", () => {
      this.sketch = draw;
      [seen] = workspace.selection;
    });
    draw.on("drawabort", () => {
      this.sketch = undefined;
    });
    draw.on("drawend", async ({ feature }) => {
      this.sketch = undefined;
      // The interaction must end its own work before it is taken off the map.
      await Promise.resolve();
      if (tool !== "split") return committer.submit(insertion(workspace, feature));
      const item = seen ?? (await workspace.itemsAt((feature.getGeometry() as LineString).getCoordinateAt(0.5)))[0];
      return item
        ? committer.submit(splitting(workspace, item, feature))
        : toast("Select what is to be split first.", "trouble");
    });
    return draw;
  }

  private dragger(): Modify {
    const { linework, workspace } = this;
    const modify = new Modify({ source: linework.source, style: HANDLE_STYLE });
    modify.on("modifystart", ({ features }) => {
      linework.hold(true);
      this.marks.drawing.addFeatures(features.getArray());
    });
    modify.on("modifyend", async ({ features }) => {
      const moved = features.getArray().map((feature: Feature) => feature.clone());
      await Promise.resolve();
      // The linework is out of date from here on, so none of it is offered for the next drag.
      linework.use(true, true);
      await this.committer.submit(dragging(workspace, moved, linework.changeset));
      linework.hold(false);
    });
    return modify;
  }

  private async click({ coordinate, originalEvent }: MapBrowserEvent): Promise<void> {
    const { workspace } = this;
    if (this.arranged !== "select" && this.arranged !== "") return;
    const [first, ...beneath] = await workspace.itemsAt(coordinate);
    this.committer.discard();
    if (!originalEvent.shiftKey) return workspace.select(first ? [first] : [], beneath);
    const next = [first, ...beneath].find((item) => item?.layer === workspace.selection[0]?.layer) ?? first;
    const others = workspace.selection.filter(({ name }) => name !== next?.name);
    if (next) workspace.select(others.length < workspace.selection.length ? others : [...others, next]);
  }
}
