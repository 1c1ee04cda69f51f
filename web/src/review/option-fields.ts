/** Controls made from the library's definitions of options, so that a new option needs no code here. */
import type { Field, Fields } from "../../../src/requests/kinds.js";
import { fill, h } from "../dom.js";

export type Values = Record<string, string | number | boolean | string[]>;

interface Control {
  element: HTMLElement;
  /** Undefined if it was left alone. */
  read(): Values[string] | undefined;
}

export interface Offer {
  /** By default an option's name, in words. */
  labels?: Record<string, string>;
  /** The names for an option that takes a field. */
  fields?: string[];
  required?: readonly string[];
}

let lastId = 0;

const capital = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export class OptionFields {
  readonly element = h("div", { class: "options" });
  private controls: [name: string, Control][] = [];

  /** What was typed stays, for the options that stay. */
  offer(options: Fields, offer: Offer = {}): void {
    const typed = this.values;
    this.controls = Object.entries(options).map(([name, field]) => [name, controlFor(name, field, offer, typed[name])]);
    fill(
      this.element,
      this.controls.map(([, { element }]) => element),
    );
  }

  get values(): Values {
    return Object.fromEntries(
      this.controls.flatMap(([name, { read }]) =>
        [read()].flatMap((value) => (value === undefined ? [] : [[name, value]])),
      ),
    );
  }
}

function controlFor(name: string, field: Field, { labels, fields, required }: Offer, value?: Values[string]): Control {
  // What may be a number or a text, such as a date, is sent as it was typed.
  const { type } = field;
  const input = inputFor(type, field.enum ?? ([name, field.title].includes("field") ? fields : undefined));
  const help = h("small", { id: `help-${++lastId}` }, capital((field.description ?? "").replace(/^For [^:]+: /, "")));
  input.setAttribute("aria-describedby", help.id);
  if (input instanceof HTMLInputElement && type === "boolean") input.checked = value === true;
  else input.value = String(value ?? "");
  input.required = required?.includes(name) ?? false;
  const text = labels?.[name] ?? capital(name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`));
  const label = type === "boolean" ? h("label", { class: "check" }, input, text) : h("label", {}, text, input);
  return { element: h("div", {}, label, help), read: () => valueIn(input, type) };
}

function inputFor(type?: string, choices?: readonly string[]): HTMLInputElement | HTMLSelectElement {
  if (choices)
    return h(
      "select",
      {},
      ["", ...choices].map((value) => h("option", { value }, value || "–")),
    );
  if (type === "boolean") return h("input", { type: "checkbox" });
  if (type === "number" || type === "integer") return h("input", { type: "number", step: type === "number" && "any" });
  return h("input", { placeholder: type === "array" && "Several, with commas" });
}

function valueIn(input: HTMLInputElement | HTMLSelectElement, type?: string): Values[string] | undefined {
  if (type === "boolean") return (input as HTMLInputElement).checked || undefined;
  if (input.value === "") return undefined;
  if (type === "array") return input.value.split(",").map((item) => item.trim());
  return input.type === "number" ? Number(input.value) : input.value;
}
