/** What the user may do in the open dataset, so that nothing else is offered. The service has the last word. */
import { type Coordinate, distance } from "ol/coordinate.js";
import GeoJSON from "ol/format/GeoJSON.js";
import type Geometry from "ol/geom/Geometry.js";
import { grantsFor, hasLayer, includesRole, isLimited } from "../../../src/catalog/users/rights.js";
import type { Grant, Role } from "../../../src/requests/options/users.js";
import { get } from "../api.js";
import { cornersOf } from "../edit/drawing.js";
import type { Item } from "../items.js";

/** So many corners of a feature are tried. */
const MOST_CORNERS = 100;

export interface Held extends Grant {
  ground: Geometry | undefined;
}

interface Sent {
  name: string | null;
  role: Role;
  grants: (Grant & { outline: object | null })[];
}

export class Rights {
  readonly role: Role;
  /** The grants by which the user changes things. Undefined on a service without users, where all is allowed. */
  readonly editing: Held[] | undefined;

  private readonly grants: Grant[] | undefined;

  /** `writer` is the least role that may change things where the page is. */
  constructor(
    { name, role, grants }: Sent,
    readonly writer: Role,
  ) {
    const held = grants.map(({ outline, ...grant }) => ({
      ...grant,
      ground: (outline && new GeoJSON().readGeometry(outline)) ?? undefined,
    }));
    this.role = role;
    this.grants = name === null ? undefined : grants;
    this.editing = this.grants && grantsFor(held, undefined, writer);
  }

  static async of(dataset: string, writer: Role): Promise<Rights> {
    return new Rights(await get<Sent>(`datasets/${dataset}/rights`), writer);
  }

  /** Whether the user has a role at all, and for each of some layers. One who is editor and reviewer has two grants. */
  includes(role: Role, layers: string[] = []): boolean {
    if (!this.grants) return includesRole(this.role, role);
    const grants = grantsFor(this.grants, undefined, role);
    return grants.length > 0 && layers.every((layer) => grants.some((grant) => hasLayer(grant, layer)));
  }

  get isEditorOfAll(): boolean {
    return this.grants ? !grantsFor(this.grants, undefined, "editor").every(isLimited) : this.includes("editor");
  }

  /** With null, layers that do not exist yet. */
  hasLayer(layer: string | null): boolean {
    return this.editing?.some((grant) => hasLayer(grant, layer)) ?? true;
  }

  /** The areas that changes to a layer must keep to. Undefined if they may be anywhere. */
  groundsOf(layer: string): Geometry[] | undefined {
    const grants = this.editing?.filter((grant) => hasLayer(grant, layer));
    return grants?.every(({ area }) => area !== null) ? grants.flatMap(({ ground }) => ground ?? []) : undefined;
  }

  /** False only if a corner is further than `reach` outside. To change a feature's fields or delete it takes all of it. */
  hasWhole({ layer, geometry }: Item, reach: number): boolean {
    const [grounds, corners] = [this.groundsOf(layer), cornersOf(geometry)];
    if (!grounds) return true;
    const step = Math.ceil(corners.length / MOST_CORNERS);
    const isInside = (corner: Coordinate): boolean => grounds.some((ground) => covers(ground, corner, reach));
    return corners.length > 0 && corners.every((corner, i) => i % step > 0 || isInside(corner));
  }
}

const covers = (ground: Geometry, at: Coordinate, reach: number): boolean =>
  ground.intersectsCoordinate(at) || distance(ground.getClosestPoint(at), at) <= reach;
