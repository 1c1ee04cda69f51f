/** The form for a new rule. What it asks for follows from the catalogue of rules. */
import type { RuleSpec } from "../../../src/index.js";
import { findRuleKind, RULES, type RuleKind } from "../../../src/rules/catalogue.js";
import { RULE_OPTIONS } from "../../../src/rules/options.js";
import { fill, h, note } from "../dom.js";
import type { Workspace } from "../workspace.js";
import { OptionFields } from "./option-fields.js";
import { form } from "./section.js";

const LABELS = { where: "Only where", otherWhere: "Others only where", min: "Least", max: "Greatest" };
const KINDS: [string, RuleKind][] = Object.entries(RULES);

const optionsOf = ({ needs = [], takes = [] }: RuleKind): string[] => [...needs, ...takes];

/** An option that no kind claims as its own is for all of them. */
const isCommon = (option: string): boolean => KINDS.every(([, kind]) => !optionsOf(kind).includes(option));

const optionsWhere = (isWanted: (name: string) => boolean) =>
  Object.fromEntries(Object.entries(RULE_OPTIONS).filter(([name]) => isWanted(name)));

export const meaningOf = (rule: string): string =>
  `${findRuleKind(rule)
    .meaning.replace(/--(?=\w)/g, "the ")
    .replace(/^./, (first) => first.toUpperCase())}.`;

class LayerBoxes {
  readonly element = h("fieldset");

  constructor(workspace: Workspace, legend: string, chosen?: string) {
    const boxes = workspace.info.layers.map(({ name }) =>
      h("label", { class: "check" }, h("input", { type: "checkbox", value: name, checked: name === chosen }), name),
    );
    fill(this.element, h("legend", {}, legend), boxes);
  }

  get names(): string[] {
    return this.element.hidden
      ? []
      : [...this.element.querySelectorAll<HTMLInputElement>(":checked")].map(({ value }) => value);
  }
}

export function ruleForm(workspace: Workspace, onSubmit: (rule: RuleSpec) => unknown): HTMLFormElement {
  const { isSpatial, info } = workspace;
  // A rule on attributes has no `say`, and suits every dataset.
  const offered = KINDS.filter(([, { say, inSpace }]) => !say || (info.storage !== "free" && (inSpace || !isSpatial)));
  const choice = h(
    "select",
    { onchange: () => follow() },
    offered.map(([name]) => h("option", {}, name)),
  );
  const layers = new LayerBoxes(workspace, "Layers", workspace.activeLayer);
  const others = new LayerBoxes(workspace, "Judged against");
  const [meaning, own, common] = [note(), new OptionFields(), new OptionFields()];
  function follow(): void {
    const kind = findRuleKind(choice.value);
    fill(meaning, meaningOf(choice.value));
    others.element.hidden = kind.otherLayers === "none";
    const chosen = info.layers.filter(({ name }) => layers.names.includes(name));
    const fields = [...new Set(chosen.flatMap((layer) => layer.fields.map(({ name }) => name)))];
    own.offer(
      optionsWhere((name) => optionsOf(kind).includes(name)),
      { labels: LABELS, fields, required: kind.needs },
    );
  }
  layers.element.addEventListener("change", follow);
  common.offer(optionsWhere(isCommon), { labels: LABELS });
  follow();
  const read = () => ({
    rule: choice.value,
    layers: layers.names,
    otherLayers: others.names,
    ...own.values,
    ...common.values,
  });
  return form(
    () => onSubmit(read() as RuleSpec),
    h("label", {}, "Rule", choice),
    meaning,
    layers.element,
    others.element,
    own.element,
    h("details", {}, h("summary", {}, "Options"), common.element),
    h("button", { class: "wide" }, "Add the rule"),
  );
}
