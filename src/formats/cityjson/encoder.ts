/** Makes features into city objects that the schema of CityJSON 2.0 accepts. The header needs their extent, so they are read twice. */
import { bodyOf, emptyBody, verticesOf } from "../../geometry/space/body.js";
import { type Box3, box3Of, type Vec, type VecTable } from "../../geometry/space/vector.js";
import { problem } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { propertiesJson } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";
import { plainText } from "../../values/values.js";
import { aboutAMillimetre } from "../city/drawing.js";
import { DISPLACED, mayStandIn } from "../city/model.js";
import { contentOf, readSemantics, SEMANTICS } from "../city/semantics.js";
import { CITY_TYPES, type CityType, GENERIC } from "../city/types.js";
import { type Output, type OutputFeature, type OutputLayer, rangeWithLayers } from "../target.js";
import { Addresses, addressesIn } from "./addresses.js";
import { labelsOf, partsOf, toGeometry } from "./boundaries.js";
import { Families, idsIn } from "./families.js";

const MOST_DIGITS = 9;

export type Entry = [OutputLayer, OutputFeature];

export async function* featuresOf({ layers }: Output): AsyncGenerator<Entry> {
  for (const layer of layers) for await (const batch of layer.features()) for (const one of batch) yield [layer, one];
}

/** The level 4 of CityGML 2 is level 3 with its interior. */
function lodOf(given: unknown): string {
  const lod = stringifyJson(given).replaceAll('"', "");
  return /^[0-3](\.[0-3])?$/.test(lod) ? lod : lod === "4" ? "3" : "1";
}

export class Encoder {
  readonly families = new Families();
  private readonly addresses = new Addresses();
  private digits = 0;
  private box: Box3 = box3Of([]);
  /** The features whose semantic surfaces were made for other polygons. */
  private readonly stale: string[] = [];

  constructor(private readonly output: Output) {}

  async prepare(): Promise<void> {
    for await (const [layer, { key, shape, properties }] of featuresOf(this.output)) {
      this.families.note(layer.name, key, properties);
      this.addresses.note(properties);
      this.include(shape ? verticesOf(bodyOf(shape, false)) : []);
    }
    this.families.resolve();
    this.include(await this.addresses.resolve(this.output));
    if (this.digits <= MOST_DIGITS) return;
    this.digits = this.output.crs.isInDegrees ? MOST_DIGITS : 6;
    const message = `CityJSON has whole numbers, so the coordinates are rounded to ${this.digits} decimals`;
    this.output.warn(problem("coordinates-rounded", message, { hint: "GML and WKT keep every digit." }));
  }

  /** After the last object. */
  warnOfLosses(): void {
    const { stale, output } = this;
    if (this.addresses.hasLoss) {
      const message = "some addresses have a location without coordinates, which was left out";
      output.warn(problem("value-dropped", message, { hint: "Import their file again." }));
    }
    if (stale.length === 0) return;
    const message = `the semantic surfaces of ${listSome(stale)} do not fit their polygons, and were written as a mere attribute`;
    const hint = `Give "${SEMANTICS}" a value for each polygon, and no "check".`;
    output.warn(problem("value-dropped", message, { subjects: stale.slice(0, 50), hint }));
  }

  /** All but its objects, its vertices and its last brace. */
  get header(): string {
    const { label } = this.output.crs;
    const metadata = {
      title: rangeWithLayers(this.output),
      ...(label.kind === "code" && {
        referenceSystem: `https://www.opengis.net/def/crs/${label.authority}/0/${label.code}`,
      }),
      ...(this.box.every(Number.isFinite) && { geographicalExtent: this.box }),
    };
    const transform = { scale: Array(3).fill(1 / 10 ** this.digits), translate: this.origin };
    return JSON.stringify({ type: "CityJSON", version: "2.0", transform, metadata }).slice(0, -1);
  }

  /** A member of "CityObjects" for a parent that is not exported. */
  standIn(id: string): string {
    const children = [...(this.families.tiesOf(id)?.children ?? [])];
    return `${JSON.stringify(id)}:${JSON.stringify({ type: this.families.standIns.get(id), children })}`;
  }

  /** A member of "CityObjects". Its vertices go into the table. */
  object([layer, { key, shape, properties }]: Entry, table: VecTable): string {
    const [origin, power] = [this.origin, 10 ** this.digits];
    const whole = (at: Vec, axis: number): number => Math.round(at[axis] * power) - origin[axis] * power;
    const numberOf = (at: Vec): number => table.add([whole(at, 0), whole(at, 1), whole(at, 2)]);
    const named = (name: string): Property | undefined => properties.find((property) => property.name === name);
    const id = this.families.idOf(layer.name, key);
    const body = shape ? bodyOf(shape, this.output.dataset.hasSolids) : emptyBody("GeometryCollection");
    const reach = aboutAMillimetre(this.output.crs.isInDegrees);
    const own = CITY_TYPES.get(layer.name);
    const fitting =
      own && (!own.whole || this.families.tiesOf(id)?.parents.size) ? partsOf(body, own, reach) : undefined;
    const [type, parts = []] = own && fitting ? [own, fitting] : [GENERIC, partsOf(body, GENERIC, reach)];
    const semantics = readSemantics(named(SEMANTICS), shape);
    if (semantics === "stale") this.stale.push(`${layer.name}/${key}`);
    const labels =
      typeof semantics === "object" && semantics.values.length > 0 ? labelsOf(semantics, shape, body) : undefined;
    const given = named("lod");
    const lod = lodOf(given && plainText(given));
    const hasLod = given?.json === `"${lod}"` && parts.length > 0;
    // With "layer", a reader of ours finds its name again, and adds no `lod` that it never had.
    const isPlain = type === own && id === key && (given || parts.length === 0);
    const ties = this.tiesOf(id, type, properties);
    const address = addressesIn(properties)?.map((one) => this.addresses.write(one, lodOf, numberOf));
    const geometry = parts.map((part) => toGeometry(part, lod, labels, numberOf));
    const members = { type: type.name, layer: isPlain ? undefined : layer.name, ...ties, address, geometry };
    // A property stays an attribute unless a member says all of it.
    const said = [
      ...Object.entries(ties).flatMap(([name, ids]) => (saysAll(ids, named(name)) ? name : [])),
      ...(address ? ["address"] : []),
      ...(labels ? [SEMANTICS] : []),
      ...(isPlain && hasLod ? ["lod"] : []),
    ];
    const attributes = properties
      .filter(({ name }) => !said.includes(name))
      .map((one) => ({
        ...one,
        name: said.find((name) => DISPLACED + name === one.name && !mayStandIn(name)) ?? one.name,
      }));
    return `${JSON.stringify(id)}:${stringifyJson(members).slice(0, -1)},"attributes":${propertiesJson(attributes)}}`;
  }

  /** A group has `children` even if it has none, and a role for each if it has any. */
  private tiesOf(id: string, type: CityType, properties: Property[]): Record<string, unknown[]> {
    const [parents, children] = (["parents", "children"] as const).map((end) => [
      ...(this.families.tiesOf(id)?.[end] ?? []),
    ]);
    const stated = idsIn(properties, "children");
    const roles = contentOf(properties.find(({ name }) => name === "children_roles"));
    const roleOf = new Map(Array.isArray(roles) ? stated?.map((child, i) => [child, roles[i]]) : []);
    return {
      ...((parents.length > 0 || idsIn(properties, "parents")?.length === 0) && { parents }),
      ...((children.length > 0 || stated?.length === 0 || type.name === "CityObjectGroup") && { children }),
      ...(roleOf.size > 0 &&
        children.length > 0 && { children_roles: children.map((child) => roleOf.get(child) ?? null) }),
    };
  }

  private include(vertices: Vec[]): void {
    const own = box3Of(vertices);
    this.box = this.box.map((value, i) => (i < 3 ? Math.min : Math.max)(value, own[i])) as Box3;
    for (const value of vertices.flat())
      while (this.digits <= MOST_DIGITS && Math.round(value * 10 ** this.digits) / 10 ** this.digits !== value)
        this.digits++;
  }

  private get origin(): number[] {
    return this.box.slice(0, 3).map((value) => (Number.isFinite(value) ? Math.floor(value) : 0));
  }
}

function saysAll(member: unknown[], property: Property | undefined): boolean {
  const [given, written] = [contentOf(property), new Set(member)];
  return property?.type === "null" || (Array.isArray(given) && given.every((item) => written.has(item)));
}
