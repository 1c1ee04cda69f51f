/** Finds the data in a zip, and in the zips inside it. */
import { posix } from "node:path";
import { isGzip, unpackGzip } from "../../files/gzip.js";
import { extensionOf, findSibling, type InputFile, readBytes } from "../../files/input-file.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Sink } from "../source.js";
import { Archive } from "./archive.js";

/** These hold for all levels together. */
const MAX_UNPACKED_BYTES = 2 * 2 ** 30;
const MAX_ENTRIES = 50_000;
const MAX_LEVELS = 4;

const ZIP = /\.(zip|shz)$/i;
const DATA = /\.(shp|zip|shz|\d{3}|(gpkg|fgb|(geo|topo|nd)?json|geojson[sl]|jsonl|wkt|[ct]sv|gml|xml)(\.gz)?)$/i;
const OTHER_DATA = /\.(kml|kmz|gpx|tab|mif|dxf|sqlite|parquet|xlsx|gz|gdbtable)$/i;
const SIDECARS = [".dbf", ".shx", ".prj", ".cpg", ".csvt", ".xsd", ".gpkg-wal"];

type Judge = (file: InputFile) => Promise<boolean>;

/**
 * The data files in a zip, in any of its folders. Each is unpacked in its turn, and is gone when the next is asked for.
 * Those that only describe the others, and data that cannot be read, are left out with a warning.
 */
export async function* filesInZip(zip: InputFile, sink: Sink, isDescription: Judge): AsyncGenerator<InputFile> {
  const walk = new ZipWalk(zip.path, isDescription);
  yield* walk.filesIn(zip, 1);
  if (!walk.hasData) {
    throw new TopostoreError("unknown-format", `${zip.path} holds no geodata in a format that is read`, {
      hint: `It holds: ${listSome(walk.seen)}.`,
    });
  }
  if (walk.ignored.length === 0) return;
  sink.warn(
    problem("files-ignored", `${zip.path} holds files that were not imported: ${listSome(walk.ignored)}`, {
      hint: "If they are data, unpack them, and import or convert each on its own.",
    }),
  );
}

class ZipWalk {
  hasData = false;
  /** Paths from the outermost zip. */
  readonly seen: string[] = [];
  readonly ignored: string[] = [];
  private bytes = 0;
  private entries = 0;

  constructor(
    private readonly path: string,
    private readonly isDescription: Judge,
  ) {}

  async *filesIn(zip: InputFile, level: number): AsyncGenerator<InputFile> {
    if (level > MAX_LEVELS) throw this.tooLarge(`has zips nested more than ${MAX_LEVELS} deep`);
    const archive = await Archive.open(zip, this.admit);
    // macOS adds a hidden twin of each file.
    const names = [...archive.entries.keys()].filter((name) => !/(^|\/)(__MACOSX\/|\.[^./])|\/$/.test(name)).sort();
    const pathOf = (name: string): string => `${zip.path}/${name}`.slice(this.path.length + 1);
    // The XML of an exchange set is its catalogue and its support files.
    const isChartSet = names.some((name) => /(^|\/)(ENC|S100)_ROOT\/.*\.\d{3}$/i.test(name));
    for (const name of names) {
      if (!ZIP.test(name)) this.seen.push(pathOf(name));
      if (OTHER_DATA.test(name) && !DATA.test(name)) this.ignored.push(pathOf(name));
    }
    const sidecars = names.filter((name) => SIDECARS.includes(extensionOf(name)));
    const data = names
      .filter((name) => DATA.test(name) && !(isChartSet && /\.xml$/i.test(name)))
      .map((name) => ({ name, parts: partsOf(name, sidecars) }));
    for (const name of data.flatMap(({ name, parts }) => [name, ...parts]))
      this.charge(archive.entries.get(name)?.uncompressedSize ?? 0);
    // The one file of a plain zip is meant as data, and its reader says best what is wrong with it.
    const isAlone = level === 1 && data.length === 1;
    for (const { name, parts } of data) {
      for await (const file of this.unpacked(archive, name, parts)) {
        if (ZIP.test(name)) yield* this.filesIn(file, level + 1);
        else if (!isAlone && (await this.isDescription(file))) this.ignored.push(pathOf(name));
        else {
          this.hasData = true;
          yield file;
        }
      }
    }
  }

  /** Yields the one file with its parts beside it, and then removes them all. */
  private async *unpacked(archive: Archive, name: string, parts: string[]): AsyncGenerator<InputFile> {
    const open = new Map<string, InputFile>();
    const borrow = (path: string | undefined): InputFile | undefined => {
      const part = open.get(path ?? "");
      return part && { ...part, close: () => undefined };
    };
    const sibling = (extension: string): InputFile | undefined => borrow(findSibling(name, extension, parts));
    const neighbour = (other: string): InputFile | undefined => borrow(posix.join(posix.dirname(name), other));
    try {
      for (const part of parts) open.set(part, await archive.unpack(part));
      let file = await archive.unpack(name, sibling);
      open.set(name, file);
      if (isGzip(readBytes(file, 0, 2))) {
        file = await unpackGzip(file, this.charge);
        open.set(`${name}/unpacked`, file);
      }
      yield { ...file, neighbour };
    } finally {
      for (const file of open.values()) file.close();
    }
  }

  private readonly admit = (entries: number): void => {
    this.entries += entries;
    if (this.entries > MAX_ENTRIES) throw this.tooLarge("holds more than 50,000 files");
  };

  private readonly charge = (bytes: number): void => {
    this.bytes += bytes;
    if (this.bytes > MAX_UNPACKED_BYTES) throw this.tooLarge("would unpack to more than 2 GiB");
  };

  private tooLarge(what: string): TopostoreError {
    const hint = "Unpack it yourself and import its files.";
    return new TopostoreError("limit-exceeded", `${this.path} ${what}`, { hint });
  }
}

function partsOf(name: string, sidecars: string[]): string[] {
  if (ZIP.test(name)) return [];
  return /\.[gx]ml(\.gz)?$/i.test(name)
    ? sidecars.filter((other) => extensionOf(other) === ".xsd" && posix.dirname(other) === posix.dirname(name))
    : SIDECARS.flatMap((ending) => findSibling(name, ending, sidecars) ?? []);
}
