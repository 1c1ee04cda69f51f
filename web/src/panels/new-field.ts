/** The row of the form that adds a field, of a type that the user picks. */
import { h } from "../dom.js";
import type { Typist } from "./typist.js";
import { type Control, type ControlKind, controlOf, kindOf, NEW_TYPES } from "./values.js";

export class NewFieldRow {
  private readonly name = h("input", {
    placeholder: "New field",
    "aria-label": "New field",
    "data-field": "",
    autocomplete: "off",
  });
  private readonly type = h(
    "select",
    { "aria-label": "Its type" },
    Object.entries(NEW_TYPES).map(([value, text]) => h("option", { value }, text)),
  );
  private kind: ControlKind = "text";
  private value = this.control();
  readonly element = h("div", { class: "new", oninput: () => this.read() }, this.name, this.value, this.type);

  constructor(private readonly typist: Typist) {}

  render(): void {
    const { added } = this.typist.typing;
    const { field, type, text } = added ?? { field: "", type: "text", text: "" };
    this.type.value = type;
    this.fitControl();
    if (this.name.value !== field) this.name.value = field;
    if (this.value.value !== text) this.value.value = text;
    this.type.hidden = !added;
    const isTaken = !this.typist.isSaving && this.typist.typeOf(field.trim()) !== undefined;
    const fault =
      field.trim() === "" ? "Give the new field a name." : isTaken ? "The layer has this field already." : "";
    this.name.setCustomValidity(added ? fault : "");
  }

  private read(): void {
    this.fitControl();
    this.typist.add({ field: this.name.value, type: this.type.value, text: this.value.value });
  }

  private fitControl(): void {
    const old = this.value;
    if (kindOf(this.type.value, "") === this.kind) return;
    this.kind = kindOf(this.type.value, "");
    this.value = this.control();
    this.value.value = old.value;
    old.replaceWith(this.value);
  }

  private control(): Control {
    return controlOf(this.kind, { placeholder: "Value", "aria-label": "Its value", "data-field": "" });
  }
}
