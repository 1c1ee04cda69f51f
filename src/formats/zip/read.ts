import { isUtf8 } from "node:buffer";
import { posix } from "node:path";
import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import yauzl from "yauzl";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome, messageOf } from "../../problems/wording.js";
import { chunksOf, extensionOf, findSibling, type InputFile } from "../input-file.js";
import { spool } from "../scratch.js";
import type { Sink } from "../source.js";

const MAX_UNPACKED_BYTES = 2 * 2 ** 30;
const MAX_ENTRIES = 50_000;
const DATA = /\.(shp|gpkg|fgb|(geo|topo|nd)?json|geojson[sl]|jsonl|wkt|[ct]sv|gml|xml)$/i;
const OTHER_DATA = /\.(kml|kmz|gpx|tab|mif|dxf|sqlite|parquet|xlsx|zip|gz|gdbtable)$/i;
const SIDECARS = [".dbf", ".shx", ".prj", ".cpg", ".csvt", ".xsd", ".gpkg-wal"];

/**
 * The data files in a zip, in any of its folders. Each is unpacked in its turn, and is gone when the next is asked for.
 * Those that only describe the others, and data that cannot be read, are left out with a warning.
 */
export async function* filesInZip(
  zip: InputFile,
  sink: Sink,
  isDescription: (file: InputFile) => Promise<boolean>,
): AsyncGenerator<InputFile> {
  const archive = await Archive.open(zip);
  // macOS adds a hidden twin of each file.
  const names = [...archive.entries.keys()].filter((name) => !/(^|\/)(__MACOSX\/|\.[^./])|\/$/.test(name)).sort();
  const data = names.filter((name) => DATA.test(name));
  const sidecars = names.filter((name) => SIDECARS.includes(extensionOf(name)));
  const partsOf = (name: string): string[] =>
    /\.[gx]ml$/i.test(name)
      ? sidecars.filter((other) => extensionOf(other) === ".xsd" && posix.dirname(other) === posix.dirname(name))
      : SIDECARS.flatMap((ending) => findSibling(name, ending, sidecars) ?? []);
  const sizeOf = (name: string): number => archive.entries.get(name)?.uncompressedSize ?? 0;
  if (
    data.flatMap((name) => [name, ...partsOf(name)]).reduce((sum, name) => sum + sizeOf(name), 0) > MAX_UNPACKED_BYTES
  )
    throw tooLarge(zip, "would unpack to more than 2 GiB");
  const ignored = names.filter((name) => OTHER_DATA.test(name));
  let count = 0;
  for (const name of data) {
    const parts = new Map<string, InputFile>();
    const borrow = (path: string | undefined): InputFile | undefined => {
      const part = parts.get(path ?? "");
      return part && { ...part, close: () => undefined };
    };
    const sibling = (extension: string): InputFile | undefined =>
      borrow(findSibling(name, extension, [...parts.keys()]));
    const neighbour = (other: string): InputFile | undefined => borrow(posix.join(posix.dirname(name), other));
    try {
      for (const part of partsOf(name)) parts.set(part, await archive.unpack(part));
      const file = await archive.unpack(name, sibling);
      parts.set(name, file);
      if (data.length > 1 && (await isDescription(file))) ignored.push(name);
      else if (++count) yield { ...file, neighbour };
    } finally {
      for (const part of parts.values()) part.close();
    }
  }
  if (count === 0) {
    throw new TopostoreError("unknown-format", `${zip.path} holds no geodata in a format that is read`, {
      hint: `It holds: ${listSome(names)}.`,
    });
  }
  if (ignored.length === 0) return;
  sink.warn(
    problem("files-ignored", `${zip.path} holds files that were not imported: ${listSome(ignored)}`, {
      hint: "If they are data, unpack them, and import or convert each on its own.",
    }),
  );
}

class Archive {
  readonly entries = new Map<string, yauzl.Entry>();

  private constructor(
    private readonly file: InputFile,
    private readonly zip: yauzl.ZipFile,
  ) {}

  static async open(file: InputFile): Promise<Archive> {
    const reader = new (class extends yauzl.RandomAccessReader {
      override _readStreamForRange(from: number, to: number): Readable {
        return Readable.from(chunksOf(file, from, Math.min(to, file.size), 2 ** 16), { objectMode: false });
      }
    })();
    try {
      const options = { decodeStrings: false, autoClose: false };
      const archive = new Archive(file, await yauzl.fromRandomAccessReaderPromise(reader, file.size, options));
      if (archive.zip.entryCount > MAX_ENTRIES) throw tooLarge(file, "holds more than 50,000 files");
      for await (const entry of archive.zip.eachEntry()) archive.entries.set(nameOf(entry), entry);
      return archive;
    } catch (cause) {
      throw damaged(file, cause);
    }
  }

  unpack(name: string, sibling?: InputFile["sibling"]): Promise<InputFile> {
    return spool(`${this.file.path}/${name}`, this.contents(name), sibling);
  }

  private async *contents(name: string): AsyncGenerator<Buffer> {
    const entry = this.entries.get(name) as yauzl.Entry;
    let sum = 0;
    try {
      if (entry.isEncrypted()) throw new Error(`${name} has a password`);
      for await (const chunk of await this.zip.openReadStreamPromise(entry)) {
        sum = crc32(chunk, sum);
        yield chunk;
      }
      if (sum !== entry.crc32) throw new Error(`${name} does not match its checksum`);
    } catch (cause) {
      throw damaged(this.file, cause);
    }
  }
}

/** macOS and Linux write UTF-8 without saying so. */
function nameOf({ generalPurposeBitFlag, fileNameRaw, extraFields }: yauzl.Entry): string {
  const saysUtf8 = isUtf8(fileNameRaw) ? 0x800 : 0;
  return yauzl.getFileNameLowLevel(generalPurposeBitFlag | saysUtf8, fileNameRaw, extraFields, false);
}

function damaged(zip: InputFile, cause: unknown): TopostoreError {
  if (cause instanceof TopostoreError) return cause;
  return new TopostoreError("file-malformed", `${zip.path} cannot be unpacked: ${messageOf(cause)}`, {
    hint: "It is cut short, damaged or has a password. Download it again, or unpack it and import its files.",
    cause,
  });
}

const tooLarge = (zip: InputFile, what: string): TopostoreError =>
  new TopostoreError("limit-exceeded", `${zip.path} ${what}`, { hint: "Unpack it yourself and import its files." });
