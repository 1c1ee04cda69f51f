/** Sorts the sources into layers, and gives each layer its fields. */

import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { listSome, plural } from "../problems/wording.js";
import type { Layer } from "../values/fields.js";
import { FieldList } from "../values/fields.js";
import { layerNames, toName } from "../values/names.js";
import { storableText } from "../values/storable-text.js";
import { demoteRepeatedIds } from "./repeated-ids.js";
import type { Signature, Source } from "./source.js";

export interface IncomingLayer extends Layer {
  sources: Source[];
  /** The signatures whose names are not in the order of the layer's fields. */
  disordered: Set<Signature>;
}

export function sortIntoLayers(sources: Source[], chosen: string | undefined, warnings: Problem[]): IncomingLayer[] {
  const layers = new Map<string, IncomingLayer>();
  const taken = chooseSources(sources, chosen);
  const spellings = taken.map((source) => chosen ?? source.layer.name);
  for (const [i, name] of layerNames(spellings).entries()) {
    const [source, spelling] = [taken[i], spellings[i]];
    const layer = layers.get(spelling) ?? {
      name,
      numericKeys: true,
      lastKey: 0,
      fields: [],
      sources: [],
      disordered: new Set(),
    };
    layers.set(spelling, layer);
    layer.sources.push(source);
  }
  for (const [spelling, layer] of layers) {
    demoteRepeatedIds(layer.name, layer.sources, warnings);
    if (layer.sources.every((source) => source.layer.isTable)) layer.geometryType = "none";
    gatherFields(layer, warnings);
    const files = new Set(layer.sources.map((source) => source.layer.file));
    const hint = "To choose a layer's name, import its file with --layer.";
    if (chosen === undefined && files.size > 1)
      warnings.push(
        problem("layer-named", `${listSome([...files])} all went into the layer "${layer.name}"`, { hint }),
      );
    if (toName(spelling, "") === "")
      warnings.push(problem("layer-named", `"${spelling}" became the layer "${layer.name}"`, { hint }));
  }
  return [...layers.values()];
}

/** A file of one layer goes into the chosen layer. Of a file of several, only the one of that name does. */
export function chooseSources(sources: Source[], chosen: string | undefined): Source[] {
  if (chosen === undefined) return sources;
  return [...new Set(sources.map((source) => source.path))].flatMap((path) => {
    const inFile = sources.filter((source) => source.path === path);
    const names = layerNames(inFile.map((source) => source.layer.name));
    if (new Set(inFile.map((source) => source.layer.name)).size === 1) return inFile;
    if (names.includes(chosen)) return inFile.filter((_, i) => names[i] === chosen);
    throw new TopostoreError("unknown-layer", `${path} has several layers, and none is called "${chosen}"`, {
      hint: `Choose one of ${listSome([...new Set(names)])}, or leave out --layer to import them all.`,
    });
  });
}

function gatherFields(layer: IncomingLayer, warnings: Problem[]): void {
  const list = new FieldList();
  for (const source of layer.sources) {
    for (const { name, type } of source.layer.fields) list.include(storableText(name), type);
    for (const signature of source.signatures) {
      const positions = signature.names.map((name, i) => list.include(storableText(name), signature.types[i]));
      if (positions.some((position, i) => position <= positions[i - 1])) layer.disordered.add(signature);
    }
  }
  list.nameColumns(layer.geometryType);
  layer.fields = list.fields;
  const hidden = list.fields.filter((field) => field.column === null).length;
  if (hidden > 0) {
    const message = `the view of layer "${layer.name}" has no room for its last ${plural(hidden, "field")}`;
    warnings.push(problem("fields-hidden", message, { hint: "Read them from feature.properties." }));
  }
}
