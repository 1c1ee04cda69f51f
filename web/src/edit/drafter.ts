/** Takes a drawing from its first corner to its save. */
import type { Coordinate } from "ol/coordinate.js";
import type { EditResult } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { get, problemOf } from "../api.js";
import { clearToasts, toast } from "../dom.js";
import { namesOf } from "../items.js";
import { askPieces } from "../register/pieces.js";
import { surveyReports } from "../survey/reports.js";
import { hasLegs } from "../survey/traverse.js";
import type { Workspace } from "../workspace.js";
import type { Committer, Outcome } from "./committer.js";
import {
  type DrawingTool,
  type Finished,
  LEAST_CORNERS,
  lessOneStep,
  messageOf,
  operationsOf,
  type Seen,
  type Sketch,
  seen,
} from "./drawing.js";
import { finished } from "./finish.js";
import { withoutRepeats } from "./segments.js";
import { confirmTaking } from "./taking.js";
import { newFeatureIn, type Work } from "./work.js";

export const needsChoice = ({ intent }: Finished): boolean => intent.to === "split" && intent.features.length > 1;

export class Drafter {
  readonly work: Work;

  constructor(
    private readonly workspace: Workspace,
    private readonly committer: Committer,
  ) {
    this.work = committer.work;
    committer.onOutcome((outcome) => this.follow(outcome));
  }

  get sketch(): Sketch | undefined {
    return this.work.drawing?.stage === "sketch" ? this.work.drawing : undefined;
  }

  /** The drawing that is finished, and neither saved nor on its way. */
  get waiting(): Finished | undefined {
    const { drawing, isDrawingSent } = this.work;
    return drawing?.stage === "finished" && !isDrawingSent ? drawing : undefined;
  }

  /** Adds a step to the sketch, or begins one. A point and a move end by themselves. */
  async add(tool: DrawingTool, positions: Coordinate[]): Promise<void> {
    if (this.work.drawing && !this.sketch) return;
    if (hasLegs(this.sketch)) return this.closeTraverse(positions[positions.length - 1]);
    const [selected] = this.workspace.selection;
    const sketch = this.sketch ?? { stage: "sketch", tool, steps: [], selected: selected && seen(selected) };
    const last = sketch.steps.flat().slice(-1);
    const step = withoutRepeats([...last, ...positions]).slice(last.length);
    if (step.length === 0) return;
    if (tool !== "split" && tool !== "drag") this.reveal(this.workspace.activeLayer);
    this.work.draw({ ...sketch, steps: [...sketch.steps, step], survey: undefined });
    if (tool === "point" || (tool === "drag" && last.length > 0)) await this.finish();
  }

  /** Takes the last corner back. A finished drawing becomes its sketch again. */
  stepBack(): void {
    const before = this.sketch ? lessOneStep(this.sketch) : this.waiting?.sketch;
    if (before) this.work.draw(before);
    else this.discard();
  }

  /** What was said of the drawing, such as that it is discarded, no longer holds. */
  undo(): void {
    clearToasts();
    this.work.undo();
  }

  discard(): void {
    if (!this.sketch && !this.waiting) return;
    this.work.draw(undefined);
    clearToasts();
    toast("The drawing is discarded. Ctrl+Z brings it back.");
  }

  async finish(close?: Coordinate): Promise<void> {
    const { sketch } = this;
    if (!sketch) return this.save();
    const least = LEAST_CORNERS[sketch.tool];
    const drawing =
      sketch.steps.flat().length < least
        ? `It needs at least ${least} corners.`
        : await finished(this.workspace, sketch, close);
    if (this.sketch !== sketch) return;
    if (typeof drawing === "string") return toast(drawing, "trouble");
    await this.propose(drawing);
  }

  async propose(drawing: Finished): Promise<void> {
    if (operationsOf(drawing).length === 0) return this.work.amend(undefined);
    this.work.draw(drawing);
    await (this.needsNumbers(drawing) ? this.divide() : this.save());
  }

  /** Where keys are a layer's numbers, the pieces of a split are not left to the counter unasked. */
  private needsNumbers(drawing: Finished): boolean {
    const { intent } = drawing;
    if (intent.to !== "split" || intent.parts || needsChoice(drawing)) return false;
    const layer = this.workspace.layerNamed(intent.features[0].name.split("/")[0]);
    return Boolean(layer?.register || layer?.keyField);
  }

  /** Asks for the keys and the values of the pieces of a split, and saves it. */
  async divide(): Promise<void> {
    const drawing = this.waiting;
    if (drawing?.intent.to !== "split") return;
    const parts = await askPieces(this.workspace, this.committer, drawing).catch((error: unknown) => {
      if (this.waiting === drawing) this.work.amend({ ...drawing, refusal: problemOf(error) });
    });
    if (parts && this.waiting === drawing) await this.propose({ ...drawing, intent: { ...drawing.intent, parts } });
  }

  async save(overlap?: "take" | "yield"): Promise<void> {
    const shapes = this.waiting?.shapes;
    await this.committer.submit(() => {
      const drawing = this.waiting;
      if (!drawing || drawing.shapes !== shapes || needsChoice(drawing)) return undefined;
      const operations = operationsOf(drawing).map((one) => (overlap ? { ...one, overlap } : one));
      const base = drawing.intent.to === "drag" ? drawing.intent.base : undefined;
      return { purpose: { of: "drawing" }, changeset: { message: messageOf(drawing), base, operations } };
    });
  }

  /** Waits until a drawing that is on its way has been saved or refused. */
  async answered(): Promise<void> {
    if (this.work.isDrawingSent) await this.committer.submit(() => undefined);
  }

  async take(): Promise<void> {
    const drawing = this.waiting;
    if (drawing && (await confirmTaking(this.workspace, this.committer, drawing)) && this.waiting === drawing)
      await this.save("take");
  }

  async split(feature: Seen): Promise<void> {
    const { waiting } = this;
    if (waiting?.intent.to === "split")
      await this.propose({ ...waiting, intent: { ...waiting.intent, features: [feature] } });
  }

  /** After a conflict, makes the drawing one of what is there now. */
  async reload(): Promise<void> {
    const { workspace, waiting } = this;
    if (!waiting) return;
    const intent = { ...waiting.intent };
    if ("features" in intent) {
      const items = await workspace.selectNamed(intent.features.map(({ name }) => name));
      if (items.length < intent.features.length) return this.redirect(waiting);
      intent.features = items.map(seen);
    } else if (intent.to === "drag") {
      [{ changeset: intent.base }] = await get<{ changeset: number }[]>(`${workspace.home}/changesets`, { limit: 1 });
    }
    if (this.waiting === waiting) this.work.amend({ ...waiting, intent, refusal: undefined });
  }

  /** A position after the legs of a line is the point that it closes on. */
  private async closeTraverse(at: Coordinate): Promise<void> {
    if (this.sketch?.tool === "area") toast("Type the next leg, or press Finish to close on the start.", "trouble");
    else await this.finish(at);
  }

  /** The line of a split may still serve for whatever lies there now. */
  private redirect({ sketch }: Finished): void {
    if (sketch) this.work.draw({ ...sketch, selected: undefined });
    toast("That feature has been removed. Your drawing is kept.", "trouble");
  }

  private reveal(layer: string): void {
    if (!this.workspace.hidden.delete(layer)) return;
    this.workspace.emit("layers");
    toast(`The layer ${layer} was hidden. It is shown again, since you are drawing in it.`, "trouble");
  }

  private follow({ purpose, result, refusal }: Outcome): unknown {
    const { drawing } = this.work;
    if (purpose.of !== "drawing") return result && this.keepUp(result);
    if (drawing?.stage !== "finished") return;
    if (!result) return this.work.amend({ ...drawing, refusal });
    const { intent } = drawing;
    if (intent.to === "insert" && intent.properties) this.work.type(newFeatureIn(intent.layer), undefined);
    this.work.dropDrawing();
    return this.selectResult(drawing, result);
  }

  /** The user's own change to a feature is no conflict for a drawing on it. */
  private keepUp({ versions }: EditResult): void {
    const { drawing } = this.work;
    const now = ({ name, version }: Seen): Seen => ({
      name,
      version: version + Number(versions[name] === version + 1),
    });
    if (drawing?.stage === "sketch") drawing.selected &&= now(drawing.selected);
    else if (drawing && "features" in drawing.intent) drawing.intent.features = drawing.intent.features.map(now);
  }

  private selectResult(drawing: Finished, result: EditResult): Promise<unknown> {
    const { workspace } = this;
    const { intent } = drawing;
    if (intent.to !== "insert" && intent.to !== "split") return workspace.selectNamed(namesOf(workspace.selection));
    const layer = intent.to === "insert" ? intent.layer : intent.features[0].name.split("/")[0];
    const made = result.created.filter((name) => name.startsWith(`${layer}/`));
    const reports = surveyReports(result, workspace.measurer);
    const done =
      intent.to === "insert"
        ? messageOf(drawing)
        : `${intent.features[0].name} is split, and ${listSome(made, 3)} ${made.length > 1 ? "are" : "is"} new`;
    if (intent.to === "insert") this.reveal(layer);
    if (intent.to === "split" || reports.length > 0) toast([`Saved: ${done}.`, ...reports].join(" "));
    workspace.select([]);
    return workspace.selectNamed(made);
  }
}
