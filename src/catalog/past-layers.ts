/**
 * What has been done to layers and fields since a changeset, and so what they were then.
 *
 * The tables know a layer by its present name, also in history. A dropped layer whose name another has taken is known by
 * the rename's `aside`. So each rename permutes three names, and its undo permutes them back.
 */
import type { Session } from "../db/session.js";
import type { Layer } from "../values/fields.js";
import type { SchemaStep } from "../values/schema-changes.js";

export type PastStep = SchemaStep & {
  changeset: number;
  /** The name that the tables have for its layer now. */
  stored: string;
};

/** A condition on a changeset: it has done more to the schema than make or remove what its values needed. */
export const ALTERS_SCHEMA = `coalesce(schema_steps @? '$[*] ? (!(@.memo.cause == "values"))', false)`;

/** Those of the changesets after one, oldest first. */
export async function readStepsAfter(session: Session, changeset: number): Promise<PastStep[]> {
  const rows = await session.rows<{ id: number; steps: string }>(
    "SELECT id, schema_steps::text AS steps FROM changeset WHERE id > $1 AND schema_steps IS NOT NULL ORDER BY id",
    [changeset],
  );
  const steps = rows.flatMap(({ id, steps }) =>
    JSON.parse(steps).map((step: SchemaStep): PastStep => ({ ...step, changeset: id, stored: step.layer })),
  ) as PastStep[];
  const names = new Map<string, string>();
  const present = (name: string): string => names.get(name) ?? name;
  for (const step of steps.toReversed()) {
    if (step.change === "rename-layer") {
      const { layer, to, memo: { aside = "" } = {} } = step;
      const [ofLayer, ofTo, ofAside] = [layer, to, aside].map(present);
      names.set(layer, ofTo).set(to, ofAside).set(aside, ofLayer);
    }
    step.stored = present(step.layer);
  }
  return steps;
}

/** The layers as they were before some steps, in the order they were made, by the names that the tables have for them. */
export function layersBefore(layers: readonly Layer[], steps: readonly PastStep[]): Map<string, Layer> {
  const past = new Map(layers.map((layer) => [layer.name, structuredClone(layer)]));
  for (const step of steps.toReversed()) {
    const [layer, definition] = [past.get(step.stored), step.memo?.definition];
    if (step.change === "create-layer") past.delete(step.stored);
    else if (step.change === "drop-layer" && definition) past.set(step.stored, structuredClone(definition));
    else if (layer) takeBack(layer, step);
  }
  return new Map([...past].sort(([, a], [, b]) => (a.position ?? 0) - (b.position ?? 0)));
}

function takeBack(layer: Layer, step: PastStep): void {
  layer.name = step.layer;
  if (step.change === "declare-geometry") layer.geometryType = step.memo?.geometryType;
  if (!("field" in step)) return;
  const { place = 0, type = "mixed" } = step.memo ?? {};
  const field = layer.fields.find(({ name }) => name === ("to" in step ? step.to : step.field));
  if (step.change === "drop-field" && !step.purged)
    layer.fields.splice(place, 0, { name: step.field, type, column: null });
  if (step.change === "add-field") layer.fields = layer.fields.filter((other) => other !== field);
  if (step.change === "rename-field" && field) field.name = step.field;
  if (step.change === "retype-field" && field) field.type = type;
}
