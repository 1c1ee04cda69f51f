/** The addresses in an export. Their locations are brought into its coordinate system, and become vertices again. */
import { pathThrough, positions } from "../../geometry/shape.js";
import type { Vec } from "../../geometry/space/vector.js";
import { isObject } from "../../requests/check.js";
import type { Property } from "../../values/values.js";
import type { Location } from "../city/model.js";
import { contentOf } from "../city/semantics.js";
import type { Output } from "../target.js";

type Address = Record<string, unknown>;

/** Undefined if the feature's `address` is a mere attribute, such as a line of text. CityJSON 1.0 has one address, and no list. */
export function addressesIn(properties: Property[]): Address[] | undefined {
  const list = [contentOf(properties.find(({ name }) => name === "address"))].flat();
  return list.every(isObject) ? list : undefined;
}

function locationOf({ location }: Address): Location | undefined {
  if (!isObject(location) || !Array.isArray(location.coordinates)) return undefined;
  const coordinates = location.coordinates.map((at): Vec => {
    const [x, y, z] = [at].flat().map((value) => Number(JSON.stringify(value)));
    return [x, y, z ?? 0];
  });
  if (coordinates.length === 0 || !coordinates.flat().every(Number.isFinite)) return undefined;
  const { lod, srid } = location;
  return { type: "MultiPoint", coordinates, lod, srid: typeof srid === "number" ? srid : undefined };
}

export class Addresses {
  /** Whether a location has no coordinates, and so cannot be written. */
  hasLoss = false;
  /** By system, and by each position in it as text, that position in the export's system. */
  private readonly places = new Map<number | undefined, Map<string, Vec>>();

  note(properties: Property[]): void {
    for (const address of addressesIn(properties) ?? []) {
      const location = locationOf(address);
      this.hasLoss ||= !location && !!address.location;
      if (!location) continue;
      const places = this.places.get(location.srid) ?? new Map<string, Vec>();
      this.places.set(location.srid, places);
      for (const at of location.coordinates) places.set(String(at), at);
    }
  }

  /** Once all features are noted. Returns the vertices that will be written. */
  async resolve(output: Output): Promise<Vec[]> {
    for (const [srid, places] of this.places) {
      const moved = positions(await output.bring(pathThrough([...places.values()]), srid));
      for (const [i, key] of [...places.keys()].entries()) places.set(key, [moved[i][0], moved[i][1], moved[i][2]]);
    }
    return [...this.places.values()].flatMap((places) => [...places.values()]);
  }

  write(address: Address, lodOf: (lod: unknown) => string, numberOf: (vertex: Vec) => number): Address {
    const given = locationOf(address);
    const boundaries = given?.coordinates.map((at) => numberOf(this.places.get(given.srid)?.get(String(at)) ?? at));
    return { ...address, location: given && { type: "MultiPoint", lod: lodOf(given.lod), boundaries } };
  }
}
