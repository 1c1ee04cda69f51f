/** Elements are made from text and other elements, never from markup, so data stays text. */

export type Child = Node | string | false | null | undefined | Child[];
type Attributes = Record<string, string | boolean | undefined | ((event: never) => unknown)>;

const flat = (children: Child[]): (Node | string)[] =>
  children.flatMap((child) => (Array.isArray(child) ? flat(child) : child ? [child] : []));

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value as EventListener);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...flat(children));
  return element;
}

export const fill = (element: Element, ...children: Child[]): void => element.replaceChildren(...flat(children));

export const button = (label: Child, onclick: () => unknown, attributes: Attributes = {}): HTMLButtonElement =>
  h("button", { type: "button", onclick: () => onclick(), ...attributes }, label);

export const note = (...text: Child[]): HTMLElement => h("p", { class: "note" }, ...text);

export function toggle(label: string, onChange: (isOn: boolean) => void, checked = false): HTMLLabelElement {
  const input: HTMLInputElement = h("input", {
    type: "checkbox",
    role: "switch",
    checked,
    onchange: () => onChange(input.checked),
  });
  return h("label", { class: "switch" }, h("span", {}, label), input);
}

const ICONS = {
  table: "M4 5h16v14H4zM4 10h16M4 14.5h16M10 10v9",
  label: "M4 4h8l8 8-8 8-8-8zM8.5 8.5h.01",
  select: "M5 3l13 8-6 1.5L9.5 19z",
  area: "M4 7l9-3 7 6-3 10-11-2z",
  adjoin: "M3 6h8v12H3zM11 8l9-2v12l-9-2",
  line: "M4 18l5-10 6 7 5-10",
  point: "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8M12 3v2M12 19v2M3 12h2M19 12h2",
  drag: "M12 9.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5M12 9.5V3M10 13.5L4 19M14 13.5l6 5.5",
  split: "M4 6h16v12H4zM15 2L9 22",
  merge: "M4 6h16v12H4zM12 6v2M12 11v2M12 16v2",
  delete: "M5 7h14M10 4h4M7 7l1 13h8l1-13",
  undo: "M9 5l-5 5 5 5M4 10h10a5 5 0 0 1 0 10h-2",
  redo: "M15 5l5 5-5 5M20 10H10a5 5 0 0 0 0 10h2",
  close: "M6 6l12 12M18 6L6 18",
  fold: "M5 8h14M5 12h14M5 16h14",
  fit: "M4 9V4h5M20 9V4h-5M4 15v5h5M20 15v5h-5",
};

export type IconName = keyof typeof ICONS;

export function svg(tag: string, attributes: Record<string, string>, ...children: SVGElement[]): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const icon = (name: IconName): SVGElement =>
  svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: ICONS[name] }));

export const iconButton = (name: IconName, label: string, onclick: () => unknown): HTMLButtonElement =>
  button(icon(name), onclick, { class: "icon", "aria-label": label, title: label });

const toasts = h("div", { class: "toasts", role: "status" });

export const clearToasts = (): void => fill(toasts);

/** It takes the place of earlier ones, but for those that tell of trouble. */
export function toast(text: string, kind: "plain" | "trouble" = "plain"): void {
  const element = h("div", { class: `toast ${kind}` }, text);
  fill(toasts, [...toasts.querySelectorAll(".trouble")].slice(-2), element);
  document.body.append(toasts);
  setTimeout(() => element.remove(), 3000 + 40 * text.length);
}
