/** The fields of one leg. */
import type { Leg } from "../../../src/geometry/survey/leg.js";
import { type Child, h } from "../dom.js";

const KINDS: [label: string, turn?: Leg["turn"], size?: "length" | "chord"][] = [
  ["Straight"],
  ["Right, by arc", "right", "length"],
  ["Left, by arc", "left", "length"],
  ["Right, by chord", "right", "chord"],
  ["Left, by chord", "left", "chord"],
];

export const labelled = (label: string, control: HTMLElement): HTMLElement => {
  control.setAttribute("aria-label", label);
  return h("label", {}, h("span", {}, label), control);
};

export const textBox = (placeholder = ""): HTMLInputElement => h("input", { autocomplete: "off", placeholder });

export class LegForm {
  readonly fields: Child;
  private readonly bearing = textBox();
  private readonly distance = textBox();
  private readonly radius = textBox();
  private readonly radiusField = labelled("Radius", this.radius);
  private readonly kind = h(
    "select",
    { onchange: () => this.render() },
    KINDS.map(([label]) => h("option", {}, label)),
  );

  constructor() {
    const { bearing, distance, kind, radiusField } = this;
    this.fields = [labelled("Bearing", bearing), labelled("Distance", distance), radiusField, labelled("Leg", kind)];
    bearing.addEventListener("keydown", (event) => this.goOn(event));
    this.render();
  }

  /** Undefined if nothing is typed. */
  get leg(): Leg | undefined {
    const [, turn, size = "distance"] = KINDS[this.kind.selectedIndex];
    const [bearing, length, radius] = [this.bearing, this.distance, this.radius].map(
      ({ value }) => value.trim() || undefined,
    );
    const leg = { bearing, [size]: length, ...(turn && { turn, radius }) };
    return (bearing ?? length ?? leg.radius) ? leg : undefined;
  }

  focus(): void {
    this.bearing.focus();
  }

  clear(): void {
    for (const input of [this.bearing, this.distance, this.radius]) input.value = "";
    this.kind.selectedIndex = 0;
    this.render();
  }

  /** Enter after a bearing leads to its distance. */
  private goOn(event: KeyboardEvent): void {
    if (event.key !== "Enter" || this.bearing.value.trim() === "" || this.distance.value !== "") return;
    event.preventDefault();
    this.distance.focus();
  }

  private render(): void {
    const isArc = this.kind.selectedIndex > 0;
    this.radiusField.hidden = !isArc;
    this.bearing.placeholder = isArc ? "of the chord, or none" : "N 45-30-15 E";
  }
}
