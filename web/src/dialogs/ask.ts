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
  return showDialog(title, (dialog) => [content, h("div", { class: "actions" }, answers(dialog))]);
}

/** Call it before leaving the dataset. It is true if there is no unsaved work, or the user has given that up. */
export async function mayLeave(work: Work | undefined, yes: string): Promise<boolean> {
  if (!work?.summary.length) return true;
  const parts = work.summary.map((part) => h("li", {}, part));
  const content = h("ul", { class: "notices" }, parts);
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
  );
}

function showDialog(title: string, contentOf: (dialog: HTMLDialogElement) => Child): Promise<boolean> {
  const { promise, resolve } = Promise.withResolvers<boolean>();
  const onclose = (): void => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  };
  const dialog: HTMLDialogElement = h("dialog", { class: "card", "aria-label": title, onclose });
  fill(dialog, h("h2", {}, title), contentOf(dialog));
  document.body.append(dialog);
  dialog.showModal();
  return promise;
}
