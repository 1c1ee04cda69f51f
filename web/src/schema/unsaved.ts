/** Carries unsaved work over to the new name of its layer or field. */
import type { SchemaChange } from "../../../src/values/schema-changes.js";
import { toast } from "../dom.js";
import type { Drawing, Intent, Seen, Sketch } from "../edit/drawing.js";
import type { Typing, Work } from "../edit/work.js";
import type { Workspace } from "../workspace.js";
import { featureAfter, fieldAfter, layerAfter, layerOf, valuesAfter } from "./renames.js";

export function carryWork(workspace: Workspace, work: Work): void {
  workspace.on("schema", (step) => {
    if (step.change === "drop-layer" && work.drawing)
      toast(`The layer ${step.layer} has been dropped. Check which layer your drawing is for.`, "trouble");
    if (!("to" in step)) return;
    work.revise(
      (drawing) => drawingAfter(step, drawing),
      ([name, typing]) => [featureAfter(step, name), typingAfter(step, layerOf(name), typing)],
    );
  });
}

const typingAfter = (step: SchemaChange, layer: string, typing: Typing): Typing => ({
  ...typing,
  entries: typing.entries.map((entry) => ({ ...entry, field: fieldAfter(step, layer, entry.field) })),
});

const seenAfter = (step: SchemaChange, seen: Seen): Seen => ({ ...seen, name: featureAfter(step, seen.name) });

const sketchAfter = (step: SchemaChange, sketch: Sketch): Sketch => ({
  ...sketch,
  selected: sketch.selected && seenAfter(step, sketch.selected),
});

function intentAfter(step: SchemaChange, intent: Intent): Intent {
  if (intent.to === "split" && intent.parts) {
    const layer = intent.features[0].name.split("/")[0];
    const parts = intent.parts.map((part) => ({
      ...part,
      properties: valuesAfter(step, layer, part.properties ?? {}),
    }));
    return { ...intent, parts, features: intent.features.map((one) => seenAfter(step, one)) };
  }
  if ("features" in intent) return { ...intent, features: intent.features.map((one) => seenAfter(step, one)) };
  if (intent.to !== "insert") return intent;
  const properties = intent.properties && valuesAfter(step, intent.layer, intent.properties);
  return { ...intent, layer: layerAfter(step, intent.layer), properties };
}

function drawingAfter(step: SchemaChange, drawing: Drawing): Drawing {
  if (drawing.stage === "sketch") return sketchAfter(step, drawing);
  const { intent, sketch } = drawing;
  return { ...drawing, intent: intentAfter(step, intent), sketch: sketch && sketchAfter(step, sketch) };
}
