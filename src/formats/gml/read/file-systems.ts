/** Tells which system each geometry of a file is in. */
import type { ReadOptions } from "../../source.js";
import { type System, systemNamed, systemOf } from "../systems.js";
import type { Layout } from "./layout.js";
import { statedSystem } from "./walk.js";
import type { Element } from "./xml.js";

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

export class FileSystems {
  private readonly known = new Map<string | undefined, System>();
  private last: { name: string | undefined; system: System } | undefined;
  private first: string | undefined;
  private readonly spaces: string[];

  constructor(
    root: Element,
    private readonly layout: Layout,
    private readonly axisOrder: ReadOptions["axisOrder"],
  ) {
    this.spaces = [...root.scope.spaces.values()];
  }

  /** A geometry that says nothing is in the default system of the header, or else in the one that was first named. */
  at(element?: Element): System {
    const name = statedSystem(element) ?? this.layout.defaultSystem ?? this.first;
    this.first ??= name;
    return this.named(name);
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
    return this.axisOrder ? { ...stated, isSwapped: this.axisOrder === "yx" } : stated;
  }
}
