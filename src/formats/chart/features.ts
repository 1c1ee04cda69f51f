/** Draws features from a cell's records. */
import { toName } from "../../values/names.js";
import { type Property, textValue, type Value } from "../../values/values.js";
import type { Cell } from "./cell.js";
import type { ChartRecord, Link } from "./records.js";
import { marksOf, Tracer, type Tracing, type Use } from "./trace.js";
import { listValue, objectValue, Typist } from "./values.js";

export interface ChartFeature {
  layer: string;
  key: string;
  record: ChartRecord;
  properties: Property[];
  tracing: Tracing;
}

type Identity = Pick<ChartFeature, "layer" | "key">;

/** By the name of their record. */
export type ChartFeatures = Map<string, ChartFeature>;

/** The fields that topostore adds to a feature, after its attributes. */
export const OWN_FIELDS = ["cell", "unknown", "links", "primitives"];

const plain = (value: unknown): Value => ({ type: "json", json: JSON.stringify(value) });

/** The members that have a value. */
const named = (members: Record<string, Value | undefined | false | "">): Property[] => {
  const properties: Property[] = [];
  for (const name in members)
    if (members[name]) properties.push({ name, type: members[name].type, json: members[name].json });
  return properties;
};

const listOf = (items: Value[]): Value | undefined => (items.length > 0 ? listValue(items) : undefined);

export class Drawing {
  readonly typist: Typist;
  readonly features: ChartFeatures = new Map();
  private readonly tracer: Tracer;
  /** The name of the layer of each class. */
  private readonly layers = new Map<string, string>();
  /** Each feature's layer and key, under its record's name and under its object id. */
  private readonly identities = new Map<string, Identity>();

  /**
   * `shared` are the object ids that another cell has had first, so that their keys need this cell's name.
   * `before` is the drawing before the cell's last file. The features that it cannot have changed are taken over.
   */
  constructor(
    private readonly cell: Cell,
    private readonly shared: ReadonlySet<string> = new Set(),
    before?: Drawing,
  ) {
    [this.typist, this.tracer] = [new Typist(cell.standard), new Tracer(cell)];
    const records = [...cell.records.values()].filter(({ className }) => className);
    const repeats = new Map<string, number>();
    const identities = records.map((record) => this.identify(record, repeats));
    for (const [i, record] of records.entries()) {
      const old = before?.features.get(record.name);
      const isSame = before && old?.key === identities[i].key && !this.mayHaveChanged(old, before);
      this.features.set(record.name, isSame ? old : this.draw(record, identities[i]));
    }
  }

  /** An information type has no object id, and goes by its cell and its record's number. */
  private identify({ name, className, objectId }: ChartRecord, repeats: Map<string, number>): Identity {
    const id = objectId ?? name.replace(" ", "-");
    const count = (repeats.get(id) ?? 0) + 1;
    repeats.set(id, count);
    const key = `${id}${count > 1 ? `-${count}` : ""}${!objectId || this.shared.has(id) ? `@${this.cell.name}` : ""}`;
    const identity = { layer: this.layers.get(className) ?? toName(className, "unnamed"), key };
    this.layers.set(className, identity.layer);
    this.identities.set(name, identity);
    if (count === 1) this.identities.set(id, identity);
    return identity;
  }

  private mayHaveChanged({ record, tracing }: ChartFeature, before: Drawing): boolean {
    const { touched } = this.cell;
    if (touched.has(record.name) || tracing.names.some((name) => touched.has(name))) return true;
    const leadsElsewhere = ({ target }: Link): boolean => {
      const [was, is] = [before.identities.get(target), this.identities.get(target)];
      return was?.layer !== is?.layer || was?.key !== is?.key;
    };
    return record.links.some(leadsElsewhere) || tracing.uses.some((use) => use.record.links.some(leadsElsewhere));
  }

  private draw(record: ChartRecord, { layer, key }: Identity): ChartFeature {
    const tracing = this.tracer.trace(record);
    const attributes = this.typist
      .properties(record.className, record.attributes)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
    const more = named({
      cell: textValue(this.cell.name),
      unknown: listOf(attributes.filter(({ type }) => type === "null").map(({ name }) => textValue(name))),
      links: listOf(record.links.map((link) => this.describeLink(link))),
      primitives: listOf(tracing.uses.map((use) => this.describeUse(record, use)).filter((one) => one !== undefined)),
    });
    return { layer, key, record, properties: attributes.concat(more), tracing };
  }

  /** The target of a link may be in another cell, and then only its object id is known. */
  private describeLink({ target, association, role, comment, attributes }: Link): Value {
    const { layer, key = target } = this.identities.get(target) ?? {};
    const texts = Object.entries({ layer, key, association, role, comment });
    return objectValue([
      ...texts.flatMap(([name, text]) => (text ? { name, ...textValue(text) } : [])),
      ...this.typist.properties(association ?? "", attributes),
    ]);
  }

  /** Undefined if there is nothing to say. A primitive is identified by its ends, since a re-issue may renumber it. */
  private describeUse(feature: ChartRecord, use: Use): Value | undefined {
    const { record, pointer, vertices } = use;
    const { isMasked, isAtLimit } = marksOf(feature, use);
    if (!isMasked && !isAtLimit && !pointer.scales && record.attributes.length + record.links.length === 0)
      return undefined;
    const [start, end] = [vertices[0], vertices.at(-1)].map((vertex) => vertex && plain(vertex.slice(0, 2)));
    const { scaleMinimum, scaleMaximum } = pointer.scales ?? {};
    return objectValue([
      ...named({
        type: textValue(record.kind),
        ...(/edge|curve/.test(record.kind) ? { start, end } : { at: start }),
        masked: isMasked && plain(true),
        atLimit: isAtLimit && plain(true),
        scaleMinimum: !!scaleMinimum && plain(scaleMinimum),
        scaleMaximum: !!scaleMaximum && plain(scaleMaximum),
        links: listOf(record.links.map((link) => this.describeLink(link))),
      }),
      ...this.typist.properties("", record.attributes),
    ]);
  }
}
