/** The area that the line of a split is to cut off. */
import { h } from "../dom.js";
import type { Drafter } from "../edit/drafter.js";
import type { Workspace } from "../workspace.js";
import { textBox } from "./leg-form.js";

export function areaField({ measurer }: Workspace, drafter: Drafter, finish: () => unknown): HTMLElement {
  const input = textBox(measurer.unit ? `${measurer.unit}², or 0.5 ha` : "an area");
  input.addEventListener("input", () => {
    if (drafter.sketch) drafter.work.amend({ ...drafter.sketch, area: input.value.trim() || undefined });
  });
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    finish();
  };
  const form = h(
    "form",
    { class: "cut-off", onsubmit },
    h("label", {}, "Cut off", input),
    h("span", { class: "note" }, "of the selected feature, parallel to the line and nearest to it."),
  );
  const render = (): void => {
    const { sketch } = drafter;
    form.hidden = sketch?.tool !== "split";
    if (input.value.trim() !== (sketch?.area ?? "")) input.value = sketch?.area ?? "";
  };
  drafter.work.onChange(render);
  render();
  return form;
}
