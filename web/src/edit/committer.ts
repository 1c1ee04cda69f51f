/** Sends edits. One that is refused stays on the map, with the reason and what can be done about it. */
import { getCenter, isEmpty } from "ol/extent.js";
import type Feature from "ol/Feature.js";
import type { EditResult, Operation, Problem } from "../../../src/index.js";
import { get, post, problemOf } from "../api.js";
import { button, type Child, clearToasts, h, note, toast } from "../dom.js";
import { extentOf, type Item, namesOf } from "../items.js";
import type { Marks } from "../map/marks.js";
import { headlineOf, hintOf, sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";

export interface Edit {
  message: string;
  /** The features that it changes, at the versions that the user saw. */
  items?: Item[];
  /** The changeset at which the user saw the primitives that it changes. */
  base?: number;
  /** It can be changed after a refusal, so the operations are made anew for each try. */
  drawing?: Feature[];
  operations(items: Item[]): Operation[];
  /** After the user has had the features loaded again. */
  onReload?(items: Item[]): void;
  onSaved?(result: EditResult): unknown;
}

const newKey = (): string => crypto.getRandomValues(new Uint32Array(4)).join("-");

export class Committer {
  /** The edit that is being sent, or that was refused. */
  pending: Edit | undefined;
  isSending = false;
  readonly done: number[] = [];
  readonly undone: number[] = [];
  /** The last request that got no answer. If it is sent again it has the same key, and so is applied only once. */
  private unanswered: { body: string; key: string } | undefined;
  onState = (): void => undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly marks: Marks,
  ) {}

  async submit(edit: Edit, overlap?: "take" | "yield"): Promise<void> {
    if (this.isSending) return;
    this.setPending(edit);
    const operations = edit.operations(edit.items ?? []).map((one) => (overlap ? { ...one, overlap } : one));
    if (operations.length === 0) return this.discard();
    const result = await this.send("changesets", { message: edit.message, base: edit.base, operations }, (problem) =>
      this.explain(edit, problem),
    );
    if (!result) return;
    this.remember(Number(result.changeset));
    this.discard();
    toast(`Saved: ${edit.message}`);
    await edit.onSaved?.(result);
  }

  /** Makes a changeset the next to be undone. */
  remember(changeset: number): void {
    this.done.push(changeset);
    this.undone.length = 0;
    this.onState();
  }

  discard(): void {
    if (!this.isSending) this.setPending(undefined);
  }

  /** By default the user's own last changeset. */
  async undo(changeset = this.done.at(-1)): Promise<void> {
    await this.takeBack(changeset, this.done, this.undone, "Undone");
  }

  async redo(): Promise<void> {
    await this.takeBack(this.undone.at(-1), this.undone, this.done, "Redone");
  }

  private async takeBack(changeset: number | undefined, from: number[], to: number[], word: string): Promise<void> {
    if (changeset === undefined || this.isSending) return;
    this.discard();
    const forget = (): unknown => from.includes(changeset) && from.splice(from.indexOf(changeset), 1);
    const result = await this.send(`changesets/${changeset}/undo`, {}, (problem) => {
      if (problem.code === "undo-conflict") forget();
      this.say(undefined, problem, [button("Close", () => this.discard())]);
    });
    if (result) {
      forget();
      if (this.workspace.mayUndo(result)) to.push(Number(result.changeset));
      toast(`${word}.`);
    }
    this.onState();
  }

  private async send(
    path: string,
    body: object,
    onRefusal: (problem: Problem) => void,
  ): Promise<EditResult | undefined> {
    const text = path + JSON.stringify(body);
    const key = this.unanswered?.body === text ? this.unanswered.key : newKey();
    [this.isSending, this.unanswered] = [true, undefined];
    clearToasts();
    this.onState();
    try {
      const result = await post<EditResult>(`${this.workspace.home}/${path}`, { ...body, idempotencyKey: key });
      for (const warning of result.warnings.slice(0, 2)) toast(sentenceOf(warning), "trouble");
      return result;
    } catch (error) {
      if (problemOf(error).code === "database-unavailable") this.unanswered = { body: text, key };
      onRefusal(problemOf(error));
      return undefined;
    } finally {
      this.isSending = false;
      this.onState();
    }
  }

  private setPending(edit: Edit | undefined): void {
    this.pending = edit;
    this.marks.unpoint();
    this.marks.drawing.clear();
    this.marks.drawing.addFeatures(edit?.drawing ?? []);
    this.onState();
  }

  private explain(edit: Edit, problem: Problem): void {
    const first = { class: "primary" };
    const mayOverlap =
      problem.code === "features-overlap" && edit.operations(edit.items ?? []).every(({ op }) => op === "insert");
    const remedies =
      problem.code === "version-conflict"
        ? button("Reload feature", () => this.reload(edit), first)
        : mayOverlap
          ? [
              button("Leave the overlap out", () => this.submit(edit, "yield"), first),
              button("Take it", () => this.submit(edit, "take")),
            ]
          : undefined;
    const mayRetry =
      problem.code !== "version-conflict" && (edit.drawing || /^(database-un|lock-|rate-)/.test(problem.code));
    this.say(edit, problem, [
      remedies,
      mayRetry && button("Try again", () => this.submit(edit), remedies ? {} : first),
      this.leave(edit),
    ]);
  }

  private leave(edit: Edit): Child {
    return button(edit.drawing ? "Discard" : "Close", () => this.discard());
  }

  private say(edit: Edit | undefined, problem: Problem, actions: Child[]): void {
    this.marks.point(
      problem.location ?? this.middleOf(edit),
      problem.location !== undefined,
      h("small", { class: "refused" }, "Not saved"),
      h("h3", {}, headlineOf(problem)),
      h("p", {}, sentenceOf(problem)),
      note(edit?.drawing ? "Your drawing is kept: drag it into shape." : hintOf(problem)),
      h("div", { class: "actions" }, actions),
    );
  }

  private middleOf(edit: Edit | undefined): number[] {
    const geometries =
      edit?.drawing?.map((feature) => feature.getGeometry()) ?? edit?.items?.map(({ geometry }) => geometry) ?? [];
    const box = extentOf(geometries);
    return getCenter(isEmpty(box) ? this.workspace.map.getView().calculateExtent() : box);
  }

  private async reload(edit: Edit): Promise<void> {
    const { workspace } = this;
    const items = edit.items && (await workspace.selectNamed(namesOf(edit.items)));
    const [last] =
      edit.base === undefined ? [] : await get<{ changeset: number }[]>(`${workspace.home}/changesets`, { limit: 1 });
    if (items && items.length < (edit.items?.length ?? 0)) {
      toast("That feature has been deleted.", "trouble");
      return this.discard();
    }
    const fresh = { ...edit, items, base: last?.changeset };
    edit.onReload?.(items ?? []);
    if (!edit.drawing) return this.discard();
    this.pending = fresh;
    this.marks.point(
      this.middleOf(edit),
      false,
      h("h3", {}, "Reloaded"),
      h("p", {}, "The map shows it as it is now. Your drawing is kept."),
      h(
        "div",
        { class: "actions" },
        button("Try again", () => this.submit(fresh), { class: "primary" }),
        this.leave(edit),
      ),
    );
  }
}
