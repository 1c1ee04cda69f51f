/** Follows the event stream. EventSource cannot send a token, so this reads the stream itself. */
import { createParser } from "eventsource-parser";
import { problemOf, send } from "./api.js";
import { h } from "./dom.js";
import type { Workspace } from "./workspace.js";

const RETRY_MS = 1000;

export function liveStatus(workspace: Workspace): HTMLElement {
  const element = h("span", { class: "live" });
  void follow(workspace, (state) => {
    element.textContent = state;
    element.classList.toggle("on", state === "Live");
  });
  return element;
}

async function follow(workspace: Workspace, report: (state: string) => void): Promise<void> {
  for (let after = workspace.info.changeset; ; await new Promise((resolve) => setTimeout(resolve, RETRY_MS))) {
    const parser = createParser({
      onEvent({ id, data }) {
        after = Number(id);
        workspace.emit("change", JSON.parse(data));
      },
    });
    try {
      const { body } = await send(`${workspace.home}/events`, { after, boxes: true });
      report("Live");
      await body
        ?.pipeThrough(new TextDecoderStream())
        .pipeTo(new WritableStream({ write: (text) => parser.feed(text) }));
    } catch (error) {
      const { code } = problemOf(error);
      if (code === "token-refused") return report("Signed out: reload the page");
      if (code.startsWith("unknown-")) return report("The dataset was dropped");
    }
    report("Reconnecting");
  }
}
