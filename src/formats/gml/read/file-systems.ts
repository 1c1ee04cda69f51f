/** Tells which system each geometry of a file is in. */
import type { ReadOptions } from "../../source.js";
import { type System, systemNamed, systemOf } from "../systems.js";
import type { Layout } from "./layout.js";
import { axisLabelsAt, namerOfSystem } from "./walk.js";
import type { Element, XmlFile } from "./xml.js";

const S100 = /\biho\.int\//;

/** By a namespace of the root, the short names that have the axes of the EPSG dataset all the same. */
const FOLLOWS_EPSG: [space: RegExp, name: RegExp][] = [
  [S100, /./],
  [/\bsafe\.com\/gml\/fme/, /^\s*EPSG:/i],
  // The Polish cadastre has northings first by regulation.
  [/^urn:gugik:|^ewidencjaGruntow/, /^\s*EPSG:217[6-9]/i],
];

/** The AdV's systems of heights alone, and its geocentric ones. */
const NO_MAP = /^urn:adv:crs:[^*]*(_(NH|NOH|OH|h)(_\w+)?|X-Y-Z)$/;

/** Labels such as "x y" decide nothing, since many surveys have x to the north. */
const [NORTH_LABEL, EAST_LABEL] = [/^\s*(lat|north|n\s)/i, /^\s*(lon|east|e\s)/i];

export class FileSystems {
  private readonly known = new Map<string | undefined, System>();
  private last: { name: string | undefined; system: System } | undefined;
  private first: string | undefined;
  private readonly spaces: string[];
  /** The system that the user says the file is in. */
  private readonly source: System | undefined;
  /** Whether north comes first in that system, once a geometry has named it. */
  private isSourceSwapped: boolean | undefined;

  constructor(
    private readonly xml: XmlFile,
    root: Element,
    private readonly layout: Layout,
    private readonly options: ReadOptions,
  ) {
    const code = options.sourceSrid;
    this.source = code ? systemOf({ kind: "code", authority: "EPSG", code }) : undefined;
    this.spaces = [...root.scope.spaces.values()];
  }

  /** A geometry that says nothing is in the default system of the header, or else in the one that was first named. */
  at(element?: Element): System {
    const namer = namerOfSystem(element);
    const name = namer?.attributes.srsName ?? this.layout.defaultSystem ?? this.first;
    this.first ??= name;
    const system = this.named(name);
    if (this.options.axisOrder) return system;
    const labels = this.xml.hasAxisLabels && axisLabelsAt(element, name);
    const isSwapped = labels
      ? NORTH_LABEL.test(labels) || (system.isSwapped && !EAST_LABEL.test(labels))
      : system.isSwapped;
    const isOwn = !!namer && namer.parent?.name !== "boundedBy";
    return this.overruled(isSwapped === system.isSwapped ? system : { ...system, isSwapped }, isOwn);
  }

  /** A name that the user overrules keeps its order of axes only on the geometry itself, and between like units. */
  private overruled(system: System, isOwn: boolean): System {
    const { source } = this;
    if (!source || system.label.kind !== "code") return system;
    const { key, isGeographic } = source;
    if (isOwn && system.key === key) this.isSourceSwapped = system.isSwapped;
    if (system.key === key || (isOwn && system.isGeographic === isGeographic)) return system;
    return { ...system, isGeographic, isSwapped: this.isSourceSwapped ?? (system.isSwapped && source.isSwapped) };
  }

  /** The German cadastre gives a survey mark further points, for its height and for its place in older local systems. */
  isUnplaced({ attributes: { srsName } }: Element): boolean {
    if (!srsName?.startsWith("urn:adv:crs:")) return false;
    const isKnown = (name: string | undefined): boolean => this.named(name).label.kind === "code";
    return NO_MAP.test(srsName) || (!isKnown(srsName) && isKnown(this.layout.defaultSystem));
  }

  private named(name: string | undefined): System {
    if (this.last && this.last.name === name) return this.last.system;
    const system = this.known.get(name) ?? this.read(name);
    this.known.set(name, system);
    this.last = { name, system };
    return system;
  }

  private read(name: string | undefined): System {
    const declares = (space: RegExp): boolean => this.spaces.some((own) => space.test(own));
    const stated =
      name === undefined
        ? systemOf(declares(S100) ? { kind: "code", authority: "EPSG", code: 4326 } : { kind: "none" })
        : systemNamed(
            name,
            FOLLOWS_EPSG.some(([space, names]) => declares(space) && names.test(name)),
          );
    const { axisOrder } = this.options;
    return axisOrder ? { ...stated, isSwapped: axisOrder === "yx" } : stated;
  }
}
