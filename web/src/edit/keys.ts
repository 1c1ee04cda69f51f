/** Who a key belongs to. A dialog and a form keep all theirs, and a control keeps those that press it. */

/** What a key does now, if anything. Keys are named as the toolbar shows them, and Ctrl stands for ⌘ too. */
export type Keymap = (key: string) => (() => unknown) | undefined;

const FORMS = "form, input:not([type=checkbox], [type=radio]), textarea, select, [contenteditable]";

function nameOf({ key, ctrlKey, metaKey, shiftKey }: KeyboardEvent): string {
  if (!ctrlKey && !metaKey) return key.length === 1 ? key.toUpperCase() : key;
  const name = `Ctrl+${shiftKey ? "Shift+" : ""}${key.toUpperCase()}`;
  return name === "Ctrl+Y" ? "Ctrl+Shift+Z" : name;
}

function ownerOf({ target, key }: KeyboardEvent, map: HTMLElement): "dialog" | "form" | "control" | "map" {
  if (document.querySelector("dialog[open]")) return "dialog";
  if (!(target instanceof Element) || target === map || target === document.body) return "map";
  return target.closest(FORMS) ? "form" : key === "Enter" || key === " " ? "control" : "map";
}

/** A key that is held down acts once, so it never runs on from a drawing into what is saved. */
export function listenForKeys(map: HTMLElement, keymap: Keymap): void {
  document.addEventListener("keydown", (event) => {
    if (event.defaultPrevented || event.altKey) return;
    const owner = ownerOf(event, map);
    if (owner === "form" && event.key === "Escape") map.focus();
    const run = owner === "map" ? keymap(nameOf(event)) : undefined;
    if (!run) return;
    event.preventDefault();
    if (!event.repeat) run();
  });
}
