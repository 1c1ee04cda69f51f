import { diskFile, memoryFile } from "../../src/formats/input-file.js";
import { propertiesJson } from "../../src/formats/json/values.js";
import { readFile } from "../../src/formats/read.js";
import { toGeoJson } from "../../src/geometry/geojson.js";

function collect(file, options) {
  const layers = [];
  const warnings = [];
  const openLayer = (layer) => {
    const features = [];
    layers.push(Object.assign(layer, { features }));
    return ({ id, properties, shape }) =>
      features.push({ id: id?.json, properties: propertiesJson(properties), geometry: shape && toGeoJson(shape) });
  };
  try {
    readFile(file, { openLayer, warn: ({ code }) => warnings.push(code), advance() {} }, options);
  } finally {
    file.close();
  }
  return { layers, warnings, features: layers.flatMap((layer) => layer.features) };
}

/** What the readers make of a file, with no database. */
export const readPath = (path, options = {}) => collect(diskFile(path), options);

export const readContent = (content, name = "things.json") => collect(memoryFile(name, Buffer.from(content)), {});

export function errorOf(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error("It was not refused.");
}
