/** One field of a form: its label, the control that suits its type and rules, and what is wrong with its value. */
import type { Problem } from "../../../src/index.js";
import { fill, h } from "../dom.js";
import { refusalOf } from "../words.js";
import type { Demand } from "./demands.js";
import { type Control, controlOf, kindOf } from "./values.js";

export interface FieldState extends Demand {
  type: string | undefined;
  text: string;
  stored: string;
  isChanged: boolean;
  refusal?: Problem;
  remark?: string | false;
  isLocked?: boolean;
}

let lastId = 0;

export class FieldRow {
  control: Control = h("input");
  private readonly title = h("span");
  private readonly label = h("label", {}, this.title, this.control);
  private readonly remark = h("p", { class: "remark refused", id: `remark-${++lastId}`, "aria-live": "polite" });
  private readonly suggestions = h("datalist", { id: `suggestions-${lastId}` });
  readonly element = h("div", {}, this.label, this.suggestions, this.remark);
  /** What the control was made for. */
  private shape = "";

  constructor(
    public field: string,
    private readonly onType: (field: string, text: string) => unknown,
  ) {}

  render(state: FieldState, title = this.field): void {
    const { text, isChanged, isRequired = false, refusal, remark } = state;
    this.fitControl(state);
    const { control } = this;
    if (control.value !== text) control.value = text;
    control.classList.toggle("changed", isChanged);
    control.dataset.field = this.field;
    // The browser is not to enforce it, since the feature may have an exception.
    Object.assign(control, { ariaLabel: title, ariaRequired: String(isRequired), ariaInvalid: String(!!refusal) });
    Object.assign(this.title, { textContent: title, title: isRequired ? `${title} (required)` : title });
    this.label.classList.toggle("required", isRequired);
    const said = refusal ? `Not saved. ${refusalOf(refusal)}` : remark || "";
    if (said !== this.remark.textContent) this.remark.textContent = said;
  }

  private fitControl({ type, text, stored, codes, suggestions = [], isLocked = false }: FieldState): void {
    const kind = kindOf(type, stored + text);
    const choices = codes && kind !== "boolean" ? [...new Set(["", ...codes, stored, text])] : undefined;
    const shape = JSON.stringify([kind, choices, suggestions, isLocked]);
    if (shape === this.shape) return;
    const [old, hadFocus] = [this.control, this.control === document.activeElement];
    const attributes = {
      "aria-describedby": this.remark.id,
      oninput: () => this.onType(this.field, this.control.value),
    };
    const optionOf = (value: string): HTMLElement =>
      h("option", { value }, value && codes?.includes(value) === false ? `${value} (not in the list)` : value);
    this.shape = shape;
    this.control = choices
      ? h("select", { ...attributes, disabled: isLocked }, choices.map(optionOf))
      : controlOf(kind, {
          ...attributes,
          readonly: isLocked,
          list: suggestions.length > 0 && this.suggestions.id,
        });
    fill(this.suggestions, suggestions.map(optionOf));
    old.replaceWith(this.control);
    if (hadFocus) this.control.focus();
  }
}
