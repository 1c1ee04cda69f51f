/** The tools and actions, and what each of them and each key means now. A drawing always comes before what is saved. */
import { NewFeatureDialog } from "../dialogs/new-feature.js";
import { button, h, type IconName, icon, toast } from "../dom.js";
import type { Item } from "../items.js";
import type { Marks } from "../map/marks.js";
import type { Workspace } from "../workspace.js";
import { Actions } from "./actions.js";
import type { Committer } from "./committer.js";
import { Drafter } from "./drafter.js";
import { showDrawing } from "./drawing-layer.js";
import { listenForKeys } from "./keys.js";
import { Notice } from "./notice.js";
import { SketchBar } from "./sketch-bar.js";
import { type Tool, Tools } from "./tools.js";
import { typedElsewhere } from "./typed-elsewhere.js";

type Run = (() => unknown) | undefined;

interface Command {
  name: string;
  icon: IconName;
  label: string;
  key: string;
  /** What it does now. With nothing, its button is disabled. */
  meaning(): Run;
}

const TOOLS: [Tool, IconName, label: string, key: string][] = [
  ["select", "select", "Select", "V"],
  ["area", "area", "Area", "A"],
  ["close", "adjoin", "Adjoin", "J"],
  ["line", "line", "Line", "L"],
  ["point", "point", "Point", "P"],
  ["drag", "drag", "Move", "E"],
  ["split", "split", "Split", "S"],
];

export class Toolbar {
  readonly element: HTMLElement;
  readonly tools: Tools;
  /** More keys, and what they do. They do nothing in a form or a dialog. */
  readonly shortcuts = new Map<string, () => unknown>();
  private readonly drafter: Drafter;
  private readonly notice: Notice;
  private readonly sketchBar: SketchBar;
  private readonly buttons: [Command, HTMLButtonElement][];

  constructor(
    private readonly workspace: Workspace,
    private readonly marks: Marks,
    private readonly committer: Committer,
  ) {
    this.drafter = new Drafter(workspace, committer);
    this.tools = new Tools(workspace, marks, this.drafter);
    showDrawing(workspace, marks, this.drafter, this.tools);
    this.notice = new Notice(workspace, marks, committer, this.drafter);
    new NewFeatureDialog(workspace, committer, this.drafter);
    this.sketchBar = new SketchBar(workspace, this.drafter, this.tools);
    this.buttons = (workspace.mayEdit ? this.commands() : []).map((command) => {
      const attributes = { class: `tool ${command.name}`, title: `${command.label} (${command.key})` };
      return [command, button([icon(command.icon), command.label], () => command.meaning()?.(), attributes)];
    });
    const buttons = this.buttons.map(([, element]) => element);
    const bar = h("div", { class: "toolbar card", role: "toolbar", "aria-label": "Tools" }, buttons);
    const cards = [this.sketchBar.element, this.notice.element, typedElsewhere(workspace, committer.work)];
    this.element = h("div", { class: "top" }, workspace.mayEdit && [bar, cards]);
    workspace.on("selection", () => this.render());
    this.tools.onChange(() => this.render());
    listenForKeys(workspace.map.getTargetElement() as HTMLElement, (key) => this.meaningOf(key));
    this.render();
  }

  private commands(): Command[] {
    const { workspace, committer, drafter } = this;
    const { work } = committer;
    const actions = new Actions(workspace, committer);
    const when = (isPossible: boolean, run: Run): Run => (isPossible && !work.isDrawingSent ? run : undefined);
    const saved = (isPossible: boolean, run: Run): Run => when(isPossible && !work.request, run);
    const isGranted = (items: Item[]): boolean => items.length > 0 && items.every((item) => workspace.mayChange(item));
    // The first feature of a merge keeps its ground and its fields, so it may reach out of the user's area.
    const merge = (): Run => saved(isGranted(workspace.selection.slice(1)), () => actions.merge());
    const remove = (): Run =>
      work.drawing
        ? when(true, () => drafter.discard())
        : saved(isGranted(workspace.selection), () => actions.remove());
    const undo = (): Run =>
      work.canUndo
        ? when(true, () => this.drafter.undo())
        : saved(!work.drawing && committer.done.length > 0, () => committer.undo());
    const redo = (): Run =>
      work.canRedo
        ? when(true, () => work.redo())
        : saved(!work.drawing && committer.undone.length > 0, () => committer.redo());
    return [
      ...TOOLS.map(([name, icon, label, key]) => ({
        name,
        icon,
        label,
        key,
        meaning: () => () => this.tools.choose(name),
      })),
      { name: "merge", icon: "merge", label: "Merge", key: "M", meaning: merge },
      { name: "delete", icon: "delete", label: "Delete", key: "Delete", meaning: remove },
      { name: "undo", icon: "undo", label: "Undo", key: "Ctrl+Z", meaning: undo },
      { name: "redo", icon: "redo", label: "Redo", key: "Ctrl+Shift+Z", meaning: redo },
    ];
  }

  private render(): void {
    const { tool, linework } = this.tools;
    for (const [{ name, meaning }, element] of this.buttons) {
      element.disabled = meaning() === undefined || TOOLS.some(([one]) => one === name && this.tools.obstacleTo(one));
      if (TOOLS.some(([one]) => one === name)) element.setAttribute("aria-pressed", String(name === tool));
    }
    Object.assign(this.workspace.map.getTargetElement()?.dataset ?? {}, { tool, linework: linework.state });
  }

  private meaningOf(key: string): Run {
    const { tools, drafter } = this;
    if (key === "Escape") return this.escape();
    if (key === "Enter" && (drafter.sketch || drafter.waiting)) return () => this.sketchBar.finish();
    if (key === "Backspace" && drafter.work.drawing) return () => drafter.stepBack();
    if (key === "Delete" && drafter.sketch) return () => drafter.stepBack();
    // One press too many on a drawing must not reach the feature that is still selected.
    if (key === "Delete" && !drafter.work.drawing && tools.tool !== "select")
      return () => toast("To delete what is selected, press V for Select first.");
    const command = this.buttons.find(([one]) => one.key === key)?.[0];
    return command ? command.meaning() : (this.sketchBar.meaningOf(key) ?? this.shortcuts.get(key));
  }

  private escape(): Run {
    const { tools, drafter, notice, marks, workspace } = this;
    if (notice.isClosable) return () => notice.close();
    if (marks.isPointing) return () => marks.unpoint();
    if (tools.tool === "select") return () => workspace.select([]);
    return drafter.sketch || drafter.waiting ? () => drafter.discard() : () => tools.choose("select");
  }
}
