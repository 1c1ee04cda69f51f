/** The card under the toolbar, which says why something is not saved and what can be done about it. */
import { isEmpty } from "ol/extent.js";
import Feature from "ol/Feature.js";
import Point from "ol/geom/Point.js";
import VectorLayer from "ol/layer/Vector.js";
import VectorSource from "ol/source/Vector.js";
import type { Problem } from "../../../src/index.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { extentOf } from "../items.js";
import type { Marks } from "../map/marks.js";
import { SPOT_STYLE } from "../map/styles.js";
import { headlineOf, hintOf, refusalOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import type { Committer } from "./committer.js";
import { type Drafter, needsChoice } from "./drafter.js";
import { type Finished, messageOf } from "./drawing.js";
import type { Request } from "./work.js";

const GAP = 16;
const FIRST = { class: "primary" };

export class Notice {
  readonly element = h("div", { class: "notice card", role: "alert" });
  /** The last refusal of what is neither a drawing nor a form. */
  private refusal: Problem | undefined;
  private shown: unknown;
  private uncovered: Problem | undefined;
  private readonly spot = new VectorSource({ wrapX: false });

  constructor(
    private readonly workspace: Workspace,
    private readonly marks: Marks,
    committer: Committer,
    private readonly drafter: Drafter,
  ) {
    workspace.map.addLayer(new VectorLayer({ source: this.spot, style: SPOT_STYLE, zIndex: 5 }));
    committer.onOutcome(({ purpose, refusal }) => {
      const isFormShowing = ["typing", "row"].includes(purpose.of) && refusal?.code !== "draft-required";
      this.refusal = isFormShowing || ["drawing", "order"].includes(purpose.of) ? undefined : refusal;
    });
    workspace.map.on("click", () => this.close());
    // After a reload, the card has no place until the page is laid out.
    workspace.map.once("postrender", () => this.uncovered && this.uncover(this.uncovered));
    drafter.work.onChange(() => this.render());
    this.render();
  }

  get isClosable(): boolean {
    return this.refusal !== undefined;
  }

  close(): void {
    this.refusal = undefined;
    this.render();
  }

  /** It is drawn anew only if its subject has changed, so that the focus stays on its buttons. */
  private render(): void {
    const { request } = this.drafter.work;
    const { waiting } = this.drafter;
    const subject =
      request?.doubt?.code ?? (request && this.drafter.work.isDrawingSent ? "sent" : (this.refusal ?? waiting));
    if (subject === this.shown) return;
    this.shown = subject;
    if (this.element.contains(document.activeElement)) this.workspace.map.getTargetElement()?.focus();
    const problem = typeof subject === "string" ? undefined : (this.refusal ?? waiting?.refusal);
    this.spot.clear();
    if (problem?.location) this.spot.addFeature(new Feature(new Point(problem.location)));
    if (request && typeof subject === "string") fill(this.element, progressOf(request));
    else if (this.refusal) fill(this.element, reasonFor(this.refusal), note(hintOf(this.refusal)), this.closing());
    else fill(this.element, waiting && this.describe(waiting));
    if (problem && problem !== this.uncovered) this.uncover(problem);
  }

  private closing(): Child {
    return actions(
      this.refusal?.code === "draft-required" && this.drafting(),
      button("Close", () => this.close()),
    );
  }

  private drafting(): Child {
    return button("Go on in a draft…", () => this.workspace.emit("drafting"), FIRST);
  }

  private describe(drawing: Finished): Child {
    const { drafter } = this;
    const { refusal, intent } = drawing;
    const discard = button("Discard", () => drafter.discard());
    if (intent.to === "split" && needsChoice(drawing)) {
      const choices = intent.features.map((feature) => button(feature.name, () => drafter.split(feature)));
      return [h("h3", {}, "Which feature is to be split?"), actions(choices, discard)];
    }
    const save = button("Save", () => drafter.save(), FIRST);
    if (!refusal) return [h("h3", {}, `Not saved yet: ${messageOf(drawing)}`), actions(save, discard)];
    if (refusal.code === "draft-required")
      return [reasonFor(refusal), actions(this.drafting(), discard), note("Your drawing is kept, and comes along.")];
    const advice = note(
      drawing.traverse || ("area" in intent && intent.area)
        ? "Your drawing is kept. Press Backspace to change what you have typed."
        : "Your drawing is kept. Drag it into shape, or press Backspace to draw on.",
    );
    return [
      reasonFor(namingDrawing(refusal, drawing)),
      actions(this.remedies(drawing, refusal), discard),
      drawing.sketch ? advice : note("Your drawing is kept. Drag it into shape."),
    ];
  }

  private remedies({ intent }: Finished, { code }: Problem): Child {
    const { drafter } = this;
    if (code === "version-conflict") return button("Reload feature", () => drafter.reload(), FIRST);
    if (intent.to === "insert" && /^(value-|pattern-|reference-|key-)/.test(code))
      return button("Give its values…", () => this.workspace.emit("adding", intent.layer), FIRST);
    if (
      intent.to === "split" &&
      (intent.parts ? !code.startsWith("effective-") : /^(value-|pattern-|reference-|key-)/.test(code))
    )
      return button("Give the pieces their values…", () => drafter.divide(), FIRST);
    if (code !== "features-overlap" || intent.to !== "insert") return button("Try again", () => drafter.save(), FIRST);
    return [
      button("Leave the overlap out", () => drafter.save("yield"), FIRST),
      button("Take it…", () => drafter.take()),
      button("Try again", () => drafter.save()),
    ];
  }

  /** Moves the map if the drawing or the place of the problem lies under this card, or out of view. */
  private uncover(problem: Problem): void {
    this.uncovered = problem;
    const { map } = this.workspace;
    const geometries = [...this.spot.getFeatures(), ...(this.refusal ? [] : this.marks.drawing.getFeatures())];
    const box = extentOf(geometries.map((feature) => feature.getGeometry()));
    if (isEmpty(box) || !this.element.isConnected) return;
    const view = map.getView();
    const resolution = view.getResolution() ?? 1;
    const [left, bottom, right, top] = view.calculateExtent();
    const covered = (this.element.parentElement ?? this.element).getBoundingClientRect().bottom + GAP;
    if (box[0] >= left && box[1] >= bottom && box[2] <= right && box[3] <= top - covered * resolution) return;
    view.fit(box, { padding: [covered + GAP, 330, 3 * GAP, 330], minResolution: resolution, duration: 200 });
  }
}

const actions = (...buttons: Child[]): HTMLElement => h("div", { class: "actions" }, buttons);

const reasonFor = (problem: Problem): Child => [
  h("h3", {}, h("span", { class: "refused" }, "Not saved: "), headlineOf(problem)),
  h("p", {}, refusalOf(problem)),
];

/** The service calls a new feature by the key that it would get, which is the highest of its layer and means nothing yet. */
function namingDrawing(problem: Problem, { intent }: Finished): Problem {
  if (intent.to !== "insert" || !/^(features-overlap|value-required)$/.test(problem.code)) return problem;
  const prefix = `${intent.layer}/`;
  const keys = problem.subjects.map((name) => (name.startsWith(prefix) && Number(name.slice(prefix.length))) || 0);
  const own = new RegExp(`\\b${prefix}${Math.max(...keys)}\\b`);
  return { ...problem, message: problem.message.replace(own, "your drawing") };
}

function progressOf({ message, doubt }: Request): Child {
  if (!doubt) return note(`Saving: ${message}…`);
  return [
    h("h3", {}, "Finding out whether it was saved…"),
    h("p", {}, `“${message}” has no answer yet. ${refusalOf(doubt)}`),
    note("The editor keeps asking, also after a reload. It will not be stored twice."),
  ];
}
