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

/** Enter in a field that is filled leads to the next, if that is still wanted. */
function goOn(event: KeyboardEvent, from: HTMLInputElement, to: HTMLInputElement): void {
  if (event.key !== "Enter" || from.value.trim() === "" || to.value !== "" || !to.checkVisibility()) return;
  event.preventDefault();
  to.focus();
}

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
    bearing.addEventListener("keydown", (event) => goOn(event, bearing, distance));
    distance.addEventListener("keydown", (event) => goOn(event, distance, this.radius));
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

  private render(): void {
    const isArc = this.kind.selectedIndex > 0;
    this.radiusField.hidden = !isArc;
    this.bearing.placeholder = isArc ? "of the chord" : "N 45-30-15 E";
  }
}
