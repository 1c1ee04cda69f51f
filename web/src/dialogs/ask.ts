/** Questions. While one is open, the map takes no keys. */
import { button, type Child, fill, h } from "../dom.js";
import type { Work } from "../edit/work.js";

export interface Question {
  title: string;
  content: Child;
  yes: string;
  no?: string;
}

/** The focus starts on the answer that changes nothing, and Escape gives that too. */
export function ask({ title, content, yes, no = "Cancel" }: Question): Promise<boolean> {
  const answers = (dialog: HTMLDialogElement) => [
    button(yes, () => dialog.close("yes"), { class: "primary" }),
    button(no, () => dialog.close(), { autofocus: true }),
  ];
  return showDialog(title, (dialog) => [content, h("div", { class: "actions" }, answers(dialog))]).then(Boolean);
}

/** The same with several answers, by their names. None of them is put forward. */
export async function choose<Name extends string>(
  title: string,
  content: Child,
  answers: Partial<Record<Name, string>>,
  no: string,
): Promise<Name | undefined> {
  const buttons = (dialog: HTMLDialogElement) => [
    Object.entries<string | undefined>(answers).map(([name, label]) => button(label, () => dialog.close(name))),
    button(no, () => dialog.close(), { autofocus: true }),
  ];
  const answer = await showDialog(title, (dialog) => [content, h("div", { class: "actions" }, buttons(dialog))]);
  return (answer as Name) || undefined;
}

export const unsavedList = ({ summary }: Work): HTMLElement =>
  h(
    "ul",
    { class: "notices" },
    summary.map((part) => h("li", {}, part)),
  );

/** Call it before leaving the dataset or the draft. It is true if there is no unsaved work, or the user has given that up. */
export async function mayLeave(work: Work | undefined, yes: string): Promise<boolean> {
  if (!work?.summary.length) return true;
  const content = unsavedList(work);
  const isGivenUp = await ask({ title: "This is not saved yet", content, yes, no: "Stay" });
  if (isGivenUp) work.abandon();
  return isGivenUp;
}

/** A form, which Enter submits once its controls are valid. */
export function fillIn({ title, content, yes, no = "Cancel" }: Question): Promise<boolean> {
  const answers = (cancel: () => void) => [h("button", { class: "primary", value: "yes" }, yes), button(no, cancel)];
  return showDialog(title, (dialog) =>
    h(
      "form",
      { method: "dialog" },
      content,
      h(
        "div",
        { class: "actions" },
        answers(() => dialog.close()),
      ),
    ),
  ).then(Boolean);
}

/** Gives the value that it was closed with, which is empty for no. */
function showDialog(title: string, contentOf: (dialog: HTMLDialogElement) => Child): Promise<string> {
  const { promise, resolve } = Promise.withResolvers<string>();
  const onclose = (): void => {
    dialog.remove();
    resolve(dialog.returnValue);
  };
  const dialog: HTMLDialogElement = h("dialog", { class: "card", "aria-label": title, onclose });
  fill(dialog, h("h2", {}, title), contentOf(dialog));
  document.body.append(dialog);
  dialog.showModal();
  return promise;
}
