import { unzipSync } from "fflate";
import { TopostoreError } from "../../problems/problem.js";
import { listSome, messageOf } from "../../problems/wording.js";
import { extensionOf, findSibling, type InputFile, memoryFile, readBytes } from "../input-file.js";

const MAX_UNPACKED_BYTES = 2 * 2 ** 30;
const DATA = [".shp", ".geojson", ".topojson"];
const SIDECARS = [".dbf", ".shx", ".prj", ".cpg"];

/** The data files in a zip, in any of its folders. A `.json` counts only if there is nothing else. */
export function filesInZip(zip: InputFile): InputFile[] {
  if (zip.size >= MAX_UNPACKED_BYTES) throw tooLarge(zip);
  const bytes = readBytes(zip);
  const sizes = new Map<string, number>();
  unzip(zip, bytes, (name, size) => !sizes.set(name, size));
  // macOS adds a hidden twin of each file.
  const names = [...sizes.keys()].filter((name) => !/(^|[/\\])(__MACOSX[/\\]|\.[^./\\])|[/\\]$/.test(name)).sort();
  const withExtension = (extensions: string[]): string[] =>
    names.filter((name) => extensions.includes(extensionOf(name)));
  const data = withExtension(withExtension(DATA).length > 0 ? DATA : [".json"]);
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
  return data.map(open);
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
