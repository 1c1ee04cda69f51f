/** The tools and actions, their keys, and the line that says what to do next. */
import { button, fill, h, type IconName, icon } from "../dom.js";
import type { Marks } from "../map/marks.js";
import type { Workspace } from "../workspace.js";
import type { Committer } from "./committer.js";
import { merge, remove } from "./edits.js";
import { type Tool, Tools } from "./tools.js";

interface Action {
  name: IconName;
  label: string;
  /** As its title shows it. Ctrl stands for ⌘ too. */
  key: string;
  run(): unknown;
  isPossible?(): boolean;
}

const TOOLS: [Tool, label: string, key: string, advice: string][] = [
  ["select", "Select", "V", ""],
  ["area", "Area", "A", "Click each corner, then the first again. Backspace takes one back."],
  ["line", "Line", "L", "Click each vertex, and the last one twice."],
  ["point", "Point", "P", "Click where it goes."],
  ["drag", "Move", "E", "Drag a node or a vertex: all that shares it follows. Alt-click removes a vertex."],
  ["split", "Split", "S", "Draw a line right across the feature, and click its end twice."],
];

const keyOf = ({ key, ctrlKey, metaKey, shiftKey }: KeyboardEvent): string =>
  ctrlKey || metaKey
    ? `Ctrl+${shiftKey ? "Shift+" : ""}${key.toUpperCase()}`
    : key.length === 1
      ? key.toUpperCase()
      : key;

export class Toolbar {
  readonly element: HTMLElement;
  readonly tools: Tools;
  /** More keys, and what they do. */
  readonly shortcuts = new Map<string, () => unknown>();
  private readonly advice = h("p", { class: "advice" });
  private readonly buttons: [Action, HTMLButtonElement][];

  constructor(
    private readonly workspace: Workspace,
    private readonly marks: Marks,
    private readonly committer: Committer,
  ) {
    this.tools = new Tools(workspace, marks, committer, () => this.render());
    this.buttons = (workspace.mayEdit ? this.actions() : []).map((action) => {
      const attributes = { class: `tool ${action.name}`, title: `${action.label} (${action.key})` };
      return [action, button([icon(action.name), action.label], action.run, attributes)];
    });
    const bar = h(
      "div",
      { class: "toolbar card", role: "toolbar" },
      this.buttons.map(([, element]) => element),
    );
    this.element = h("div", { class: "top" }, workspace.mayEdit && [bar, this.advice]);
    workspace.on("selection", () => this.render());
    workspace.on("layers", () => this.render());
    document.addEventListener("keydown", (event) => this.press(event));
    this.render();
  }

  private actions(): Action[] {
    const { workspace, committer } = this;
    const selected = (least: number) => (): boolean => workspace.selection.length >= least;
    return [
      ...TOOLS.map(([name, label, key]) => ({ name, label, key, run: () => this.tools.choose(name) })),
      { name: "merge", label: "Merge", key: "M", run: () => merge(workspace, committer), isPossible: selected(2) },
      {
        name: "delete",
        label: "Delete",
        key: "Delete",
        run: () => remove(workspace, committer),
        isPossible: selected(1),
      },
      {
        name: "undo",
        label: "Undo",
        key: "Ctrl+Z",
        run: () => committer.undo(),
        isPossible: () => committer.done.length > 0,
      },
      {
        name: "redo",
        label: "Redo",
        key: "Ctrl+Shift+Z",
        run: () => committer.redo(),
        isPossible: () => committer.undone.length > 0,
      },
    ];
  }

  private render(): void {
    const { tool, linework } = this.tools;
    for (const [{ name, isPossible }, element] of this.buttons) {
      element.disabled = this.committer.isSending || isPossible?.() === false;
      if (!isPossible) element.setAttribute("aria-pressed", String(name === tool));
    }
    const target = /area|line|point/.test(tool) && h("b", {}, `Drawing in ${this.workspace.activeLayer}. `);
    const advice =
      linework.state === "too-much"
        ? `Zoom in to ${tool === "drag" ? "drag" : "snap"}: there is too much in view.`
        : TOOLS.find(([name]) => name === tool)?.[3];
    fill(this.advice, !this.committer.pending && [target, advice]);
    Object.assign(this.workspace.map.getTargetElement()?.dataset ?? {}, { tool, linework: linework.state });
  }

  private press(event: KeyboardEvent): void {
    const isTyping =
      event.target instanceof Element &&
      event.target.closest("input:not([type=checkbox], [type=radio]), textarea, select, dialog");
    const run = isTyping || event.altKey ? undefined : this.commandFor(keyOf(event));
    if (!run) return;
    event.preventDefault();
    run();
  }

  private commandFor(key: string): (() => unknown) | undefined {
    const { tools, committer, workspace } = this;
    const { sketch } = tools;
    const { pending } = committer;
    if (sketch && /^(Backspace|Delete|Ctrl\+Z)$/.test(key)) return () => sketch.removeLastPoint();
    if (sketch && key === "Enter") return () => sketch.finishDrawing();
    if (pending?.drawing && key === "Enter") return () => committer.submit(pending);
    if (key === "Escape") {
      if (sketch) return () => sketch.abortDrawing();
      if (pending || this.marks.isPointing) return () => committer.discard();
      return tools.tool === "select" ? () => workspace.select([]) : () => tools.choose("select");
    }
    const found = this.buttons.find(([action]) => action.key === (key === "Ctrl+Y" ? "Ctrl+Shift+Z" : key));
    return found ? () => found[1].click() : this.shortcuts.get(key);
  }
}
