/** The controls that the forms of the tab Fields share, and what those forms ask of it. */
import { type Child, h } from "../dom.js";
import type { Order } from "../edit/work.js";
import { form } from "../review/section.js";

export interface Desk {
  /** The layer that is chosen. */
  readonly layer: string;
  send(order: Order): Promise<unknown>;
  /** Says what would be lost, by a dry run, and sends the order if the user agrees. */
  destroy(order: Order, loss: (updated: string[]) => string): Promise<unknown>;
}

export const TYPE_NAMES: Record<string, string> = {
  text: "Text",
  integer: "Whole number",
  number: "Number",
  decimal: "Exact number",
  boolean: "Yes or no",
  date: "Date",
  datetime: "Date and time",
  json: "JSON",
};

export const GEOMETRY_NAMES = { any: "Any", point: "Points", line: "Lines", area: "Areas", none: "None: a table" };

export const LAYER_NAME = { pattern: "[a-z0-9_]{1,50}", title: "Lower-case letters, digits and _" };

export const nameBox = (attributes: Parameters<typeof h>[1] = {}): HTMLInputElement =>
  h("input", { required: true, autocomplete: "off", ...attributes });

export const choiceOf = (names: Record<string, string>, chosen?: string): HTMLSelectElement =>
  h(
    "select",
    {},
    Object.entries(names).map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );

export const labelled = (text: string, control: HTMLElement): HTMLElement => h("label", {}, text, control);

/** One control, with the button that applies it beside it. */
export function setting(label: string, control: HTMLElement, verb: string, apply: () => unknown): HTMLElement {
  return Object.assign(form(apply, labelled(label, control), h("button", {}, verb)), { className: "setting" });
}

/** Only one of them is open at a time. */
export const fold = (summary: Child, ...content: Child[]): HTMLDetailsElement =>
  h("details", { name: "schema" }, h("summary", {}, summary), h("div", {}, content));
