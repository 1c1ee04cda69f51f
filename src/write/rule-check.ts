/** Holds one changeset to the dataset's rules: it gathers where that has written, and judges those places at the end. */
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Problem } from "../problems/problem.js";
import { equipRules } from "../rules/equipment.js";
import { grantExceptions } from "../rules/exceptions.js";
import { checkRulesFit } from "../rules/fit.js";
import { admitField } from "../rules/follow.js";
import { findHeightClashes } from "../rules/heights.js";
import {
  describeViolations,
  type Enforced,
  findViolations,
  impliedRules,
  mayHaveRules,
  type Violation,
} from "../rules/violations.js";
import { checkWithdrawn, type RuleExceptions, undoExceptions } from "../rules/withdrawal.js";
import type { SchemaStep } from "../values/schema-changes.js";
import type { Entry } from "./entry.js";
import { joinScopes, type Scope } from "./tally.js";

export class RuleCheck {
  /** The violations, if the statement that wrote the only buffer has found them already. */
  found: Violation[] | undefined;
  /** Set for a bulk changeset, whose caller stores fields itself. */
  refitsFirst = false;
  private scopes: Scope[] | "everywhere" = [];
  private withdrawn: RuleExceptions[] = [];

  constructor(
    private readonly session: Session,
    private readonly dataset: DatasetRow,
    private readonly entry: Entry,
  ) {}

  include(scope: Scope | "everywhere"): void {
    if (scope === "everywhere") this.scopes = scope;
    else if (this.scopes !== "everywhere") this.scopes.push(scope);
  }

  /** Undefined if nothing has been written. */
  get scope(): Scope | "everywhere" | undefined {
    const { scopes } = this;
    return scopes === "everywhere" ? scopes : scopes.length > 0 ? joinScopes(scopes) : undefined;
  }

  /** An undo withdraws the exceptions of the changeset that it takes back. */
  async withdrawExceptions(): Promise<void> {
    this.withdrawn = await undoExceptions(this.session, this.dataset, this.entry);
  }

  get hasWithdrawnAdminExceptions(): boolean {
    return this.withdrawn.some(({ rule }) => rule.exceptionsBy === "admin");
  }

  /** Filters and indexes depend on the types of fields, which an edit can widen. */
  async refit(): Promise<void> {
    if (this.dataset.last_rule === 0) return;
    await checkRulesFit(this.session);
    await equipRules(this.session);
  }

  async admit(steps: SchemaStep[]): Promise<void> {
    if (this.dataset.last_rule === 0) return;
    for (const step of steps) if (step.change === "add-field") await admitField(this.session, step.layer, step.field);
  }

  /** What the dataset's rules and these find in the scope. Everywhere, only these are checked. */
  async violations(implied: Enforced[]): Promise<Violation[]> {
    const { session, scope } = this;
    if (scope === "everywhere") return implied.length > 0 ? findViolations(session, { implied, rule: 0 }) : [];
    if (!scope) return [];
    if (this.refitsFirst) await this.refit();
    return findViolations(session, { implied, ...scope });
  }

  /** Records the changeset's exceptions, and returns the problems that `refuse` lets stand. */
  async enforce(changeset: number, refuse: (problems: Problem[]) => void): Promise<Problem[]> {
    const { session, dataset, entry } = this;
    if (this.scopes === "everywhere") refuse(await findHeightClashes(session, dataset));
    const violations = this.found ?? (mayHaveRules(dataset) ? await this.violations(impliedRules(dataset)) : []);
    const request = { ...entry, changeset, author: entry.note.author };
    const { left, warnings } = await grantExceptions(session, violations, request);
    const problems = [...(await describeViolations(session, dataset, left, entry.kind !== "promote")), ...warnings];
    refuse(problems);
    await checkWithdrawn(session, dataset, this.withdrawn);
    return problems;
  }
}
