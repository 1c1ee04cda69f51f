/** The control for each type of field, and the value that its text stands for. */
import { exactNumber, parseExactly } from "../api.js";
import { h } from "../dom.js";
import { textOf } from "../items.js";

export type Control = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;
export type ControlKind = "text" | "lines" | "date" | "boolean";

export const NEW_TYPES = {
  text: "Text",
  number: "Number",
  integer: "Whole number",
  date: "Date",
  boolean: "Yes or no",
};

/** A plain box would drop the line breaks of a text. */
export const kindOf = (type: string | undefined, text: string): ControlKind =>
  type === "date" || type === "boolean" ? type : text.includes("\n") ? "lines" : "text";

export function controlOf(kind: ControlKind, attributes: Parameters<typeof h>[1]): Control {
  if (kind === "lines") return h("textarea", attributes);
  if (kind !== "boolean") return h("input", { type: kind, autocomplete: "off", ...attributes });
  const options = Object.entries({ "": "", true: "Yes", false: "No" }).map(([value, text]) =>
    h("option", { value }, text),
  );
  return h("select", { disabled: attributes?.readonly, ...attributes }, options);
}

/** An empty box clears the property. What does not fit the type is sent as text, for the service to refuse. */
export function typedValue(text: string, type = "text", stored?: unknown): unknown {
  if (text === "" || /^(text|date|datetime|null)$/.test(type)) return text || null;
  try {
    const value = parseExactly(text.trim());
    // A field of mixed types takes as text whatever would not read back as it was typed.
    if (type === "mixed" && (typeof stored === "string" || textOf(value) !== text)) return text;
    return typeof value === "number" && !Number.isInteger(value) ? exactNumber(text.trim()) : value;
  } catch {
    return text;
  }
}
