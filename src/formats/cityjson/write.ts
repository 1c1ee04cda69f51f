/** Writes CityJSON 2.0, whole or as a sequence. It reads the features twice, since the header needs their extent. */
import { type Body, bodyOf, verticesOf } from "../../geometry/space/body.js";
import { type Box3, box3Of, type Vec, VecTable } from "../../geometry/space/vector.js";
import { problem } from "../../problems/problem.js";
import { propertiesJson } from "../json/values.js";
import type { Chunks, Output, OutputFeature, OutputLayer } from "../target.js";
import { toCityGeometries } from "./geometry.js";

const PARTS = {
  Building: "Part Installation ConstructiveElement Furniture Storey Room Unit",
  Bridge: "Part Installation ConstructiveElement Furniture Room",
  Tunnel: "Part Installation ConstructiveElement Furniture HollowSpace",
};

const WHOLES =
  "CityFurniture CityObjectGroup GenericCityObject LandUse OtherConstruction PlantCover Railway Road SolitaryVegetationObject TINRelief TransportSquare WaterBody Waterway";

/** By the name that their layer gets. */
const TYPES = new Map(
  Object.entries(PARTS)
    .flatMap(([whole, parts]) => ["", ...parts.split(" ")].map((part) => whole + part))
    .concat(WHOLES.split(" "))
    .map((type) => [type.toLowerCase(), type]),
);

const MOST_DIGITS = 9;

class Encoder {
  private digits = 0;
  private box: Box3 = box3Of([]);
  /** For each key, its layer, or null if several have it. */
  private readonly owners = new Map<string, string | null>();

  constructor(private readonly output: Output) {}

  async survey(): Promise<void> {
    for await (const [layer, { key, shape }] of featuresOf(this.output)) {
      this.owners.set(key, this.owners.has(key) ? null : layer.name);
      const vertices = shape ? verticesOf(bodyOf(shape, false)) : [];
      const own = box3Of(vertices);
      this.box = this.box.map((value, i) => (i < 3 ? Math.min : Math.max)(value, own[i])) as Box3;
      for (const value of vertices.flat())
        while (this.digits <= MOST_DIGITS && Math.round(value * 10 ** this.digits) / 10 ** this.digits !== value)
          this.digits++;
    }
    if (this.digits <= MOST_DIGITS) return;
    this.digits = this.output.crs.isInDegrees ? MOST_DIGITS : 6;
    const message = `CityJSON has whole numbers, so the coordinates are rounded to ${this.digits} decimals`;
    this.output.warn(problem("coordinates-rounded", message, { hint: "GML and WKT keep every digit." }));
  }

  /** All but its objects, its vertices and its last brace. */
  get header(): string {
    const { label } = this.output.crs;
    const metadata = {
      ...(label.kind === "code" && {
        referenceSystem: `https://www.opengis.net/def/crs/${label.authority}/0/${label.code}`,
      }),
      ...(this.box.every(Number.isFinite) && { geographicalExtent: this.box }),
    };
    const transform = { scale: Array(3).fill(1 / 10 ** this.digits), translate: this.origin };
    return JSON.stringify({ type: "CityJSON", version: "2.0", transform, metadata }).slice(0, -1);
  }

  idOf(layer: OutputLayer, key: string): string {
    return this.owners.get(key) ? key : `${layer.name}/${key}`;
  }

  /** The ids in a feature's `parents` or `children`, if all of those are written too. */
  tiesOf({ properties }: OutputFeature, name: string): string[] | undefined {
    const ids: unknown = JSON.parse(properties.find((property) => property.name === name)?.json ?? "null");
    return Array.isArray(ids) && ids.every((id) => this.owners.get(id)) ? ids : undefined;
  }

  /** A member of "CityObjects". Its vertices go into the table. */
  object(layer: OutputLayer, feature: OutputFeature, table: VecTable): string {
    const [origin, power] = [this.origin, 10 ** this.digits];
    const whole = (at: Vec, axis: number): number => Math.round(at[axis] * power) - origin[axis] * power;
    const numberOf = (at: Vec): number => table.add([whole(at, 0), whole(at, 1), whole(at, 2)]);
    const given = feature.properties.find(({ name, json }) => name === "lod" && /^"[0-3](\.[0-3])?"$/.test(json));
    const body: Body | null = feature.shape && bodyOf(feature.shape, this.output.dataset.hasSolids);
    const geometry = body ? toCityGeometries(body, JSON.parse(given?.json ?? '"1"'), numberOf) : [];
    const ties = ["parents", "children"].filter((name) => this.tiesOf(feature, name));
    const type = TYPES.get(layer.name);
    const id = this.idOf(layer, feature.key);
    // With "layer", a reader of ours finds its name again, and adds no `lod` that it never had.
    const isPlain = type && id === feature.key && (given || geometry.length === 0);
    const members = {
      type: type ?? "GenericCityObject",
      ...(!isPlain && { layer: layer.name }),
      ...Object.fromEntries(ties.map((name) => [name, this.tiesOf(feature, name)])),
      geometry,
    };
    const attributes = feature.properties.filter(
      (property) => !ties.includes(property.name) && !(isPlain && property === given && geometry.length > 0),
    );
    return `${JSON.stringify(id)}:${JSON.stringify(members).slice(0, -1)},"attributes":${propertiesJson(attributes)}}`;
  }

  private get origin(): number[] {
    return this.box.slice(0, 3).map((value) => (Number.isFinite(value) ? Math.floor(value) : 0));
  }
}

type Entry = [OutputLayer, OutputFeature];

async function* featuresOf({ layers }: Output): AsyncGenerator<Entry> {
  for (const layer of layers) for await (const batch of layer.features()) for (const one of batch) yield [layer, one];
}

export async function* writeCityJson(output: Output): Chunks {
  const [encoder, table] = [new Encoder(output), new VecTable()];
  await encoder.survey();
  yield `${encoder.header},"CityObjects":{`;
  let separator = "\n";
  for await (const [layer, feature] of featuresOf(output)) {
    yield separator + encoder.object(layer, feature, table);
    separator = ",\n";
  }
  yield '\n},"vertices":[';
  for (let v = 0; v < table.items.length; v += 1000)
    yield `${v ? "," : ""}\n${JSON.stringify(table.items.slice(v, v + 1000)).slice(1, -1)}`;
  yield "\n]}\n";
}

/** An object and its children are one line, so those wait until all have been read. */
export async function* writeCityJsonSequence(output: Output): Chunks {
  const encoder = new Encoder(output);
  await encoder.survey();
  yield `${encoder.header},"CityObjects":{},"vertices":[]}\n`;
  const line = (entries: Entry[]): string => {
    const table = new VecTable();
    const objects = entries.map(([layer, feature]) => encoder.object(layer, feature, table));
    const id = JSON.stringify(encoder.idOf(entries[0][0], entries[0][1].key));
    return `{"type":"CityJSONFeature","id":${id},"CityObjects":{${objects.join()}},"vertices":${JSON.stringify(table.items)}}\n`;
  };
  const tied = new Map<string, Entry>();
  for await (const entry of featuresOf(output)) {
    if (["parents", "children"].some((name) => encoder.tiesOf(entry[1], name)?.length))
      tied.set(encoder.idOf(entry[0], entry[1].key), entry);
    else yield line([entry]);
  }
  const isChild = ([, [, feature]]: [string, Entry]): number => Number(!!encoder.tiesOf(feature, "parents")?.length);
  for (const [root] of [...tied].sort((a, b) => isChild(a) - isChild(b))) {
    const [ids, family]: [string[], Entry[]] = [[root], []];
    for (const id of ids) {
      const entry = tied.get(id);
      if (!entry || !tied.delete(id)) continue;
      family.push(entry);
      ids.push(...(encoder.tiesOf(entry[1], "children") ?? []));
    }
    if (family.length > 0) yield line(family);
  }
}
