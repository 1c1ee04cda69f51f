import { button, h } from "../dom.js";

export function tabs(pages: Record<string, HTMLElement>): HTMLElement[] {
  const show = (wanted: string): void => {
    for (const [i, [name, page]] of Object.entries(pages).entries()) {
      page.hidden = name !== wanted;
      buttons[i].setAttribute("aria-selected", String(name === wanted));
    }
  };
  const buttons = Object.keys(pages).map((name) => button(name, () => show(name), { role: "tab" }));
  for (const [name, page] of Object.entries(pages)) Object.assign(page, { role: "tabpanel", ariaLabel: name });
  show(Object.keys(pages)[0]);
  return [h("div", { role: "tablist" }, buttons), h("div", { class: "pages" }, Object.values(pages))];
}
