/** What is done to the selected features. */
import type { EditResult, Operation } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { ask } from "../dialogs/ask.js";
import { note } from "../dom.js";
import { namesOf, toGeoJson } from "../items.js";
import type { Workspace } from "../workspace.js";
import type { Committer } from "./committer.js";
import type { Shape } from "./drawing.js";

const partsOf = (shape: Shape | null | undefined): number =>
  !shape ? 0 : shape.type.startsWith("Multi") ? (shape.coordinates as unknown[]).length : 1;

/** In a register, a merge makes a new feature in place of the first. */
const successorOf = (name: string, result?: EditResult): string =>
  result?.created.find((other) => other.split("/")[0] === name.split("/")[0]) ?? name;

export class Actions {
  /** Set from the key to the answer, so that a second press does nothing. */
  private isBusy = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly committer: Committer,
  ) {
    committer.onOutcome(({ purpose, result, refusal }) => {
      if (purpose.of !== "features") return;
      if (result) return workspace.selectNamed(purpose.select.map((name) => successorOf(name, result)));
      return refusal?.code === "version-conflict" && workspace.selectNamed(namesOf(workspace.selection));
    });
  }

  async merge(): Promise<void> {
    const items = this.workspace.selection;
    const [features, version] = [namesOf(items), items.map((item) => item.version)];
    const operations: Operation[] = [{ op: "merge", features, version }];
    const parts = items.reduce((sum, { geometry }) => sum + partsOf(geometry && toGeoJson(geometry)), 0);
    await this.alone(async () => {
      // If the preview is refused, so is the merge, which then says why.
      const preview = await this.committer.preview(operations).catch(() => undefined);
      const left = partsOf(preview?.geometries?.[successorOf(features[0], preview)]);
      if (left > Math.max(1, parts - items.length + 1) && !(await confirmApart(features, left))) return;
      await this.send(`Merge ${listSome(features, 3)}`, operations, [features[0]]);
    });
  }

  async remove(): Promise<void> {
    const items = this.workspace.selection;
    const operations = items.map(({ name, version }): Operation => ({ op: "delete", feature: name, version }));
    await this.alone(() => this.send(`Delete ${listSome(namesOf(items), 3)}`, operations, []));
  }

  private send(message: string, operations: Operation[], select: string[]): Promise<unknown> {
    return this.committer.submit(() => ({ purpose: { of: "features", select }, changeset: { message, operations } }));
  }

  private async alone(action: () => Promise<unknown>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    await action().finally(() => {
      this.isBusy = false;
    });
  }
}

const confirmApart = (features: string[], parts: number): Promise<boolean> =>
  ask({
    title: "These do not all touch",
    content: note(`Merging ${listSome(features, 5)} would leave ${features[0]} in ${parts} separate parts.`),
    yes: "Merge anyway",
  });
