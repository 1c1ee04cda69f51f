/** Takes back what a changeset did to layers and fields. */
import { readLayers } from "../../catalog/layers.js";
import { type PastStep, readStepsAfter } from "../../catalog/past-layers.js";
import { Succession } from "../../catalog/succession.js";
import { includesRole } from "../../catalog/users/rights.js";
import type { Code } from "../../problems/codes.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { EditOptions } from "../../requests/changeset.js";
import type { Layer } from "../../values/fields.js";
import { describeChange, isIncidental, type SchemaStep } from "../../values/schema-changes.js";
import type { OpenChangeset } from "../../write/changeset.js";
import { applyStep } from "../../write/schema/apply.js";

const MAKING = ["create-layer", "add-field"];
const OUTDATED: Code[] = ["unknown-layer", "unknown-field", "layer-exists", "field-exists"];
const KEPT: Code[] = ["layer-in-use", "field-in-use", "derived-layer"];

const hasCode = (codes: Code[], error: unknown): error is TopostoreError =>
  error instanceof TopostoreError && codes.includes(error.code);

export class SchemaUndo {
  /** The steps of the changeset, newest first. Derived layers follow their sources again by themselves. */
  private own: PastStep[] = [];
  private since = new Succession([]);

  constructor(
    private readonly changeset: OpenChangeset,
    private readonly undone: number,
  ) {}

  /** `restoreFeatures` comes after what was dropped is back, and before what was made goes. */
  async run(role: EditOptions["role"], restoreFeatures: () => Promise<void>): Promise<void> {
    const { changeset, undone } = this;
    const steps = await readStepsAfter(changeset.session, undone - 1);
    this.own = steps.filter((step) => step.changeset === undone && step.memo?.cause !== "source").reverse();
    this.since = new Succession(steps.filter((step) => step.changeset > undone));
    if (role !== undefined && !includesRole(role, "admin") && !this.own.every(isIncidental))
      throw new TopostoreError("not-allowed", `only an admin may undo changeset ${undone}, which changed the schema`, {
        hint: "Have an admin undo it.",
      });
    await changeset.beginSchema();
    for (const step of this.own) if (!MAKING.includes(step.change)) await this.takeBack(step);
    // The values of a field come back with its step, and so leave later edits of the same features alone.
    if (this.own.some((step) => isIncidental(step) || ["drop-layer", "tie-key"].includes(step.change)))
      await restoreFeatures();
    for (const step of this.own) if (MAKING.includes(step.change)) await this.takeBack(step);
  }

  private async takeBack(step: PastStep): Promise<void> {
    const layer = (await readLayers(this.changeset.session)).find(({ name }) => name === step.stored);
    if (isIncidental(step)) return this.takeBackIncidental(step, layer);
    const inverse = await this.invert(step, layer);
    const isDone = await applyStep(this.changeset, inverse).catch((error: unknown) => {
      throw hasCode(OUTDATED, error) ? this.conflict(error.message) : error;
    });
    if (!isDone) throw this.conflict(`there is no need to ${describeChange(inverse)}`);
  }

  /** What values have made goes only if nothing has used it since, and else stays without a word. */
  private async takeBackIncidental(step: PastStep, layer: Layer | undefined): Promise<void> {
    const { changeset } = this;
    if (this.since.dropperOf(step.stored) !== undefined) return;
    const isDue = MAKING.includes(step.change) ? layer && (await this.isUnused(step, layer)) : isAbsent(step, layer);
    if (!isDue) return;
    const inverse = opposite(step, step.stored, "field" in step ? step.field : "");
    const apply = async (): Promise<void> => void (await applyStep(changeset, inverse));
    await changeset.session.attempt(apply, (error) => hasCode(KEPT, error));
  }

  private async isUnused(step: PastStep, layer: Layer): Promise<boolean> {
    const { session } = this.changeset;
    if (step.change === "add-field") {
      const fate = this.since.fateOf(layer.name, step.field);
      const field = layer.fields.find(({ name }) => name === step.field);
      if (!field || field.indexed || fate?.name !== step.field || fate.retypes.length > 0) return false;
      const query = "SELECT FROM feature WHERE layer = $1 AND properties ? $2 LIMIT 1";
      return (await session.rows(query, [layer.name, step.field])).length === 0;
    }
    const made = new Set(step.memo?.definition?.fields.map(({ name }) => name));
    const isAsMade = layer.fields.every(({ name, indexed }) => made.has(name) && !indexed);
    const isRedeclared = layer.geometryType !== (step.memo?.definition?.geometryType ?? "any");
    const isSetUp = layer.isClosed || layer.isAdaptive || layer.isRegister || layer.keyField;
    if (!isAsMade || isRedeclared || layer.name !== step.layer || isSetUp) return false;
    const query = "SELECT FROM feature WHERE layer = $1 UNION ALL SELECT FROM layer WHERE source = $1 LIMIT 1";
    return (await session.rows(query, [layer.name])).length === 0;
  }

  /** In today's names. It refuses if later work would be lost or overruled. */
  private async invert(step: PastStep, layer: Layer | undefined): Promise<SchemaStep> {
    if (step.change === "drop-layer") {
      if (step.stored.includes("~")) throw this.conflict(`another layer has been renamed to "${step.layer}"`);
      return opposite(step, step.stored, "");
    }
    const dropper = this.since.dropperOf(step.stored);
    if (!layer || dropper !== undefined) throw this.conflict(`layer "${step.layer}" has been dropped`);
    if (step.change === "rename-layer" && layer.name !== step.to)
      throw this.conflict(`layer "${step.to}" is called "${layer.name}" now`);
    if (step.change === "declare-geometry" && layer.geometryType !== step.geometryType)
      throw this.conflict(`the geometry of layer "${layer.name}" is declared as ${layer.geometryType} now`);
    if (step.change === "create-layer") await this.requireNoWork(layer);
    if (!("field" in step)) return opposite(step, layer.name, "");
    if (step.change === "drop-field") return opposite(step, layer.name, step.field);
    const left = "to" in step ? step.to : step.field;
    const fate = this.since.fateOf(layer.name, left);
    if (!fate) throw this.conflict(`the field "${left}" has been dropped`);
    if (step.change === "rename-field" && fate.name !== left)
      throw this.conflict(`the field "${left}" is called "${fate.name}" now`);
    if (step.change === "retype-field" && fate.retypes.length > 0)
      throw this.conflict(`the field "${left}" was retyped again in changeset ${fate.retypes[0].changeset}`);
    if (step.change === "add-field") await this.requireNoWork(layer, { was: left, is: fate.name });
    return opposite(step, layer.name, fate.name);
  }

  /** Refuses to drop a layer or a field that holds more than the changeset left in it. */
  private async requireNoWork({ name }: Layer, field?: { was: string; is: string }): Promise<void> {
    const [now, then] = field ? ["-> $3::text", "-> $4::text"] : ["", ""];
    const shape = (row: string): string => (field ? "NULL" : `${row}.geom`);
    const rows = await this.changeset.session.rows<{ name: string }>(
      `SELECT f.layer || '/' || f.key AS name FROM feature f LEFT JOIN _state_as_of($2) old USING (id)
       WHERE f.layer = $1 AND f.properties ${now} <> 'null' AND (f.properties ${now} IS DISTINCT FROM old.properties ${then}
         OR ST_AsBinary(${shape("f")}::geometry) <> ST_AsBinary(${shape("old")}::geometry)) ORDER BY f.id LIMIT 50`,
      [name, this.undone, ...(field ? [field.is, field.was] : [])],
    );
    if (rows.length === 0) return;
    const subjects = rows.map((row) => row.name);
    const work = field ? `a new value in "${field.is}"` : "been written";
    throw this.conflict(`${listSome(subjects, 5)} ${rows.length > 1 ? "have" : "has"} ${work} since`, subjects);
  }

  private conflict(reason: string, subjects: string[] = []): TopostoreError {
    return new TopostoreError("undo-conflict", `changeset ${this.undone} cannot be undone: ${reason}`, {
      subjects,
      hint: 'Undo the later work first, newest first, or make the change with "topostore field" or "topostore layer".',
    });
  }
}

/** Whether what an undo has removed can be made again. */
const isAbsent = (step: PastStep, layer: Layer | undefined): boolean =>
  "field" in step ? !!layer && !layer.isClosed && !layer.fields.some(({ name }) => name === step.field) : !layer;

/** `layer` and `field` are the present names. */
function opposite(step: PastStep, layer: string, field: string): SchemaStep {
  const { type = "mixed", ...kept } = step.memo ?? {};
  const memo = { ...kept, undoes: step.changeset, formerly: "field" in step ? step.field : undefined };
  switch (step.change) {
    case "create-layer":
      return { change: "drop-layer", layer, memo };
    case "drop-layer":
      return { change: "create-layer", layer, memo };
    case "rename-layer":
      return { change: "rename-layer", layer, to: step.layer, memo };
    case "close-layer":
    case "open-layer":
      return { change: step.change === "open-layer" ? "close-layer" : "open-layer", layer, memo };
    case "register-layer":
    case "unregister-layer":
      return { change: step.change === "register-layer" ? "unregister-layer" : "register-layer", layer, memo };
    case "tie-key":
    case "untie-key":
      return kept.keyField === undefined
        ? { change: "untie-key", layer, memo }
        : { change: "tie-key", layer, keyField: kept.keyField, memo };
    case "declare-geometry":
      return { change: step.change, layer, geometryType: step.memo?.geometryType ?? "any", memo };
    case "add-field":
      return { change: "drop-field", layer, field, memo };
    case "drop-field":
      return { change: "add-field", layer, field, type, memo };
    case "rename-field":
      return { change: "rename-field", layer, field, to: step.field, memo };
    case "retype-field":
      return { change: "retype-field", layer, field, type, memo };
    case "index-field":
    case "unindex-field":
      return { change: step.change === "index-field" ? "unindex-field" : "index-field", layer, field, memo };
  }
}
