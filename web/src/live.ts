/** Follows the event stream, and says "Live" only while its pulse comes. EventSource cannot send a token, so this reads it itself. */
import { createParser } from "eventsource-parser";
import { session } from "./access/session.js";
import { attempt, problemOf } from "./api.js";
import { fill, h } from "./dom.js";
import { pause } from "./refresh.js";
import type { Workspace } from "./workspace.js";

const RETRY_MS = 1000;
/** The service sends a pulse each second. */
const SILENCE_MS = 4000;

const STATES = {
  Connecting: "",
  Live: "",
  "Not live": "The service or its database does not answer, so the map may be out of date. It will catch up.",
  "Signed out": "",
  "No access": "You no longer have a grant for this dataset. What is not saved is kept.",
  Closed: "",
  Dropped: "This dataset has been dropped.",
};
type State = keyof typeof STATES;

export function liveStatus(workspace: Workspace): HTMLElement {
  const element = h("span", { class: "live" });
  const banner = h("div", { class: "outage card", role: "status" });
  document.body.append(banner);
  const report = (state: State): void => {
    if (element.textContent === state) return;
    element.textContent = state;
    element.classList.toggle("on", state === "Live");
    fill(banner, STATES[state]);
  };
  report("Connecting");
  void new Follower(workspace, report).run();
  return element;
}

class Follower {
  private after: number;
  /** How long a silent stream is kept. It grows, since a large change may take long to read. */
  private patience = SILENCE_MS;

  constructor(
    private readonly workspace: Workspace,
    private readonly report: (state: State) => void,
  ) {
    this.after = workspace.info.changeset;
  }

  async run(): Promise<void> {
    for (;;) {
      const { turn } = session;
      const code = await this.listen().catch((error: unknown) => problemOf(error).code);
      if (this.workspace.hasEnded) return this.report("Closed");
      if (code?.startsWith("unknown-") && code !== "unknown-draft") return this.report("Dropped");
      this.report(code === "token-refused" ? "Signed out" : code === "not-allowed" ? "No access" : "Not live");
      await (code === "token-refused" ? session.outlast(turn) : pause(code === "not-allowed" ? SILENCE_MS : RETRY_MS));
    }
  }

  private async listen(): Promise<undefined> {
    const ending = new AbortController();
    let timers: ReturnType<typeof setTimeout>[] = [];
    const giveUp = (): void => {
      this.patience = Math.min(2 * this.patience, 8 * SILENCE_MS);
      ending.abort();
    };
    const watch = (): void => {
      timers.forEach(clearTimeout);
      timers = [setTimeout(() => this.report("Not live"), SILENCE_MS), setTimeout(giveUp, this.patience)];
    };
    const parser = this.parser(watch);
    watch();
    try {
      await this.workspace.requireDraft();
      const query = { after: this.after, boxes: true, pulse: true };
      const { body } = await attempt(`${this.workspace.home}/events`, query, { signal: ending.signal });
      await body
        ?.pipeThrough(new TextDecoderStream())
        .pipeTo(new WritableStream({ write: (text) => parser.feed(text) }));
      await this.workspace.requireDraft();
    } finally {
      timers.forEach(clearTimeout);
    }
  }

  private parser(onLife: () => void): ReturnType<typeof createParser> {
    return createParser({
      onEvent: ({ id, data }) => {
        onLife();
        this.after = Number(id);
        this.workspace.emit("change", JSON.parse(data));
      },
      onComment: (comment) => {
        if (comment.trim() !== "live") return;
        this.patience = SILENCE_MS;
        onLife();
        this.report("Live");
      },
    });
  }
}
