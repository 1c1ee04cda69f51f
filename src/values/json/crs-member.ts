import { type CrsLabel, codeLabel, verticalCodeIn } from "../../geometry/crs/system.js";
import type { JsonCursor } from "./cursor.js";
import { readValue } from "./values.js";

/** RFC 7946 has no label, and means this. */
export const PRESUMED_WGS84: CrsLabel = { kind: "presumed", code: 4326 };

const OGC_CODES: Record<string, number> = { "84": 4326, "83": 4269, "27": 4267 };

/** Reads the `crs` member of GeoJSON 2008, where null says that no system can be assumed. */
export function readCrsMember(cursor: JsonCursor): CrsLabel {
  const { json } = readValue(cursor);
  const crs = JSON.parse(json);
  if (crs === null) return { kind: "none" };
  if (crs.properties?.code !== undefined && !/^(EPSG|ESRI|name)$/i.test(crs.type ?? "EPSG"))
    return { kind: "unknown", text: json.slice(0, 200) };
  const whole = String(crs.properties?.name ?? crs.properties?.code ?? crs.properties?.href ?? crs).trim();
  if (/^([A-Z_]+\s*\[|\+proj=)/i.test(whole)) return { kind: "wkt", text: whole };
  // Of a compound system, the first part is the horizontal one.
  const first = /^(?:urn:ogc:def:crs,|[^?]*crs-compound\?1=)([^,&]+)[,&]/i.exec(whole)?.[1];
  const [name, vertical] = [first ?? whole.replace(/(?<=\d)\+(EPSG:+)?\d+$/i, ""), verticalCodeIn(whole)];
  const ogc = /CRS:?(84|83|27)h?$/i.exec(name);
  if (ogc) return codeLabel("EPSG", OGC_CODES[ogc[1]], vertical);
  const [, authority = "EPSG", code] =
    /^(?:.*?\b(EPSG|ESRI)\b(?:.*?[:/#])??)?(\d{1,9})(?:\/[a-z0-9]*[a-z][a-z0-9]*\/?)?$/i.exec(name.slice(0, 200)) ?? [];
  if (code) return codeLabel(authority, Number(code), vertical);
  return { kind: "unknown", text: json.slice(0, 200) };
}

export function crsMember(crs: CrsLabel): object | null {
  if (crs.kind === "wkt") return { type: "name", properties: { name: crs.text } };
  if (crs.kind !== "code") return null;
  if (crs.vertical) {
    const name = `urn:ogc:def:crs,crs:${crs.authority}::${crs.code},crs:EPSG::${crs.vertical}`;
    return { type: "name", properties: { name } };
  }
  // CRS84 is EPSG:4326 with longitude first, as GeoJSON has it.
  const name = crs.code === 4326 ? "OGC:1.3:CRS84" : `${crs.authority}::${crs.code}`;
  return { type: "name", properties: { name: `urn:ogc:def:crs:${name}` } };
}
