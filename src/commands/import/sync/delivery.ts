/** What a delivery says beside its features: which of our fields its columns are, and which rows stand for deletions. */
import type { KeyedFeature, KeyedPortion } from "../../../intake/keys.js";
import type { IncomingLayer } from "../../../intake/layering.js";
import { invalidArgument, type Problem, TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import { FieldList } from "../../../values/fields.js";
import { cursorOn, propertiesJson, readProperties } from "../../../values/json/values.js";
import { CHANGE_MARK, referenceTo } from "../../../values/names.js";
import { storableJson, storableText } from "../../../values/storable-text.js";
import { type Property, plainText } from "../../../values/values.js";

/** A shapefile cuts names to ten letters. */
const isMark = ({ name }: { name: string }): boolean => name === CHANGE_MARK || name === CHANGE_MARK.slice(0, 10);
const MARKS = ["created", "updated", "adjusted", "deleted"];

export class Delivery {
  /** For each layer that comes as a file of changes, the keys of the rows that are marked as deleted. */
  readonly deletions = new Map<string, Set<string>>();
  /** The layers of which a file of changes expects an earlier state here. */
  readonly continued = new Set<string>();
  /** By the name of a column, that of our field. */
  readonly renames: Map<string, string>;
  /** The features, as `layer/key`, that were delivered but not let in. They are not missing. */
  readonly skipped = new Set<string>();
  /** How many more were skipped before their keys were known. */
  unread = 0;
  /**
   * For a chart's file, all layers of its cell, since its records decide what later updates do to any of them.
   * It is a changeset even if it changes no feature, it names its own layers, and it tells null from no value.
   */
  chartLayers: string[] | undefined;

  /** Gives the layers the fields that they are to have here. */
  constructor(layers: IncomingLayer[], renames: readonly string[] = []) {
    this.renames = parseRenames(renames, layers);
    for (const layer of layers) {
      if (layer.fields.some(isMark)) this.deletions.set(layer.name, new Set());
      const list = new FieldList();
      for (const { name, type } of layer.fields.filter((field) => !isMark(field))) {
        const ours = this.renames.get(name) ?? name;
        if (list.positionOf(ours) !== undefined)
          throw invalidArgument(`two columns would go into the field "${ours}"`, "Give the other one a --rename too.");
        list.include(ours, type);
      }
      list.nameColumns(layer.geometryType);
      layer.fields = list.fields;
    }
  }

  /** The features that are to be there, with the names of our fields. */
  *revise(portions: Iterable<KeyedPortion>): Generator<KeyedPortion> {
    for (const portion of portions)
      yield { ...portion, features: portion.features.filter((feature) => this.reviseFeature(feature)) };
  }

  noteSkipped(unread: Problem[], screened: Problem[]): void {
    this.unread = unread.length;
    for (const { subjects } of screened) this.skipped.add(subjects[0]);
  }

  /** Says whether the feature stays. */
  private reviseFeature(feature: KeyedFeature): boolean {
    if (feature.isCounted) throw keyless(feature);
    const deletions = this.deletions.get(feature.layer);
    if (!deletions && this.renames.size === 0) return true;
    const given = readProperties(cursorOn(feature.propertiesText ?? feature.properties));
    const mark = deletions && markOf(feature, given);
    if (mark && mark !== "created") this.continued.add(feature.layer);
    if (deletions && mark === "deleted") return !deletions.add(feature.key);
    const renamed = (one: Property): Property => ({
      ...one,
      name: this.renames.get(storableText(one.name)) ?? one.name,
    });
    const json = propertiesJson(given.filter((one) => !isMark(one)).map(renamed));
    feature.properties = storableJson(json);
    feature.propertiesText &&= json;
    return true;
  }
}

function parseRenames(given: readonly string[], layers: IncomingLayer[]): Map<string, string> {
  const columns = [...new Set(layers.flatMap(({ fields }) => fields.map(({ name }) => name)))];
  const renames = new Map<string, string>();
  for (const text of given) {
    const [, ours, theirs] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (!ours) throw invalidArgument(`--rename cannot be "${text}"`, "Write OURS=THEIRS, such as owner=OWNER_NAME.");
    if (renames.has(theirs)) throw invalidArgument(`the column "${theirs}" is renamed twice`, "Give it one field.");
    // A file of changes may be too short to have every column.
    if (!columns.includes(theirs) && columns.length > 0 && !columns.some((name) => isMark({ name })))
      throw new TopostoreError("unknown-field", `the delivery has no column "${theirs}"`, {
        hint: `Write --rename OURS=THEIRS, with our field first. Its columns are: ${listSome(columns, 20)}.`,
      });
    renames.set(theirs, ours);
  }
  return renames;
}

function markOf(feature: KeyedFeature, properties: Property[]): string {
  const given = properties.find(isMark);
  const mark = given && plainText(given);
  if (mark && MARKS.includes(mark)) return mark;
  const [name, { file }] = [referenceTo(feature), feature.source.layer];
  throw new TopostoreError("file-malformed", `${name} in ${file} has ${given?.json ?? "nothing"} in topo_change`, {
    subjects: [name],
    hint: `In a file of changes, every row has one of: ${MARKS.join(", ")}.`,
  });
}

const keyless = ({ source }: KeyedFeature): TopostoreError =>
  new TopostoreError("invalid-key", `a feature of ${source.layer.file} has no key of its own to sync it by`, {
    hint: "Name the column that identifies a feature from one delivery to the next with --id FIELD.",
  });
