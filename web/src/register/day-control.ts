/** Shows the registers on any day. The past cannot be edited. */
import "../styles/register.css";
import { dayOf, isDay } from "../../../src/values/instants.js";
import { button, fill, h } from "../dom.js";
import { dayInWords } from "../words.js";
import type { Workspace } from "../workspace.js";

export function dayControl(workspace: Workspace): HTMLElement {
  const input: HTMLInputElement = h("input", {
    type: "date",
    max: dayOf(),
    onchange: () => workspace.setDay(isDay(input.value) && input.value < dayOf() ? input.value : undefined),
  });
  const back = button("Back to today", () => {
    workspace.setDay(undefined);
    input.value = dayOf();
    workspace.map.getTargetElement()?.focus();
  });
  const element = h("label", { class: "day" }, "In law on", input);
  const banner = h("div", { class: "past-day card", role: "status" });
  document.body.append(banner);
  const render = (): void => {
    element.hidden = workspace.registers.length === 0 || workspace.draft !== undefined;
    if (element.hidden) workspace.setDay(undefined);
    fill(banner, workspace.day && [`The register on ${dayInWords(workspace.day)}`, back]);
    document.body.classList.toggle("past", !!workspace.day);
  };
  input.value = dayOf();
  workspace.on("layers", render);
  workspace.on("day", render);
  render();
  return element;
}
