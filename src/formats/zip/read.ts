import { unzipSync } from "fflate";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome, messageOf } from "../../problems/wording.js";
import { extensionOf, findSibling, type InputFile, memoryFile, readBytes } from "../input-file.js";
import type { Sink } from "../source.js";

const MAX_UNPACKED_BYTES = 2 * 2 ** 30;
const DATA = [".shp", ".geojson", ".topojson", ".geojsons", ".geojsonl", ".ndjson", ".jsonl", ".json", ".wkt"];
const OTHER_DATA = /\.(gpkg|fgb|gml|kml|kmz|gpx|tab|mif|dxf|sqlite|parquet|csv|zip|gz|gdbtable)$/i;
const SIDECARS = [".dbf", ".shx", ".prj", ".cpg"];

/** The data files in a zip, in any of its folders. Data that cannot be read is left out with a warning. */
export function filesInZip(zip: InputFile, sink: Sink): InputFile[] {
  if (zip.size >= MAX_UNPACKED_BYTES) throw tooLarge(zip);
  const bytes = readBytes(zip);
  const sizes = new Map<string, number>();
  unzip(zip, bytes, (name, size) => !sizes.set(name, size));
  // macOS adds a hidden twin of each file.
  const names = [...sizes.keys()].filter((name) => !/(^|[/\\])(__MACOSX[/\\]|\.[^./\\])|[/\\]$/.test(name)).sort();
  const withExtension = (extensions: string[]): string[] =>
    names.filter((name) => extensions.includes(extensionOf(name)));
  const data = withExtension(DATA);
  if (data.length === 0) {
    throw new TopostoreError("unknown-format", `${zip.path} holds no shapefile, GeoJSON or TopoJSON`, {
      hint: `It holds: ${listSome(names)}.`,
    });
  }
  const wanted = new Set([...data, ...withExtension(SIDECARS)]);
  if ([...wanted].reduce((sum, name) => sum + (sizes.get(name) ?? 0), 0) > MAX_UNPACKED_BYTES) throw tooLarge(zip);
  const contents = unzip(zip, bytes, (name) => wanted.has(name));
  const open = (name: string): InputFile =>
    memoryFile(`${zip.path}/${name.replaceAll("\\", "/")}`, contents[name], (extension) => {
      const sibling = findSibling(name, extension, names);
      return sibling === undefined ? undefined : open(sibling);
    });
  // A .json beside the data is often only a description of it.
  const isDescription = (name: string): boolean =>
    data.length > 1 &&
    extensionOf(name) === ".json" &&
    !/"(features|arcs|coordinates|geometry|Feature\w*|Topology)"/.test(
      readBytes(open(name), 0, 2 ** 16)
        .toString("latin1")
        .replaceAll("\0", ""),
    );
  const ignored = [...data.filter(isDescription), ...names.filter((name) => OTHER_DATA.test(name))];
  if (ignored.length > 0) {
    sink.warn(
      problem("files-ignored", `${zip.path} holds files that were not imported: ${listSome(ignored)}`, {
        hint: "If they are data, unpack them and convert them to GeoJSON.",
      }),
    );
  }
  return data.filter((name) => !ignored.includes(name)).map(open);
}

function unzip(
  zip: InputFile,
  bytes: Buffer,
  wanted: (name: string, size: number) => boolean,
): Record<string, Uint8Array> {
  try {
    return unzipSync(bytes, { filter: (entry) => wanted(entry.name, entry.originalSize) });
  } catch (cause) {
    throw new TopostoreError("file-malformed", `${zip.path} cannot be unpacked: ${messageOf(cause)}`, {
      hint: "It is cut short, damaged or has a password. Download it again, or unpack it and import its files.",
      cause,
    });
  }
}

function tooLarge(zip: InputFile): TopostoreError {
  return new TopostoreError("limit-exceeded", `${zip.path} would unpack to more than 2 GiB`, {
    hint: "Unpack it yourself and import its files.",
  });
}
