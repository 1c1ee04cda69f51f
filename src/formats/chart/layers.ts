/** Hands the features of a cell to a sink, class by class. */
import { codeLabel } from "../../geometry/crs/system.js";
import { TopostoreError } from "../../problems/problem.js";
import { propertiesJson } from "../../values/json/values.js";
import { CHANGE_MARK, referenceTo } from "../../values/names.js";
import { textValue, type ValueType } from "../../values/values.js";
import type { Sink, SourceFeature, SourceLayer } from "../source.js";
import type { Cell } from "./cell.js";
import { type ChartFeature, type Drawing, OWN_FIELDS } from "./features.js";

export interface Row {
  feature: ChartFeature;
  /** Set if the row is part of a file of changes. */
  change?: "created" | "updated" | "deleted";
}

const contentOf = ({ properties, tracing: { shape } }: ChartFeature): string =>
  propertiesJson(properties) + JSON.stringify([shape, shape?.points.map(({ z }) => z)]);

/** The features of one drawing that the other does not share with it. */
const redrawn = (one: Drawing | undefined, other: Drawing | undefined): ChartFeature[] =>
  [...(one?.features.values() ?? [])].filter((feature) => other?.features.get(feature.record.name) !== feature);

/** Features are matched by layer and key, since a re-issue may renumber their records. */
export function changesBetween(before: Drawing | undefined, after: Drawing): Row[] {
  const olds = new Map(redrawn(before, after).map((feature) => [referenceTo(feature), feature]));
  const rows = redrawn(after, before).flatMap((feature): Row[] => {
    const old = olds.get(referenceTo(feature));
    olds.delete(referenceTo(feature));
    if (!old) return [{ feature, change: "created" }];
    return contentOf(old) === contentOf(feature) ? [] : [{ feature, change: "updated" }];
  });
  return rows.concat([...olds.values()].map((feature) => ({ feature, change: "deleted" })));
}

/** The fields of each layer: its attributes by name, and then `OWN_FIELDS`. */
export function fieldsOf(drawings: Drawing[]): Map<string, SourceLayer["fields"]> {
  const layers = new Map<string, Map<string, ValueType>>();
  for (const [i, drawing] of drawings.entries()) {
    const { typist } = drawing;
    for (const { layer, record, properties } of redrawn(drawing, drawings[i - 1])) {
      const types = layers.get(layer) ?? new Map<string, ValueType>();
      layers.set(layer, types);
      for (const { name, type } of properties)
        if (!types.has(name))
          types.set(name, OWN_FIELDS.includes(name) ? type : typist.fieldType(record.className, name));
    }
  }
  const inOrder = (types: Map<string, ValueType>): SourceLayer["fields"] =>
    [...types]
      .map(([name, type]) => ({ name, type }))
      .sort((a, b) => OWN_FIELDS.indexOf(a.name) - OWN_FIELDS.indexOf(b.name) || (a.name < b.name ? -1 : 1));
  return new Map([...layers].map(([layer, types]) => [layer, inOrder(types)]));
}

export interface Layering {
  fields: ReturnType<typeof fieldsOf>;
  /** Gives the present name of a class's layer, which a user may have renamed. */
  rename?(layer: string): string;
  sourceSrid?: number;
}

export function deliver(sink: Sink, cell: Cell, rows: Row[], { fields, rename, sourceSrid }: Layering): void {
  const [file, code] = [cell.file.source.path, cell.parameters.srid ?? sourceSrid];
  if (code === undefined)
    throw new TopostoreError("unknown-crs", `${file} does not say that it is on WGS 84, as an ENC must be`, {
      hint: "Name its coordinate system with --source-srid.",
    });
  const takers = new Map<string, (feature: SourceFeature) => void>();
  for (const name of [...new Set(rows.map(({ feature }) => feature.layer))].sort()) {
    const layer = { file, name: rename?.(name) ?? name, fields: fields.get(name) ?? [] };
    takers.set(name, sink.openLayer({ ...layer, crs: codeLabel("EPSG", code) }));
  }
  for (const { feature, change } of rows) {
    const { properties, tracing } = change === "deleted" ? { properties: [], tracing: undefined } : feature;
    takers.get(feature.layer)?.({
      id: textValue(feature.key),
      properties: change ? [...properties, { name: CHANGE_MARK, ...textValue(change) }] : properties,
      shape: tracing?.shape ?? null,
    });
  }
}
