/** City models for tests, and what a CityJSON file says, read without our reader. */
import { existsSync, readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { expect } from "vitest";
import { scratchFile } from "./database.js";
import { sharedPath } from "./outside.js";

/** Of the faces of a `block`. */
export const SIDES = ["GroundSurface", "RoofSurface", ...Array(4).fill("WallSurface")];

/** The objects have positions in the place of vertex numbers. */
export function cityJsonFile(objects, more = {}) {
  const vertices = [];
  const numbered = (list) =>
    typeof list[0] === "number" ? vertices.push(list.map((value) => Math.round(1000 * value))) - 1 : list.map(numbered);
  const CityObjects = JSON.parse(JSON.stringify(objects), (name, value) =>
    name === "boundaries" ? numbered(value) : value,
  );
  const transform = { scale: [0.001, 0.001, 0.001], translate: [0, 0, 0] };
  const metadata = { referenceSystem: "https://www.opengis.net/def/crs/EPSG/0/28992" };
  const content = { type: "CityJSON", version: "2.0", transform, metadata, CityObjects, vertices, ...more };
  return scratchFile("town.city.json", JSON.stringify(content));
}

const DEPTHS = { MultiSurface: 0, CompositeSurface: 0, Solid: 1, MultiSolid: 2, CompositeSolid: 2 };

/** Exports a dataset, and holds the file to the rules of CityJSON that a schema cannot state, and to some that it does. */
export async function exportCity(dataset, options = {}) {
  const path = scratchFile("out.city.json");
  const { warnings } = await dataset.export(path, options);
  const file = JSON.parse(readFileSync(path, "utf8"));
  const { CityObjects: objects, vertices, transform } = file;
  const positionOf = (v) => vertices[v].map((value, axis) => value * transform.scale[axis] + transform.translate[axis]);
  for (const [id, { type, parents = [], children = [], geometry = [] }] of Object.keys(objects).map((id) => [
    id,
    objects[id],
  ])) {
    for (const parent of parents) expect(objects[parent].children).toContain(id);
    for (const child of children) expect(objects[child].parents).toContain(id);
    if (/^(Building|Bridge|Tunnel)./.test(type)) expect(parents).not.toEqual([]);
    for (const one of geometry) {
      expect(one.lod).toMatch(/^[0-3](\.[0-3])?$/);
      if (/^Building(Part)?$/.test(type))
        expect(one.type).toMatch(/^(MultiSurface|CompositeSurface|Solid|CompositeSolid)$/);
      const depth = DEPTHS[one.type];
      if (one.semantics) expect(one.semantics.values.flat(depth)).toHaveLength(one.boundaries.flat(depth).length);
    }
  }
  /** Each polygon of an object, with its outer ring and its semantic surface. */
  const polygonsOf = (id) =>
    objects[id].geometry.flatMap(({ type, boundaries, semantics }) =>
      boundaries.flat(DEPTHS[type]).map(([ring], i) => ({
        ring: ring.map(positionOf),
        surface: semantics?.surfaces[semantics.values.flat(DEPTHS[type])[i]],
      })),
    );
  return { path, file, objects, warnings: warnings.map(({ code }) => code), positionOf, polygonsOf };
}

/** What a polygon of a box-shaped house is, by its heights alone. */
export function sideOf({ ring }, floor = 0) {
  const heights = ring.map(([, , z]) => z - floor);
  return Math.max(...heights) < 0.5 ? "GroundSurface" : Math.min(...heights) > 0.5 ? "RoofSurface" : "WallSurface";
}

const SCHEMA = process.env.CITYJSON_SCHEMA ?? sharedPath("data/xsd/cityjson.min.schema.json");

export const hasCitySchema = existsSync(SCHEMA);

export function schemaErrorsOf(file) {
  const ajv = new Ajv({ strict: false, inlineRefs: false, validateFormats: false });
  return ajv.validate(JSON.parse(readFileSync(SCHEMA, "utf8")), file) ? [] : ajv.errors;
}
