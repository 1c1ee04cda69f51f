/** The pages of the side panel. Tab stops at the chosen one, and the arrow keys go to the others. */
import { button, h } from "../dom.js";
import { stepBy } from "./arrows.js";

export const tabOf = ({ id }: HTMLElement): HTMLElement | null => document.querySelector(`[aria-controls="${id}"]`);

export function tabs(pages: Record<string, HTMLElement>, first = 0): HTMLElement[] {
  const panels = Object.values(pages);
  const show = (wanted: number): void => {
    for (const [i, tab] of buttons.entries()) {
      panels[i].hidden = i !== wanted;
      Object.assign(tab, { ariaSelected: String(i === wanted), tabIndex: i === wanted ? 0 : -1 });
    }
  };
  const buttons = Object.keys(pages).map((name, i) => {
    Object.assign(panels[i], { id: `page-${i}`, role: "tabpanel", ariaLabel: name });
    const onkeydown = (event: KeyboardEvent): void => {
      const next = stepBy(event, "across", i, panels.length);
      if (next === undefined) return;
      show(next);
      buttons[next].focus();
    };
    return button(name, () => show(i), { role: "tab", "aria-controls": panels[i].id, onkeydown });
  });
  show(first);
  return [h("div", { role: "tablist", "aria-label": "Panels" }, buttons), h("div", { class: "pages" }, panels)];
}
