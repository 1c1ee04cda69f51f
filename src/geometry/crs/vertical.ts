/** Vertical systems, which `spatial_ref_sys` has only as parts of some compound ones. */
import { isAlike, likenessOf } from "./datums.js";
import { type CrsDefinition, DEPTH, ELLIPSOID, type Heights, parseCrs, verticalDatum } from "./definition.js";
import { VERTICAL_SYSTEMS } from "./epsg-tables.js";
import { type Crs, type CrsLabel, isGeographic } from "./system.js";
import { compound } from "./version1.js";

export interface VerticalSystem extends Heights {
  code: number;
  name: string;
  /** Its datum as EPSG has it, whichever way the axis points. */
  surface: { code: number; name: string };
  isDepth: boolean;
}

let known: VerticalSystem[] | undefined;

function systems(): VerticalSystem[] {
  known ??= VERTICAL_SYSTEMS.trim()
    .split("\n")
    .map((line) => {
      const [code, name, datumCode, datumName, unit, direction] = line.split("|");
      const [surface, isDepth] = [{ code: Number(datumCode), name: datumName }, direction === "down"];
      return { code: Number(code), name, surface, isDepth, unit: Number(unit), datum: verticalDatum(surface, isDepth) };
    });
  return known;
}

const asInEpsg = (datum: Heights["datum"]): Heights["datum"] =>
  systems().find((system) => likenessOf(system.datum, datum) > 0)?.datum ?? datum;

/** Metres per unit of height. A system that does not say has the unit of its x and y, or metres if those are angles. */
export const heightUnitOf = (crs: Crs): number =>
  crs.definition?.heights?.unit ?? (isGeographic(crs) ? 1 : (crs.definition?.unit ?? 1));

/** What heights are multiplied by. Texts print one unit to different lengths, and that is no change. */
export function heightFactor(from: Crs, to: Crs): number {
  const factor = heightUnitOf(from) / heightUnitOf(to);
  return Math.abs(factor - 1) < 1e-9 ? 1 : factor;
}

export const withHeightsOf = (crs: Crs, heights: CrsDefinition["heights"]): Crs =>
  crs.definition && heights ? { ...crs, definition: { ...crs.definition, heights } } : crs;

/** Gives a system the vertical one of an EPSG code. Some files have the datum's code there, and an unknown code is a datum of its own. */
export function withVerticalCode(crs: Crs, code: number): Crs {
  const system = systems().find((one) => one.code === code);
  const name = systems().find(({ surface }) => surface.code === code)?.surface.name ?? `EPSG:${code}`;
  return system ? withHeightsOf(crs, { unit: system.unit, datum: system.datum }) : withVerticalDatum(crs, name);
}

/** Says what a system's heights are measured from, and leaves their unit. */
export function withVerticalDatum(crs: Crs, name: string | null | undefined): Crs {
  if (!name) return crs;
  return withHeightsOf(crs, { unit: heightUnitOf(crs), datum: asInEpsg(verticalDatum({ name }, false)) });
}

/** Undefined if the system has no heights, or does not name their datum. */
export function verticalDatumOf({ definition }: Pick<Crs, "definition">): string | undefined {
  const datum = definition?.heights?.datum;
  return datum?.names.length ? asInEpsg(datum).name : undefined;
}

/** What a system's heights are measured from, and which way. */
export interface Reference {
  name: string;
  surface: Heights["datum"];
  isDepth: boolean;
  isEllipsoid: boolean;
  /** One of EPSG's on that surface, upwards and in metres if there is such a one. */
  system?: VerticalSystem;
}

export function referenceOf(crs: Crs): Reference | undefined {
  const name = verticalDatumOf(crs);
  if (!name) return undefined;
  const isDepth = name.endsWith(DEPTH);
  const surface = verticalDatum({ name: isDepth ? name.slice(0, -DEPTH.length) : name }, false);
  const onIt = systems().filter((system) => system.surface.name === surface.name);
  const system = onIt.find((one) => one.unit === 1 && !one.isDepth) ?? onIt[0];
  return { name, surface, isDepth, isEllipsoid: likenessOf(surface, ELLIPSOID) > 0, system };
}

export const sameSurface = (a: Reference, b: Reference): boolean => likenessOf(a.surface, b.surface) > 0;

/** Whether a name says of its heights what a system does not: another unit, or a datum that is not the system's. */
export function namesOtherHeights(label: CrsLabel, own: Crs): boolean {
  const named =
    label.kind === "code" && label.vertical
      ? withVerticalCode(own, label.vertical)
      : withHeightsOf(own, label.kind === "wkt" ? parseCrs(label.text)?.heights : undefined);
  return heightFactor(named, own) !== 1 || verticalDatumOf(named) !== verticalDatumOf(own);
}

/** A system without heights and a vertical datum, as one system for files. Undefined if EPSG has no codes for the two. */
export function asCompound(crs: Crs, name: string): Crs | undefined {
  const { label, wkt, definition } = withVerticalDatum(crs, name);
  const heights = definition?.heights;
  if (label.kind !== "code" || !wkt || !heights) return undefined;
  const system = systems().find(
    ({ datum, unit }) => likenessOf(datum, heights.datum) > 0 && isAlike(unit, heights.unit),
  );
  return system && { ...crs, label: { ...label, vertical: system.code }, wkt: compound(definition.name, wkt, system) };
}
