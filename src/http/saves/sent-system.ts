/** The coordinate system of a save, which its body may name as well as its header. */

import { isDeepStrictEqual } from "node:util";
import { crsOfLabel, crsOfSrid } from "../../catalog/crs/systems.js";
import type { Session } from "../../db/session.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { type Crs, describeCrs } from "../../geometry/crs/system.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import type { GeometryInput } from "../../requests/changeset.js";
import { isObject } from "../../requests/check.js";
import { readCrsMember } from "../../values/json/crs-member.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn } from "../../values/json/values.js";
import { offeredFor } from "../systems.js";
import type { Sent } from "./sent-geometry.js";

export interface Named {
  /** The system that the body names, if that says more than one which items are served in. */
  system?: Crs;
}

/** A geometry without the names of systems in it, which are added to `labels`. */
function unlabelled(geometry: unknown, labels: CrsLabel[]): unknown {
  if (typeof geometry === "string") {
    const [prefix = "", code] = /^\s*SRID=(\d{1,9});/i.exec(geometry) ?? [];
    if (code) labels.push({ kind: "code", authority: "EPSG", code: Number(code) });
    return geometry.slice(prefix.length);
  }
  if (!isObject(geometry)) return geometry;
  const { crs, ...rest } = geometry;
  if (crs !== undefined) labels.push(readCrsMember(cursorOn(stringifyJson(crs))));
  const { geometries } = rest;
  return Array.isArray(geometries) ? { ...rest, geometries: geometries.map((part) => unlabelled(part, labels)) } : rest;
}

/** Obeys the `crs` members of GeoJSON 2008, which have x first. They must agree with each other, and with a header. */
export async function withNamedSystem<Save extends Sent>(
  session: Session,
  save: Save,
  own: Crs,
): Promise<Save & Named> {
  if (!save.geometry) return save;
  const labels: CrsLabel[] = [];
  unlabelled({ crs: save.crs }, labels);
  const geometry = unlabelled(save.geometry, labels) as GeometryInput;
  let { axes } = save;
  let system: Crs | undefined;
  for (const label of new Map(labels.map((one) => [JSON.stringify(one), one])).values()) {
    if (label.kind === "none") continue;
    const named = await crsOfLabel(session, label, "the body").catch((error: unknown) => {
      if (!(error instanceof TopostoreError)) throw error;
      throw invalidArgument(
        error.message,
        'Name it as in "urn:ogc:def:crs:EPSG::25832", or leave the member "crs" out.',
      );
    });
    const refusal = `the body is in ${describeCrs(named)}`;
    if (named.srid === undefined || (named.srid === 0) !== (own.srid === 0))
      throw invalidArgument(
        `${refusal}, which has no transformation to ${describeCrs(own)}`,
        "Send it in the dataset's own system.",
      );
    const isServed = offeredFor(own).all.some(({ srid }) => srid === named.srid);
    if (named.definition?.heights || !isServed) {
      if (system?.definition?.heights && !isDeepStrictEqual(system.definition.heights, named.definition?.heights))
        throw invalidArgument(`${refusal}, and names two systems for its heights`, "Name one.");
      system = named;
    }
    if (axes.isStated && axes.srid !== named.srid) {
      const other = describeCrs(await crsOfSrid(session, axes.srid));
      throw invalidArgument(
        `${refusal}, and the request also names ${other}`,
        'Name one system, in the header Content-Crs or in the member "crs".',
      );
    }
    if (!axes.isStated) axes = { srid: named.srid, isSwapped: false, isStated: true };
  }
  return { ...save, geometry, axes, system };
}
