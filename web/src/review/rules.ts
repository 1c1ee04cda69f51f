/** The dataset's rules. An admin adds and drops them. */
import type { AddedRule, Problem, Rule, RuleSpec } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { get, post, problemOf, send } from "../api.js";
import { button, fill, h, iconButton, note } from "../dom.js";
import { whenShown } from "../refresh.js";
import type { Workspace } from "../workspace.js";
import { findingOf } from "./findings.js";
import { meaningOf, ruleForm } from "./rule-form.js";
import { Section, verdict } from "./section.js";

const titleOf = ({ rule, layers, otherLayers = [], field }: RuleSpec): string =>
  `${rule} on ${field ? `${field} of ` : ""}${layers.join(", ")}${otherLayers.length > 0 ? ` against ${otherLayers.join(", ")}` : ""}`;

const areAlike = (a: RuleSpec, b: RuleSpec): boolean =>
  a.rule === b.rule && a.field === b.field && String(a.layers.toSorted()) === String(b.layers.toSorted());

function detailsOf({
  id,
  rule,
  layers,
  otherLayers,
  severity,
  exceptionsBy,
  exceptions,
  field,
  ...options
}: Rule): string {
  const given = Object.entries(options).map(([name, value]) =>
    value === true ? name : `${name}: ${[value].flat().join(", ")}`,
  );
  return [...given, severity === "warning" && "only warns", exceptions > 0 && plural(exceptions, "exception")]
    .filter(Boolean)
    .join(" · ");
}

export class RuleSection extends Section {
  private readonly path = `${this.workspace.home}/rules`;
  private readonly isAdmin = this.workspace.rights.includes("admin") && !this.workspace.draft;
  private readonly rules = h("div");
  private readonly editor = h("div");
  private readonly adding = button("New rule…", () => this.toggleForm(), { class: "wide", "aria-expanded": "false" });

  constructor(workspace: Workspace) {
    super(workspace);
    fill(this.controls, this.rules, this.isAdmin && this.adding, this.editor);
    this.editor.addEventListener("input", () => this.show());
    workspace.on("schema", () => this.element.checkVisibility() && this.load());
    // A change of rules is no changeset, so nothing tells of a colleague's. They are read whenever they come into view.
    whenShown(this.element, () => this.load());
  }

  private async load(): Promise<void> {
    const rows = (await get<Rule[]>(this.path)).map((rule) =>
      h(
        "li",
        {},
        h("div", {}, titleOf(rule), h("small", {}, meaningOf(rule.rule)), h("small", {}, detailsOf(rule))),
        this.isAdmin && iconButton("delete", `Drop rule ${titleOf(rule)}`, () => this.askToDrop(rule)),
      ),
    );
    fill(this.rules, rows.length > 0 ? h("ul", { class: "entries" }, rows) : note("It has no rules yet."));
  }

  private toggleForm(isOpen = !this.editor.hasChildNodes()): void {
    this.adding.setAttribute("aria-expanded", String(isOpen));
    fill(this.editor, isOpen && ruleForm(this.workspace, (rule) => this.add(rule)));
    this.show();
    (this.editor.querySelector("select") ?? this.adding).focus();
  }

  private add(rule: RuleSpec, acceptExisting?: true): Promise<void> {
    return this.run("Checking the data…", async () => {
      try {
        const { findings, warnings, exceptions } = await this.addOnce(rule, acceptExisting);
        await this.load();
        this.workspace.emit("rules");
        this.toggleForm(false);
        const added = `Added ${titleOf(rule)}${exceptions > 0 ? `, with ${plural(exceptions, "exception")}` : ""}.`;
        this.show(verdict(added), this.listProblems([...warnings, ...findings]));
      } catch (error) {
        const { findings } = problemOf(error);
        if (!findings) throw error;
        this.refuse(rule, findings);
      }
    });
  }

  /** A repeat is turned away if the first request has added the rule, which is then among those that are new. */
  private async addOnce(rule: RuleSpec, acceptExisting?: true): Promise<AddedRule> {
    const known = new Set((await get<Rule[]>(this.path)).map(({ id }) => id));
    return this.deliver((signal, isRepeat) =>
      post<AddedRule>(this.path, rule, { acceptExisting }, { signal }).catch(async (error: unknown) => {
        const rules = isRepeat && problemOf(error).code === "rule-exists" ? await get<Rule[]>(this.path) : [];
        const added = rules.find((one) => !known.has(one.id) && areAlike(one, rule));
        if (!added) throw error;
        return { ...added, findings: [], warnings: [] };
      }),
    );
  }

  /** A rule that is gone already is as good as dropped, since no other gets its id. */
  private dropOnce({ id }: Rule): Promise<unknown> {
    return this.deliver((signal) => send(`${this.path}/${id}`, {}, { method: "DELETE", signal })).catch(
      (error: unknown) => problemOf(error).code === "unknown-rule" || Promise.reject(error),
    );
  }

  private refuse(rule: RuleSpec, findings: Problem[]): void {
    this.show(
      verdict(
        `Not added: the data breaks it in ${plural(findings.length, "place")}.`,
        "Mend the data, or let what is there stand.",
      ),
      button(`Add it with ${plural(findings.length, "exception")}`, () => this.add(rule, true), { class: "wide" }),
      this.listProblems(findings),
    );
    this.results.scrollIntoView({ block: "nearest" });
  }

  private listProblems(problems: Problem[]): HTMLElement {
    return this.list(problems.map((problem) => findingOf(problem)));
  }

  private askToDrop(rule: Rule): void {
    const drop = async (): Promise<void> => {
      await this.dropOnce(rule);
      await this.load();
      this.workspace.emit("rules");
      this.show(verdict(`Dropped ${titleOf(rule)}.`));
    };
    const keep = button("Keep it", () => this.toggleForm(false));
    this.toggleForm(false);
    this.show(
      verdict(`Drop ${titleOf(rule)}?`, "Its exceptions go with it, and History cannot undo that."),
      h(
        "div",
        { class: "actions" },
        button("Drop it", () => this.run("Dropping…", drop)),
        keep,
      ),
    );
    keep.focus();
  }
}
