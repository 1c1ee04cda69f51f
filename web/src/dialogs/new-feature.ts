/** The values of a feature that is not stored yet: a row of a table, or a drawing that the rules do not take without them. */
import type { Problem } from "../../../src/index.js";
import { button, fill, h, toast } from "../dom.js";
import type { Committer, Outcome } from "../edit/committer.js";
import type { Drafter } from "../edit/drafter.js";
import { type Entry, newFeatureIn } from "../edit/work.js";
import { KEY } from "../map/looks.js";
import { type Demands, fetchDemands, findingsOf, isAbout } from "../panels/demands.js";
import { FieldRow } from "../panels/field-row.js";
import { typedValue } from "../panels/values.js";
import { layerAfter } from "../schema/renames.js";
import { refusalOf } from "../words.js";
import type { Workspace } from "../workspace.js";

export class NewFeatureDialog {
  private readonly title = h("h2");
  private readonly fields = h("div", { class: "properties" });
  private readonly trouble = h("p", { class: "refused", role: "status" });
  private readonly dialog: HTMLDialogElement = h(
    "dialog",
    { class: "card", "aria-label": "New feature", onclose: () => this.dialog.open || this.dialog.remove() },
    h(
      "form",
      { onsubmit: (event: Event) => this.save(event) },
      this.title,
      this.fields,
      this.trouble,
      h(
        "div",
        { class: "actions" },
        h("button", { class: "primary" }, "Save"),
        button("Discard", () => this.discard()),
      ),
    ),
  );
  private layer = "";
  private rows: FieldRow[] = [];
  private demands: Demands = new Map();
  private refusal: Problem | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly committer: Committer,
    private readonly drafter: Drafter,
  ) {
    workspace.on("adding", (layer) => this.open(layer));
    workspace.on("layers", () => this.render());
    workspace.on("schema", (step) => {
      this.layer = layerAfter(step, this.layer);
    });
    committer.onOutcome((outcome) => this.follow(outcome));
  }

  private get entries(): Entry[] {
    return this.committer.work.typed.get(newFeatureIn(this.layer))?.entries ?? [];
  }

  private get isTable(): boolean {
    return this.workspace.layerNamed(this.layer)?.geometryType === "none";
  }

  private async open(layer: string): Promise<void> {
    this.demands = await fetchDemands(this.workspace.home, layer);
    [this.layer, this.rows, this.refusal] = [layer, [], undefined];
    document.body.append(this.dialog);
    this.render();
    this.dialog.showModal();
  }

  private render(): void {
    if (!this.dialog.isConnected) return;
    const { entries, layer } = this;
    const fields = this.workspace.layerNamed(layer)?.fields.map(({ name }) => name) ?? [];
    const names = [...new Set([KEY, ...fields, ...entries.map(({ field }) => field)])];
    if (String(names) !== String(this.rows.map(({ field }) => field))) this.layOut(names);
    const findings = findingsOf(this.refusal);
    for (const row of this.rows) {
      const { field } = row;
      const text = entries.find((entry) => entry.field === field)?.text ?? "";
      const refusal = findings.find((finding) => isAbout(finding, field));
      const state = { ...this.demands.get(field), type: this.typeOf(field), text, stored: "", refusal };
      row.render({ ...state, isChanged: text !== "" }, field === KEY ? "Key" : field);
    }
    this.rows[0].control.setAttribute("placeholder", "The next number");
    const other = findings.find((finding) => !names.some((field) => isAbout(finding, field)));
    fill(this.title, `New ${this.isTable ? "row" : "feature"} of ${layer}`);
    fill(this.trouble, other && `Not saved. ${refusalOf(other)}`);
  }

  private layOut(names: string[]): void {
    const focused = this.rows.findIndex(({ control }) => control === document.activeElement);
    this.rows = names.map((name) => new FieldRow(name, (field, text) => this.type(field, text)));
    fill(
      this.fields,
      this.rows.map(({ element }) => element),
    );
    this.rows[focused]?.control.focus();
  }

  private typeOf(field: string): string | undefined {
    return this.workspace.layerNamed(this.layer)?.fields.find(({ name }) => name === field)?.type;
  }

  private type(field: string, text: string): void {
    const others = this.entries.filter((entry) => entry.field !== field);
    const entries = text ? [...others, { field, text, base: "" }] : others;
    this.committer.work.type(newFeatureIn(this.layer), { entries });
  }

  private discard(): void {
    this.committer.work.type(newFeatureIn(this.layer), undefined);
    this.dialog.close();
  }

  private async save(event: Event): Promise<unknown> {
    event.preventDefault();
    const { layer, entries, committer, drafter } = this;
    if (committer.work.request) return;
    const key = entries.find(({ field }) => field === KEY)?.text.trim() || undefined;
    const values = entries.filter(({ field }) => field !== KEY);
    const properties = Object.fromEntries(
      values.map(({ field, text }) => [field, typedValue(text, this.typeOf(field))]),
    );
    const { waiting } = drafter;
    if (waiting?.intent.to === "insert" && waiting.intent.layer === layer)
      return drafter.propose({ ...waiting, intent: { ...waiting.intent, key, properties } });
    if (!this.isTable) return fill(this.trouble, `There is no drawing in ${layer} for these values. Draw it first.`);
    return committer.submit(() => ({
      purpose: { of: "row", layer },
      changeset: {
        message: `Add a row to ${layer}`,
        operations: [{ op: "insert", layer, key, geometry: null, properties }],
      },
    }));
  }

  private async follow({ purpose, result, refusal }: Outcome): Promise<void> {
    const { open } = this.dialog;
    if (purpose.of !== "row" && !(purpose.of === "drawing" && open)) return;
    this.refusal = refusal;
    this.render();
    if (refusal && !open) toast(`The row was not saved. ${refusalOf(refusal)}`, "trouble");
    // What else is wrong with a drawing is mended on the map.
    if (
      result ||
      refusal?.code === "draft-required" ||
      (purpose.of === "drawing" &&
        !this.fields.querySelector("[aria-invalid=true]") &&
        !refusal?.code.startsWith("key-"))
    )
      this.dialog.close();
    if (!result || purpose.of !== "row") return;
    this.committer.work.type(newFeatureIn(purpose.layer), undefined);
    await this.workspace.selectNamed(result.created.filter((name) => name.startsWith(`${purpose.layer}/`)));
  }
}
