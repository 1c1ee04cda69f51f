import { diskFile, memoryFile } from "../../src/files/input-file.js";
import { readFile, readUnpacked } from "../../src/formats/read.js";
import { toGeoJson } from "../../src/geometry/geojson.js";
import { propertiesJson } from "../../src/values/json/values.js";

function collector() {
  const layers = [];
  const warnings = [];
  const openLayer = (layer) => {
    const features = [];
    layers.push(Object.assign(layer, { features }));
    return ({ id, properties, shape }) =>
      features.push({ id: id?.json, properties: propertiesJson(properties), geometry: shape && toGeoJson(shape) });
  };
  return {
    sink: { openLayer, warn: ({ code }) => warnings.push(code), advance() {} },
    result: () => ({ layers, warnings, features: layers.flatMap((layer) => layer.features) }),
  };
}

function collect(file, options) {
  const { sink, result } = collector();
  try {
    readUnpacked(file, sink, options);
  } finally {
    file.close();
  }
  return result();
}

/** What the readers that need no library make of a file, with no database. */
export const readPath = (path, options = {}) => collect(diskFile(path), options);

export const readContent = (content, name = "things.json") => collect(memoryFile(name, Buffer.from(content)), {});

/** The same for any format. With a name, `source` is the content, and else the path. */
export async function readAny(source, name?, options = {}) {
  const { sink, result } = collector();
  const file = name ? memoryFile(name, Buffer.from(source)) : diskFile(source);
  await readFile(file, sink, options).finally(file.close);
  return result();
}

export const refusalOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error("It was not refused.")),
    (error) => error,
  );

export function errorOf(work) {
  try {
    work();
  } catch (error) {
    return error;
  }
  throw new Error("It was not refused.");
}
