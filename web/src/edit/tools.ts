/** What the pointer does on the map. That follows from the tool and from the unsaved work. */

import type Feature from "ol/Feature.js";
import type Geometry from "ol/geom/Geometry.js";
import { type Interaction, Modify, Snap } from "ol/interaction.js";
import type MapBrowserEvent from "ol/MapBrowserEvent.js";
import { describeGeometryType, type GeometryType } from "../../../src/values/geometry-types.js";
import { toast } from "../dom.js";
import { toGeoJson } from "../items.js";
import type { Marks } from "../map/marks.js";
import { HANDLE_STYLE } from "../map/styles.js";
import type { Workspace } from "../workspace.js";
import type { Drafter } from "./drafter.js";
import { cornersOf, type DrawingTool, type Finished, moveBetween, type Shape, seen } from "./drawing.js";
import { itemOf, Linework } from "./linework.js";
import { Pen } from "./pen.js";

export type Tool = "select" | DrawingTool;

/** A finished drawing is mended. One that is on its way is left alone, and so is a traverse, which has only its legs. */
type Mode = Tool | "mend" | "move-to" | "none";

const DRAWS: Partial<Record<Tool, GeometryType>> = { area: "area", close: "area", line: "line", point: "point" };

const shapeOf = (feature: Feature): Shape => toGeoJson(feature.getGeometry() as Geometry);

export class Tools {
  tool: Tool = "select";
  readonly linework: Linework;
  readonly pen: Pen;
  private isSnapping = true;
  private interactions: Interaction[] = [];
  private mode: Mode = "select";
  private readonly listeners: (() => unknown)[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly marks: Marks,
    private readonly drafter: Drafter,
  ) {
    const changed = (): void => this.changed();
    this.linework = new Linework(workspace, changed, () => drafter.sketch?.steps.flat() ?? []);
    this.pen = new Pen(workspace, drafter, this.linework, changed);
    workspace.map.on("click", (event) => this.click(event));
    workspace.map.getViewport()?.addEventListener("pointerleave", () => this.pen.lookAhead([]));
    let hadDrawing = false;
    const follow = (): void => {
      const { drawing } = drafter.work;
      // A drawing that comes back, by an undo or a reload, brings its tool with it.
      if (drawing && (!hadDrawing || !this.suits(this.tool))) this.use(drawing.tool);
      hadDrawing = drawing !== undefined;
      this.arrange();
    };
    drafter.work.onChange(follow);
    workspace.on("layers", () => {
      if (!drafter.work.drawing && this.obstacleTo(this.tool)) this.use("select");
      this.arrange();
    });
    follow();
  }

  onChange(listener: () => unknown): void {
    this.listeners.push(listener);
  }

  choose(tool: Tool): void {
    const obstacle = this.suits(tool) ? this.obstacleTo(tool) : "Finish your drawing or discard it first.";
    if (obstacle) toast(obstacle, "trouble");
    else this.use(tool);
    this.arrange();
    this.workspace.map.getTargetElement()?.focus();
  }

  /** Why the layer that is drawn in does not take what a tool draws, or not from this user. */
  obstacleTo(tool: Tool): string | undefined {
    const { activeLayer, selection } = this.workspace;
    const layer = (tool === "split" && selection.at(0)?.layer) || activeLayer;
    if (tool !== "select" && this.workspace.day) return "Go back to today to edit.";
    if (tool !== "select" && !this.workspace.mayEditIn(layer)) return `You may not edit the layer ${layer}.`;
    const type = this.workspace.layerNamed(activeLayer)?.geometryType ?? "any";
    if (type === "any" || (DRAWS[tool] ?? type) === type || this.drafter.work.drawing?.tool === tool) return undefined;
    return `The layer ${activeLayer} ${describeGeometryType(type)}.`;
  }

  setSnapping(isOn: boolean): void {
    this.isSnapping = isOn;
    this.interactions.find((interaction) => interaction instanceof Snap)?.setActive(isOn);
  }

  private suits(tool: Tool): boolean {
    const { drawing, isDrawingSent } = this.drafter.work;
    if (!drawing || isDrawingSent || tool === "select" || tool === drawing.tool) return true;
    return tool === "drag" && drawing.stage === "finished";
  }

  private use(tool: Tool): void {
    if (tool !== this.tool) this.linework.use(tool !== "select", tool === "drag");
    this.tool = tool;
  }

  private get wantedMode(): Mode {
    const { tool, drafter } = this;
    if (tool === "select") return tool;
    if (drafter.work.isDrawingSent || drafter.waiting?.traverse) return "none";
    return drafter.waiting ? "mend" : drafter.sketch && tool === "drag" ? "move-to" : tool;
  }

  private arrange(): void {
    const { map } = this.workspace;
    const mode = this.wantedMode;
    if (mode !== this.mode) {
      this.mode = mode;
      this.pen.ahead = [];
      for (const interaction of this.interactions) map.removeInteraction(interaction);
      const snap = new Snap({ source: this.linework.source, pixelTolerance: 9 });
      this.interactions = mode === "none" || mode === "select" ? [] : [this.interactionFor(mode), snap];
      for (const interaction of this.interactions) map.addInteraction(interaction);
      snap.setActive(this.isSnapping);
    }
    this.changed();
  }

  private changed(): void {
    for (const listener of this.listeners) listener();
  }

  private interactionFor(mode: Exclude<Mode, "select" | "none">): Interaction {
    if (mode === "mend") return this.mender();
    return mode === "drag" ? this.dragger() : this.pen.interactionFor(mode === "move-to" ? "drag" : mode);
  }

  private mender(): Modify {
    const { drafter, marks } = this;
    const modify = new Modify({ source: marks.drawing, style: HANDLE_STYLE });
    modify.on("modifyend", async () => {
      // The interaction must end its own work before its features are replaced.
      await Promise.resolve();
      const shapes = drafter.waiting?.shapes.map((_, i) => shapeOf(marks.drawing.getFeatureById(i) as Feature));
      if (drafter.waiting && shapes) drafter.work.draw({ ...drafter.waiting, shapes });
    });
    return modify;
  }

  private dragger(): Modify {
    const { linework } = this;
    const modify = new Modify({ source: linework.source, style: HANDLE_STYLE });
    modify.on("modifystart", ({ features }) => {
      linework.hold(true);
      this.marks.drawing.addFeatures(features.getArray());
    });
    modify.on("modifyend", async ({ features }) => {
      const moved: Feature[] = [...features.getArray()];
      const drag = this.dragOf(moved);
      await Promise.resolve();
      this.marks.drawing.clear();
      // The linework is out of date from here on, so none of it is offered for the next drag.
      linework.use(true, true);
      await this.drafter.propose({ stage: "finished", tool: "drag", ...drag });
      linework.hold(false);
    });
    return modify;
  }

  private dragOf(moved: Feature[]): Pick<Finished, "intent" | "shapes"> {
    const { info, hasPrimitives } = this.workspace;
    const [items, shapes] = [moved.map(itemOf), moved.map(shapeOf)];
    const [before, after] = [items[0].geometry, moved[0].getGeometry()].map(cornersOf);
    if (!hasPrimitives) {
      const isMove = info.storage !== "free" && before.length > 0 && before.length === after.length;
      return isMove ? moveBetween(before, after) : { intent: { to: "reshape", features: items.map(seen) }, shapes };
    }
    const origins = items.map(({ layer, key, geometry }) => ({
      edge: layer === "topo-edges" ? Number(key) : undefined,
      shape: toGeoJson(geometry as Geometry),
    }));
    return { intent: { to: "drag", origins, base: this.linework.changeset }, shapes };
  }

  private async click({ coordinate, originalEvent }: MapBrowserEvent): Promise<void> {
    const { workspace } = this;
    if (this.mode !== "select") return;
    const [first, ...beneath] = await workspace.itemsAt(coordinate);
    this.marks.unpoint();
    if (!originalEvent.shiftKey) return workspace.select(first ? [first] : [], beneath);
    const next = [first, ...beneath].find((item) => item?.layer === workspace.selection[0]?.layer) ?? first;
    const others = workspace.selection.filter(({ name }) => name !== next?.name);
    if (next) workspace.select(others.length < workspace.selection.length ? others : [...others, next]);
  }
}
