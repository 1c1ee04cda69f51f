/** The tab Fields, in which an admin changes layers, their fields, and the values of many features. */
import "../styles/schema.css";
import type { EditResult, UpdateResult } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { describeChange, type SchemaChange } from "../../../src/values/schema-changes.js";
import { ask } from "../dialogs/ask.js";
import { button, type Child, fill, h, note, toast } from "../dom.js";
import type { Committer, Outcome } from "../edit/committer.js";
import type { Order } from "../edit/work.js";
import { touches } from "../refresh.js";
import { findingOf } from "../review/findings.js";
import { Section, trouble, verdict } from "../review/section.js";
import { sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { type Desk, labelled } from "./controls.js";
import { FieldList, newFieldForm } from "./field-forms.js";
import { LayerSettings, newLayerForm } from "./layer-forms.js";
import { layerAfter } from "./renames.js";
import { UpdateForm } from "./update-form.js";

export class SchemaPanel extends Section implements Desk {
  layer = this.workspace.activeLayer;
  private readonly choice: HTMLSelectElement = h("select", { onchange: () => this.choose(this.choice.value) });
  private readonly fields = new FieldList(this);
  private readonly settings = new LayerSettings(this);
  private readonly update = new UpdateForm((order) => this.count(order));
  private readonly ofLayer = h(
    "div",
    {},
    labelled("Layer", this.choice),
    this.fields.element,
    newFieldForm(this),
    this.update.element,
    this.settings.element,
  );
  /** The update that is being counted, or whose count is on show. */
  private counted: Order | undefined;
  private countedAfter = 0;
  /** A layer that was made here, and is chosen as soon as it is listed. */
  private awaited: string | undefined;

  constructor(
    workspace: Workspace,
    private readonly committer: Committer,
  ) {
    super(workspace);
    this.element.classList.add("schema");
    this.results.tabIndex = -1;
    this.update.element.addEventListener("input", () => this.withdraw());
    workspace.on("layers", () => this.render());
    workspace.on("schema", (step) => this.follow(step));
    workspace.on("change", (change) => {
      // The news of the user's own save may come after a count that has seen it.
      const isSeen = change.changeset <= this.countedAfter;
      if (!isSeen && touches(change, this.layer)) this.withdraw("The layer has changed. Count again.");
    });
    committer.onOutcome((outcome) => outcome.purpose.of === "order" && this.report(outcome));
    // Most visits never come here, so the forms join the page when it is first shown.
    const observer = new IntersectionObserver((seen) => {
      if (!seen.at(-1)?.isIntersecting) return;
      observer.disconnect();
      fill(this.controls, this.ofLayer, newLayerForm(this));
      this.choose(workspace.activeLayer);
    });
    observer.observe(this.element);
  }

  async send(order: Order): Promise<EditResult | undefined> {
    if (this.committer.work.request?.purpose.of === "order") return undefined;
    const layer = /^collections\/(\w+)\/(update|values)$/.exec(order.path)?.[1];
    const dated = layer ? await this.committer.withDeed(layer, order) : order;
    if (!dated) return undefined;
    this.counted = undefined;
    this.tell(verdict(`${order.message}…`));
    return this.committer.order({ of: "order" }, dated);
  }

  destroy(order: Order, loss: (updated: string[]) => string): Promise<void> {
    return this.run("Checking…", async () => {
      const { updated } = await this.committer.rehearse(order);
      const content = [h("p", {}, loss(updated)), note("It can be undone, with all its values.")];
      this.show();
      if (await ask({ title: `${order.message}?`, content, yes: "Drop it" })) await this.send(order);
    });
  }

  private count(order: Order): Promise<void> {
    return this.run("Counting…", async () => {
      [this.counted, this.countedAfter] = [order, this.committer.done.at(-1) ?? 0];
      const { matched, updated, schema = [], warnings } = await this.committer.rehearse<UpdateResult>(order);
      if (this.counted !== order) return;
      const count = updated.filter((name) => name.startsWith(`${this.layer}/`)).length;
      this.tell(
        verdict(`${plural(matched, "feature")} picked, of which ${count.toLocaleString("en-US")} would change.`),
        schema.map((step) => note(`It would ${describeChange(step)}.`)),
        warnings.slice(0, 5).map((warning) => note(sentenceOf(warning))),
        count > 0 && button(`Change ${plural(count, "feature")}`, () => this.send(order), { class: "wide primary" }),
      );
    });
  }

  private withdraw(reason?: string): void {
    if (this.counted) this.show(reason && verdict(reason));
    this.counted = undefined;
  }

  private report({ result, refusal }: Outcome): void {
    if (refusal) {
      if (!this.element.checkVisibility()) toast(`Not changed. ${sentenceOf(refusal)}`, "trouble");
      const findings = refusal.findings?.map((problem) => findingOf(problem));
      this.tell(trouble(refusal), findings && this.list(findings));
    } else if (result?.changeset) {
      const { changeset, schema = [], updated } = result;
      const done = schema.map((step) => `It ${describeChange(step, "done")}.`).join(" ");
      const undo = async () => (await this.committer.undo(changeset)) && this.tell(verdict("Undone."));
      this.tell(
        verdict(`Saved as #${changeset}.`, done || `It changed ${plural(updated.length, "feature")}.`),
        button("Undo that", undo),
      );
      this.awaited = schema.find(({ change }) => change === "create-layer")?.layer;
      this.render();
    } else this.tell(verdict("That is so already."));
  }

  /** The control that was used may go with the change, so the focus moves on to what is said of that. */
  private tell(...content: Child[]): void {
    const hadFocus = this.element.contains(document.activeElement) || document.activeElement === document.body;
    this.show(content);
    if (hadFocus) this.results.focus({ preventScroll: true });
    this.results.scrollIntoView({ block: "nearest" });
  }

  private follow(step: SchemaChange): void {
    this.update.follow(step);
    this.layer = layerAfter(step, this.layer);
  }

  private choose(layer: string): void {
    this.layer = layer;
    this.withdraw();
    this.render();
  }

  private render(): void {
    const { workspace } = this;
    const { layers } = workspace.info;
    const layer = workspace.layerNamed(this.awaited) ?? workspace.layerNamed(this.layer) ?? layers.at(0);
    if (layer?.name === this.awaited) this.awaited = undefined;
    this.ofLayer.hidden = !layer;
    if (!layer) return;
    const focused = this.controls.querySelector<HTMLElement>(":focus");
    const names = layers.map(({ name }) => name);
    if (String(names) !== String([...this.choice.options].map(({ value }) => value)))
      fill(
        this.choice,
        names.map((name) => h("option", {}, name)),
      );
    this.choice.value = this.layer = layer.name;
    for (const part of [this.fields, this.update, this.settings]) part.render(layer);
    (focused && !focused.isConnected ? this.choice : focused)?.focus({ preventScroll: true });
  }
}
