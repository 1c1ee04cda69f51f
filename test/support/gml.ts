import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { expect } from "vitest";
import { scratchFile } from "./database.js";
import { sharedPath } from "./outside.js";

const CATALOGUE = sharedPath("data/xsd/catalog-strict.xml");

export const canValidate = existsSync(CATALOGUE) && spawnSync("xmllint", ["--version"]).status === 0;

export const schemaOf = (path) => path.replace(/\.gml$/, ".xsd");

/** Validates with xmllint, where it and the official schemas are at hand. */
export function expectValid(path) {
  const env = { ...process.env, XML_CATALOG_FILES: CATALOGUE };
  const args = ["--nonet", "--noout", "--huge", "--schema", schemaOf(path), path];
  const { status, stderr } = spawnSync("xmllint", args, { env, encoding: "utf8", maxBuffer: 2 ** 28 });
  expect(status, stderr.slice(0, 2000)).toBe(0);
}

export async function exportGml(dataset, options = {}) {
  const path = scratchFile("out.gml");
  return { path, ...(await dataset.export(path, options)), text: readFileSync(path, "utf8") };
}

/** A copy with its schema, and with one change that must have an effect. */
export function altered(path, pattern, replacement, inSchema = false) {
  const copy = scratchFile("out.gml");
  for (const [i, name] of [(same) => same, schemaOf].entries()) {
    const text = readFileSync(name(path), "utf8");
    const changed = i === Number(inSchema) ? text.replace(pattern, replacement) : text;
    if (i === Number(inSchema)) expect(changed).not.toBe(text);
    writeFileSync(name(copy), changed);
  }
  return copy;
}

const SPACES = 'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:a="urn:a"';

/** A collection with a line for each of its children, from line 2 on. */
export const collection = (...children) => `<a:Things ${SPACES}>\n${children.join("\n")}\n</a:Things>`;

export const feature = (id, content) => `<a:member><a:thing gml:id="${id}">${content}</a:thing></a:member>`;

export const withGeometry = (geometry, id = "t") => feature(id, `<a:geom>${geometry}</a:geom>`);

/** The positions of a rectangle of 20 by 30, and so of 600 m². */
export const plot = (x, y, z = "") =>
  [
    [x, y],
    [x + 20, y],
    [x + 20, y + 30],
    [x, y + 30],
    [x, y],
  ]
    .map((xy) => `${xy.join(" ")} ${z}`.trim())
    .join(" ");

export const exterior = (numbers) =>
  `<gml:exterior><gml:LinearRing><gml:posList>${numbers}</gml:posList></gml:LinearRing></gml:exterior>`;

export const polygon = (numbers, more = "") => `<gml:Polygon ${more}>${exterior(numbers)}</gml:Polygon>`;

export const point = (numbers, more = "") => `<gml:Point ${more}><gml:pos>${numbers}</gml:pos></gml:Point>`;

/** A document whose elements need no prefix, but for those of GML. */
export const rooted = (name, content, more = "") => `<${name} ${SPACES} ${more}>\n${content}\n</${name}>`;
