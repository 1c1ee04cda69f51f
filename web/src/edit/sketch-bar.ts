/** Beside a drawing tool: what to do next, the size so far, tracing, and a box for exact coordinates. */
import type { Coordinate } from "ol/coordinate.js";
import { buffer, containsCoordinate, extend, getHeight, getWidth } from "ol/extent.js";
import pLimit from "p-limit";
import { button, fill, h, toast, toggle } from "../dom.js";
import { areaField } from "../survey/area-field.js";
import { TraversePanel } from "../survey/traverse-panel.js";
import type { Workspace } from "../workspace.js";
import type { Drafter } from "./drafter.js";
import type { DrawingTool } from "./drawing.js";
import { sketchAhead } from "./drawing-layer.js";
import type { Tools } from "./tools.js";

const ADVICE: Record<DrawingTool, string> = {
  area: "Click each corner, then the first again. Backspace takes one back.",
  close: "Draw only the new sides. The neighbours close the area.",
  line: "Click each vertex, and the last one twice.",
  point: "Click where it goes.",
  drag: "Drag a corner or a side: all that shares it follows. Alt-click removes a corner.",
  split: "Draw a line right across the feature, and click its end twice.",
};

const TRAVERSE_ADVICE = {
  ring: "Type each leg, also the last one back to the start.",
  line: "Type each leg. Then finish, or click or type the point that it closes on.",
};

/** A position is doubted if it lies beyond the data and the view by so many times their size. */
const FAR = 10;

/** "x, y" or "x y". With a space or a semicolon between them, they may have decimal commas. */
function parsePair(text: string): Coordinate | undefined {
  const spaced = text.trim().split(/\s*;\s*|,?\s+/);
  const parts = spaced.length === 2 ? spaced.map((part) => part.replace(",", ".")) : text.split(",");
  const isPair = parts.length === 2 && parts.every((part) => /^\s*[-+]?(\d+\.?\d*|\.\d+)\s*$/.test(part));
  return isPair ? parts.map(Number) : undefined;
}

export class SketchBar {
  readonly element: HTMLElement;
  private readonly advice = h("p", { class: "note" });
  private readonly size = h("output", { "aria-label": "Size so far", "aria-live": "off" });
  private readonly trouble = h("p", { class: "refused", role: "status" });
  private readonly input = h("input", {
    "aria-label": "Coordinates",
    autocomplete: "off",
    oninput: () => fill(this.trouble),
  });
  private readonly tracing = toggle("Trace", (isOn) => this.trace(isOn));
  private readonly traverse: TraversePanel;
  private readonly ending: HTMLElement;
  /** A traced corner waits for the boundaries around it, and the next must not overtake it. */
  private readonly inOrder = pLimit(1);
  /** The far position that was last turned away. A second Enter means it. */
  private doubted: string | undefined;
  private wasSketching = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly drafter: Drafter,
    private readonly tools: Tools,
  ) {
    const form = h("form", { onsubmit: (event: Event) => this.submit(event) }, this.input, h("button", {}, "Place"));
    this.tracing.title = "Follow the boundaries between corners that lie on them (R)";
    this.ending = h(
      "div",
      { class: "ending" },
      button("Finish", () => this.finish(), { class: "primary" }),
      button("Discard", () => drafter.discard()),
    );
    this.traverse = new TraversePanel(workspace, drafter, () => this.finish());
    const controls = h("div", { class: "controls" }, form, this.tracing, this.traverse.opener, this.ending);
    this.element = h(
      "section",
      { class: "sketch-bar card", "aria-label": "Drawing" },
      this.advice,
      controls,
      this.traverse.element,
      areaField(workspace, drafter, () => this.finish()),
      this.trouble,
      this.size,
    );
    tools.onChange(() => this.render());
    workspace.on("layers", () => this.render());
    this.render();
  }

  /** A digit begins a position, as in a drawing program. */
  meaningOf(key: string): (() => unknown) | undefined {
    if (this.element.hidden) return undefined;
    if (key === "R") return () => this.tracing.click();
    if (key === "C") return () => this.traverse.open();
    if (!(this.input.value === "" ? /^[\d@X]$/ : /^[\d@X.,; -]$/).test(key)) return undefined;
    return () => {
      this.input.focus();
      this.input.value += key === "X" ? "" : key;
    };
  }

  /** A position that is still in the box is the last corner, and one that is wrong holds the drawing up. */
  async finish(): Promise<void> {
    if (!this.traverse.takeTyped()) return;
    const isTyped = this.drafter.sketch && this.input.value.trim() !== "";
    if (isTyped && !((await this.enter()) && this.drafter.sketch)) return;
    await this.inOrder(() => this.tools.pen.finish());
  }

  private get tool(): DrawingTool | undefined {
    return this.drafter.sketch?.tool ?? (this.tools.tool === "select" ? undefined : this.tools.tool);
  }

  private trace(isOn: boolean): void {
    this.tools.pen.isTracing = isOn;
  }

  private render(): void {
    const { tool, drafter, tools, workspace } = this;
    const hadFocus = this.element.contains(document.activeElement);
    this.element.hidden = !tool || drafter.waiting !== undefined;
    this.ending.hidden = !drafter.sketch;
    // If the box itself has ended the sketch, what it holds now is the beginning of the next.
    if (!tool || (this.wasSketching && !drafter.sketch && this.inOrder.activeCount === 0)) this.clear();
    this.wasSketching = drafter.sketch !== undefined;
    if (hadFocus && !document.activeElement?.checkVisibility()) workspace.map.getTargetElement()?.focus();
    if (!tool) return;
    const outline = sketchAhead(drafter, tools);
    this.tracing.hidden = tool === "point" || tool === "drag" || !!drafter.sketch?.survey;
    this.input.placeholder = drafter.sketch ? "x, y  or  @dx, dy" : tool === "drag" ? "x, y of a corner" : "x, y";
    fill(this.size, outline && workspace.measurer.describe(outline));
    const isNew = tool !== "drag" && tool !== "split";
    fill(this.advice, isNew && h("b", {}, `Drawing in ${workspace.activeLayer}. `), this.adviceFor(tool));
  }

  /** What is left in the box would run into the next drawing's first position. */
  private clear(): void {
    this.input.value = "";
    this.doubted = undefined;
    fill(this.trouble);
  }

  private adviceFor(tool: DrawingTool): string {
    if (this.tools.tool === "select") return "Your drawing is kept. Choose its tool again to go on.";
    if (this.tools.linework.state === "too-much")
      return `Zoom in to ${tool === "drag" ? "drag" : "snap and trace"}: there is too much in view.`;
    if (this.drafter.sketch?.survey) return tool === "area" ? TRAVERSE_ADVICE.ring : TRAVERSE_ADVICE.line;
    return tool === "drag" && this.drafter.sketch ? "Type or click the corner's new position." : ADVICE[tool];
  }

  /** Enter in the empty box finishes the sketch. */
  private submit(event: Event): Promise<unknown> {
    event.preventDefault();
    return this.input.value.trim() === "" ? this.finish() : this.enter();
  }

  /** Places what is in the box, and returns whether that was a position. */
  private enter(): Promise<boolean> {
    const text = this.input.value.trim();
    this.input.value = "";
    return this.inOrder(async () => {
      await this.drafter.answered();
      if (this.drafter.waiting) {
        toast(`“${text}” was not placed, since the drawing before it is not saved.`, "trouble");
        return false;
      }
      const at = this.positionOf(text);
      fill(this.trouble, typeof at === "string" && at);
      if (typeof at === "string") this.input.value ||= text;
      else await this.place(at);
      return typeof at !== "string";
    });
  }

  /** Returns what is wrong with it, if it is no position. */
  private positionOf(text: string): Coordinate | string {
    const pair = parsePair(text.replace(/^@/, ""));
    const from = text.startsWith("@") ? this.drafter.sketch?.steps.flat().at(-1) : [0, 0];
    if (!pair) return "Type two numbers, east before north, such as 500012.25, 5000040.5.";
    if (!from) return "@ counts from the last corner, and there is none yet.";
    const at = [from[0] + pair[0], from[1] + pair[1]];
    const world = this.workspace.map.getView().getProjection().getExtent();
    if (world && !containsCoordinate(world, at)) return "That lies outside the dataset's coordinate system.";
    if (text.startsWith("@") || text === this.doubted || this.isNear(at)) return at;
    this.doubted = text;
    return this.isNear(at.toReversed())
      ? "That lies far from the data, and seems to have north before east. Turn it round, or enter it again if you mean it."
      : "That lies far from the data. Check its digits, or enter it again if you mean it.";
  }

  private isNear(at: Coordinate): boolean {
    const { info, map } = this.workspace;
    if (!info.bbox) return true;
    const known = extend(map.getView().calculateExtent(), info.bbox);
    return containsCoordinate(buffer(known, FAR * Math.max(getWidth(known), getHeight(known))), at);
  }

  private async place(at: Coordinate): Promise<void> {
    const view = this.workspace.map.getView();
    if (!containsCoordinate(view.calculateExtent(), at)) view.setCenter(at);
    if (this.tool) await this.tools.pen.put(this.tool, at);
  }
}
