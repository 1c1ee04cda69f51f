/** Asks under which record, and on which day, a change of a register is made. */
import type { Operation } from "../../../src/index.js";
import type { DeedOptions } from "../../../src/requests/options/writes.js";
import { dayOf } from "../../../src/values/instants.js";
import { fillIn } from "../dialogs/ask.js";
import { h, note } from "../dom.js";
import type { Workspace } from "../workspace.js";

/** An operation on corners or edges names no layer, and may change any. */
function layersOf(operation: Operation, all: string[]): string[] {
  if (operation.op === "insert") return [operation.layer];
  if (!("feature" in operation || "features" in operation)) return all;
  return ("feature" in operation ? [operation.feature] : operation.features).map((name) => name.split("/")[0]);
}

/** What is drawn in a draft is registered by its merge, and a protected layer sends the user into a draft. */
export function writesRegister({ registers, draft, info }: Workspace, operations: Operation[]): boolean {
  const isProtected = (name: string) => info.protection?.some(({ layer = name }) => layer === name);
  const direct = draft ? [] : registers.filter((name) => !isProtected(name));
  return operations.some((operation) => layersOf(operation, direct).some((layer) => direct.includes(layer)));
}

/** Undefined if the user cancels. `last` is the answer for a change that was refused, and `settled` cannot be changed. */
export async function askDeed(
  message: string,
  last: DeedOptions = {},
  settled: DeedOptions = {},
): Promise<DeedOptions | undefined> {
  const fields = new DeedFields({
    record: settled.record ?? last.record,
    effective: settled.effective ?? last.effective ?? dayOf(),
  });
  Object.assign(fields.record, { autofocus: true, readOnly: settled.record !== undefined });
  Object.assign(fields.day, { max: dayOf(), required: true, readOnly: settled.effective !== undefined });
  const content = [note(message), fields.labels];
  return (await fillIn({ title: "Enter it in the register", content, yes: "Register" })) ? fields.value : undefined;
}

export class DeedFields {
  readonly record = h("input", { autocomplete: "off" });
  readonly day = h("input", { type: "date" });
  readonly labels = [
    h("label", {}, "Record: the number of the deed or plan", this.record),
    h("label", {}, "Takes effect on", this.day),
  ];

  constructor({ record = "", effective = "" }: DeedOptions) {
    [this.record.value, this.day.value] = [record, effective];
  }

  get value(): DeedOptions {
    return { record: this.record.value.trim() || undefined, effective: this.day.value || undefined };
  }
}
