/** Takes a traverse leg by leg, and shows its legs and its misclosure so far. */
import "./survey.css";
import { boundingExtent, containsExtent } from "ol/extent.js";
import { type DistanceUnit, LENGTH_UNITS } from "../../../src/geometry/survey/notation.js";
import { describeRatio, isWithin, USUAL_LIMIT } from "../../../src/geometry/survey/traverse.js";
import { TopostoreError } from "../../../src/problems/problem.js";
import { button, type Child, fill, h, toast } from "../dom.js";
import type { Drafter } from "../edit/drafter.js";
import type { Sketch } from "../edit/drawing.js";
import { hintOf, sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { LegForm, labelled, textBox } from "./leg-form.js";
import { closureOf, describeLeg, hasLegs, type Survey, surveyed, takesLegs, traverseOf } from "./traverse.js";

export class TraversePanel {
  readonly element: HTMLElement;
  readonly opener = button("Traverse", () => this.open(), {
    title: "Type bearings and distances from this corner (C)",
  });
  private readonly form = new LegForm();
  private readonly legs = h("ol", { "aria-label": "Legs", tabindex: "0" });
  private readonly closure = h("output", { "aria-label": "Misclosure" });
  private readonly trouble = h("p", { class: "refused", role: "status" });
  private readonly scale = textBox("1");
  private readonly limit = textBox(String(USUAL_LIMIT));
  private readonly unit: HTMLSelectElement;
  private shown: Survey | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly drafter: Drafter,
    private readonly finish: () => unknown,
  ) {
    const units = Object.keys(LENGTH_UNITS).map((unit) => h("option", {}, unit));
    this.unit = h("select", {}, h("option", { value: "" }, "as the map"), units);
    const settings = [
      labelled("Unit", this.unit),
      labelled("Scale factor", this.scale),
      labelled("Limit 1:", this.limit),
    ];
    this.element = h(
      "div",
      { class: "traverse", oninput: () => fill(this.trouble) },
      this.legs,
      h("form", { onsubmit: (event: Event) => this.submit(event) }, this.form.fields, h("button", {}, "Add leg")),
      this.trouble,
      h("div", { class: "settings", onchange: () => this.revise([]) }, settings, this.closure),
    );
    drafter.work.onChange(() => this.render());
    this.render();
  }

  /** Takes in a leg that is still in the form. Returns whether all that was typed could be read. */
  takeTyped(): boolean {
    const { leg } = this.form;
    if (!this.drafter.sketch?.survey) return true;
    if (!this.revise(leg ? [leg] : [])) return false;
    this.form.clear();
    return true;
  }

  open(): void {
    const { sketch, work } = this.drafter;
    if (!sketch || !takesLegs(sketch)) toast("A traverse begins at the first corner of an area, a line or a split.");
    else if (!sketch.survey) work.amend({ ...sketch, survey: { legs: [] } });
    this.form.focus();
  }

  /** Enter in the empty form finishes the sketch. */
  private submit(event: Event): void {
    event.preventDefault();
    if (!this.form.leg) this.finish();
    else if (this.takeTyped()) this.form.focus();
  }

  private revise(added: Survey["legs"]): boolean {
    const { sketch, work } = this.drafter;
    if (!sketch?.survey) return false;
    try {
      const survey = { legs: [...sketch.survey.legs, ...added], ...this.settings };
      if (JSON.stringify(survey) === JSON.stringify(sketch.survey)) return true;
      const next = surveyed(sketch, survey, this.workspace.measurer.ground);
      work.draw(next);
      this.keepInView(next);
      return true;
    } catch (error) {
      if (!(error instanceof TopostoreError)) throw error;
      fill(this.trouble, `${sentenceOf(error)} ${hintOf(error)}`);
      return false;
    }
  }

  private get settings(): Omit<Survey, "legs"> {
    return {
      unit: (this.unit.value as DistanceUnit) || undefined,
      scale: numberIn(this.scale, /^\d([.,]\d+)?$/, 0.1, "the scale factor is not a number such as 0.9996"),
      limit: numberIn(this.limit, /^\d+$/, 1, "the limit is not a whole number such as 10000"),
    };
  }

  /** The card that holds this panel covers the top of the map. */
  private keepInView({ steps }: Sketch): void {
    const { map, padding } = this.workspace;
    const [view, box] = [map.getView(), boundingExtent(steps.flat())];
    const covered = (this.element.parentElement?.getBoundingClientRect().bottom ?? 0) + 30;
    const [[west, south, east, north], pixel = 1] = [view.calculateExtent(), view.getResolution()];
    if (containsExtent([west + padding[3] * pixel, south, east, north - covered * pixel], box)) return;
    view.fit(box, { padding: padding.with(0, covered), minResolution: pixel, duration: 200 });
  }

  private render(): void {
    const { sketch, waiting } = this.drafter;
    const survey = sketch && takesLegs(sketch) ? sketch.survey : undefined;
    this.opener.hidden = !sketch || !takesLegs(sketch) || survey !== undefined;
    this.element.hidden = !survey;
    if (!sketch && !waiting) this.form.clear();
    if (survey === this.shown) return;
    this.shown = survey;
    this.unit.value = survey?.unit ?? "";
    [this.scale.value, this.limit.value] = [survey?.scale, survey?.limit].map((value) => String(value ?? ""));
    const rows = survey?.legs.map((leg) => describeLeg(leg).map((text) => h("span", {}, text)));
    fill(
      this.legs,
      rows?.map((cells) => h("li", {}, cells)),
    );
    this.legs.scrollTop = this.legs.scrollHeight;
    fill(this.closure, this.describeClosure(sketch));
    fill(this.trouble);
  }

  private describeClosure(sketch: Sketch | undefined): Child {
    const { measurer } = this.workspace;
    const closure = hasLegs(sketch) && closureOf(traverseOf(sketch, sketch.survey), measurer.ground);
    if (!closure) return undefined;
    const text = `Misclosure ${measurer.length(closure.misclosure)} · ${describeRatio(closure.ratio)}`;
    return h("span", { class: !isWithin(closure, sketch.survey.limit) && "open" }, text);
  }
}

function numberIn({ value }: HTMLInputElement, form: RegExp, least: number, fault: string): number | undefined {
  const [text, number] = [value.trim(), Number(value.replace(",", "."))];
  if (text === "") return undefined;
  if (form.test(text) && number >= least) return number;
  throw new TopostoreError("invalid-traverse", fault);
}
