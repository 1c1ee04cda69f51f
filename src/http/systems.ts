/** The coordinate systems that a collection is offered in, by their URIs. */
import { nameOfSystem, systemNamed } from "../formats/gml/systems.js";
import type { Axes, Crs } from "../geometry/crs/system.js";
import { invalidArgument } from "../problems/problem.js";

export const CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84";
/** OGC's name for coordinates without a place on Earth. Here it means those that are stored, in any dataset. */
const STORED = "http://www.opengis.net/def/crs/OGC/0/Engineering2D";

export interface Offered extends Axes {
  uri: string;
}

/** The first is the default. */
export function offeredFor({ srid = 0, label }: Crs): { all: Offered[]; storage: Offered } {
  const named = (uri: string, as: number): Offered => ({ uri, srid: as, isSwapped: systemNamed(uri, true).isSwapped });
  const epsg = (code: number): Offered => named(`http://www.opengis.net/def/crs/EPSG/0/${code}`, code);
  const own = nameOfSystem(label);
  const storage = srid === 4326 ? named(CRS84, srid) : own ? named(own, srid) : { uri: STORED, srid, isSwapped: false };
  const all = srid === 0 ? [storage] : [named(CRS84, 4326), storage, epsg(4326), epsg(3857)];
  return { all: all.filter(({ uri }, i) => all.findIndex((other) => other.uri === uri) === i), storage };
}

/** It takes a URI with or without angle brackets, and the other spellings of GML. */
export function chooseSystem(crs: Crs, given: string | undefined): Offered {
  const { all } = offeredFor(crs);
  const name = given?.trim().replace(/^<(.*)>$/, "$1");
  if (name === undefined) return all[0];
  if (name === STORED) return { uri: STORED, srid: crs.srid ?? 0, isSwapped: false };
  const { key, isSwapped } = systemNamed(name, true);
  const found = all.find(
    (one) => one.isSwapped === isSwapped && one.uri !== STORED && systemNamed(one.uri, true).key === key,
  );
  if (found) return found;
  throw invalidArgument(
    `the coordinate system ${name.slice(0, 100)} is not offered`,
    `Choose from: ${all.map(({ uri }) => uri).join(", ")}`,
  );
}
