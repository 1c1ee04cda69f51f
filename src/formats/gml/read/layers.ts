/** Hands features to a sink, with a layer for each class and a source for each of its systems. */

import { stemOf } from "../../../files/input-file.js";
import { partCount } from "../../../geometry/shape.js";
import { parseRange } from "../../../values/change-range.js";
import { numberValue, textValue } from "../../../values/values.js";
import { fieldsOfNoChanges, type Sink, type SourceFeature, type SourceLayer } from "../../source.js";
import { fromName, toName } from "../names.js";
import type { System } from "../systems.js";
import type { GmlDocument } from "./document.js";
import { detached, type Element } from "./xml.js";

interface Source {
  /** Its system as text, once it has had a geometry. */
  key: string | undefined;
  layer: SourceLayer;
  add(feature: SourceFeature): void;
}

export class Layers {
  private readonly layers = new Map<string, Source[]>();

  constructor(
    private readonly document: GmlDocument,
    private readonly sink: Sink,
  ) {}

  get isEmpty(): boolean {
    return this.layers.size === 0;
  }

  /** Writers put the name of the class before a key, to make it an XML id. */
  add(name: string, system: System, id: string | undefined, feature: SourceFeature): void {
    const sources = this.layers.get(name) ?? [];
    this.layers.set(name, sources);
    if (id !== undefined) {
      const own = detached(id);
      const bare = own.startsWith(`${name}.`) && own.length > name.length + 1 ? own.slice(name.length + 1) : own;
      feature.id = /^-?(0|[1-9]\d*)(\.\d*[1-9])?$/.test(bare) ? numberValue(bare) : textValue(fromName(bare));
    }
    this.sourceFor(sources, name, feature.shape && partCount(feature.shape) > 0 ? system : undefined).add(feature);
  }

  /** At the end of the file. One without features has an empty layer. */
  finish(root: Element): void {
    const { document } = this;
    const file = document.xml.file.path;
    const crs = document.systemAt(root).label;
    const changes = parseRange(root.attributes.id);
    for (const name of changes?.layers.map(toName) ?? []) if (!this.layers.has(name)) this.openUnchanged(name);
    if (this.isEmpty) this.sink.openLayer({ file, name: stemOf(file), crs, fields: [] });
    for (const { key, layer } of [...this.layers.values()].flat()) {
      if (!key) layer.crs = crs;
      layer.changes = changes;
      layer.hasMeasures = document.hasMeasures;
      layer.hasGeometryProperties = document.hasGeometryProperties;
    }
  }

  /** In a file of changes, a class without features is a layer in which nothing has changed. */
  private openUnchanged(name: string): void {
    const sources: Source[] = [];
    this.layers.set(name, sources);
    const { layer } = this.sourceFor(sources, name, undefined);
    if (layer.fields.length === 0) layer.fields = fieldsOfNoChanges();
  }

  /** Features without geometry go along with the others. */
  private sourceFor(sources: Source[], name: string, system: System | undefined): Source {
    const key = system?.key;
    const known = system
      ? (sources.find((source) => source.key === key) ?? sources.find((source) => !source.key))
      : sources.at(-1);
    const crs = (system ?? this.document.systemAt()).label;
    if (known && system && !known.key) [known.key, known.layer.crs] = [key, crs];
    if (known) return known;
    const fields = Array.from(this.document.schema?.fields.get(name) ?? [], ([field, { type, isList }]) => ({
      name: fromName(field),
      type: isList || type === "any" ? ("null" as const) : type,
    }));
    const described = { file: this.document.xml.file.path, name: fromName(name), crs, fields };
    const source = { key, layer: described, add: this.sink.openLayer(described) };
    sources.push(source);
    return source;
  }
}
