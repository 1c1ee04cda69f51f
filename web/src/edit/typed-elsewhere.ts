/** Keeps at hand what was typed for features that are not in the form: those that were left, and those that are gone. */

import type { LogEntry } from "../../../src/index.js";
import { get, problemOf } from "../api.js";
import { button, type Child, fill, h, toast } from "../dom.js";
import { textOf } from "../items.js";
import { drops, layerOf } from "../schema/renames.js";
import { describeEntry } from "../words.js";
import type { Workspace } from "../workspace.js";
import { inWords, isNewFeature, type Typing, type Work } from "./work.js";

export function typedElsewhere(workspace: Workspace, work: Work): HTMLElement {
  const element = h("section", { class: "typed card", "aria-label": "Not saved yet" });
  let shown = "";
  const render = (): void => {
    const open = workspace.selection.length === 1 ? workspace.selection[0].name : undefined;
    const others = [...work.typed].filter(([name, { removedBy }]) => removedBy || name !== open);
    const state = JSON.stringify(others.map(([name, { removedBy }]) => [name, removedBy?.changeset]));
    if (state === shown) return;
    shown = state;
    fill(
      element,
      others.map(([name, typing]) => (typing.removedBy ? orphan : reminder)(workspace, work, name, typing)),
    );
  };
  const follow = (entry: LogEntry): void => {
    for (const [name, typing] of [...work.typed]) {
      if (entry.deleted.includes(name) || entry.schema?.some((step) => drops(step, layerOf(name))))
        rescue(element, () => work.type(name, { ...typing, removedBy: entry }));
      else if (entry.created.includes(name)) work.type(name, { ...typing, removedBy: undefined });
    }
  };
  workspace.on("change", follow);
  workspace.on("selection", render);
  work.onChange(render);
  // The page may have been away when it happened.
  for (const feature of [...work.typed.keys()].filter((name) => !isNewFeature(name)))
    void get<LogEntry[]>(`${workspace.home}/changesets`, { feature, limit: 1 }).then(
      (last) => last.map(follow),
      (error) => problemOf(error).code.startsWith("unknown-") || Promise.reject(error),
    );
  render();
  return element;
}

/** The user may be in mid-word. The next keys must go on into the text, and not to the map. */
function rescue(element: HTMLElement, change: () => void): void {
  const typedIn = document.activeElement?.closest<HTMLElement>(".properties [data-field]");
  change();
  if (!typedIn) return;
  const boxes = [...element.querySelectorAll<HTMLTextAreaElement>("textarea")];
  const box = boxes.findLast(({ dataset }) => dataset.field === typedIn.dataset.field) ?? boxes.at(-1);
  box?.focus();
  box?.setSelectionRange(box.value.length, box.value.length);
}

const discarding = (work: Work, name: string): Child =>
  button("Discard", () => work.type(name, undefined), { "aria-label": `Discard what you typed for ${inWords(name)}` });

const reminder = (workspace: Workspace, work: Work, name: string): Child =>
  h(
    "div",
    { class: "reminder" },
    h("p", {}, `What you typed for ${inWords(name)} is not saved yet.`),
    button("Go on", () =>
      isNewFeature(name) ? workspace.emit("adding", layerOf(name)) : workspace.selectNamed([name]),
    ),
    discarding(work, name),
  );

function orphan(workspace: Workspace, work: Work, name: string, typing: Typing): Child {
  const { entries, added, removedBy } = typing;
  const boxes = [...entries, ...(added ? [added] : [])].map((entry) => {
    const oninput = (): void => {
      entry.text = box.value;
      work.type(name, typing);
    };
    const box = h(
      "textarea",
      { rows: "1", "data-field": entry.field, "aria-label": `${entry.field} of ${name}`, oninput },
      entry.text,
    );
    return h("label", {}, h("span", {}, entry.field), box);
  });
  const moving = button("Put it into the selected feature", () => moveTo(workspace, work, name, typing));
  return h(
    "form",
    { class: "orphan" },
    h("h3", {}, `${removedBy?.author} has removed ${name}`),
    h("p", {}, `${removedBy && describeEntry(removedBy)}. This is what you had typed:`),
    boxes,
    h("div", { class: "actions" }, moving, discarding(work, name)),
  );
}

/** It goes into the form, where the user sees it before it is saved. */
function moveTo({ selection }: Workspace, work: Work, name: string, { entries, added }: Typing): void {
  const [item] = selection;
  if (selection.length !== 1 || !name.startsWith(`${item.layer}/`))
    toast("Select one feature of that layer first.", "trouble");
  else if (work.typed.has(item.name)) toast(`Save or discard what you typed for ${item.name} first.`, "trouble");
  else {
    const stored = new Map(Object.entries(item.properties));
    work.type(item.name, { entries: entries.map((one) => ({ ...one, base: textOf(stored.get(one.field)) })), added });
    work.type(name, undefined);
  }
}
