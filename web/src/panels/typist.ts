/** Keeps what is typed for a feature beside what is stored, field by field, and saves it. */
import type { Problem } from "../../../src/index.js";
import type { Op } from "../../../src/requests/changeset.js";
import { parseExactly } from "../api.js";
import type { Committer, Outcome } from "../edit/committer.js";
import type { Entry, NewField, Typing, Work } from "../edit/work.js";
import { fetchItem, type Item, textOf } from "../items.js";
import type { Workspace } from "../workspace.js";
import { typedValue } from "./values.js";

const storedValue = ({ properties }: Pick<Item, "properties">, field: string): unknown =>
  Object.hasOwn(properties, field) ? properties[field] : null;

export const storedText = (item: Pick<Item, "properties">, field: string): string => textOf(storedValue(item, field));

export class Typist {
  /** The feature in the form. It may be newer than the selection, which is loaded after a save. */
  item: Item | undefined;
  refusal: Problem | undefined;
  private readonly work: Work;

  constructor(
    private readonly workspace: Workspace,
    private readonly committer: Committer,
  ) {
    this.work = committer.work;
    committer.onOutcome((outcome) => this.follow(outcome));
  }

  get typing(): Typing {
    const typing = this.item && this.work.typed.get(this.item.name);
    return typing && !typing.removedBy ? typing : { entries: [] };
  }

  get isSaving(): boolean {
    const purpose = this.work.request?.purpose;
    return purpose?.of === "typing" && purpose.feature === this.item?.name;
  }

  /** The entries whose stored value is no longer the one that the user saw. During a save, that may be the user's own doing. */
  get clashes(): Entry[] {
    const { item } = this;
    if (!item || this.isSaving) return [];
    return this.typing.entries.filter(({ field, text, base }) => ![text, base].includes(storedText(item, field)));
  }

  show(item: Item | undefined): void {
    if (item?.name !== this.item?.name) this.refusal = undefined;
    else if (item && this.item && item.version < this.item.version) return;
    this.item = item;
  }

  typeOf(field: string, item = this.item): string | undefined {
    const layer = this.workspace.info.layers.find(({ name }) => name === item?.layer);
    return layer?.fields.find(({ name }) => name === field)?.type;
  }

  /** With `hasSeen`, the user has seen the value that is stored now. */
  type(field: string, text: string, hasSeen = false): void {
    if (!this.item) return;
    const stored = storedText(this.item, field);
    const { entries } = this.typing;
    const base = hasSeen ? stored : (entries.find((entry) => entry.field === field)?.base ?? stored);
    const own = text === stored && !this.isSaving ? [] : [{ field, text, base }];
    this.keep({ ...this.typing, entries: [...entries.filter((entry) => entry.field !== field), ...own] });
  }

  add(added: NewField): void {
    this.keep({ ...this.typing, added: added.field || added.text ? added : undefined });
  }

  keep(typing: Typing | undefined): void {
    this.refusal = undefined;
    if (this.item && !this.work.typed.get(this.item.name)?.removedBy) this.work.type(this.item.name, typing);
  }

  /** Someone's change to other fields, or to the geometry, is no conflict: it is loaded, and the save is tried once more. */
  async save(): Promise<void> {
    const { item } = this;
    if (!item || (await this.send(item)) || this.refusal?.code !== "version-conflict") return;
    const fresh = await fetchItem(this.workspace.home, item.name);
    if (this.item?.name !== item.name) return;
    this.show(fresh);
    this.keep(this.typing);
    await this.send(fresh);
  }

  private send(asked: Item): Promise<unknown> {
    return this.committer.submit(() => {
      const item = this.item?.name === asked.name ? this.item : asked;
      const sent = this.work.typed.get(item.name);
      if (!sent || sent.removedBy || (item === this.item && this.clashes.length > 0)) return undefined;
      const operation = this.updateOf(item, sent);
      const properties = JSON.stringify(operation.properties);
      return {
        purpose: { of: "typing", feature: item.name, sent, properties },
        changeset: { message: `Change ${item.name}`, operations: [operation] },
      };
    });
  }

  private updateOf(item: Item, { entries, added }: Typing): Op<"update"> {
    const values = entries.map(({ field, text }) => [
      field,
      typedValue(text, this.typeOf(field, item), storedValue(item, field)),
    ]);
    const name = added?.field.trim();
    if (added && name) values.push([name, typedValue(added.text, added.type)]);
    const types = added && name ? ({ [name]: added.type } as Op<"update">["types"]) : undefined;
    return { op: "update", feature: item.name, version: item.version, properties: Object.fromEntries(values), types };
  }

  private async follow({ purpose, result, refusal }: Outcome): Promise<void> {
    if (purpose.of !== "typing") return;
    const { feature, sent } = purpose;
    const saved = parseExactly(purpose.properties) as Item["properties"];
    const { item, work, workspace } = this;
    if (item?.name === feature) this.refusal = refusal;
    if (!result) return;
    const version = result.versions[feature];
    if (item?.name === feature && version > item.version)
      this.item = { ...item, version, properties: { ...item.properties, ...saved } };
    work.type(feature, typedSince(work.typed.get(feature) ?? { entries: [] }, sent, saved));
    if (sent.added) await workspace.reloadInfo();
    if (this.item?.name === feature) await workspace.selectNamed([feature]);
  }
}

/** What is left to save. More text for a field that has just been made is an entry like any other. */
function typedSince(now: Typing, sent: Typing, properties: Item["properties"]): Typing {
  const made = now.added?.field === sent.added?.field ? now.added : undefined;
  const isSent = ({ field, text }: Entry): boolean =>
    [...sent.entries, sent.added].some((one) => one?.field.trim() === field.trim() && one.text === text);
  const entries = [...now.entries, ...(made ? [{ field: made.field.trim(), text: made.text, base: "" }] : [])]
    .filter((entry) => !isSent(entry))
    .map((entry) =>
      Object.hasOwn(properties, entry.field) ? { ...entry, base: storedText({ properties }, entry.field) } : entry,
    );
  return { ...now, entries, added: made ? undefined : now.added };
}
