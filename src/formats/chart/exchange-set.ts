/** The chart files of one import or check, held to their catalogues. */
import { basename, dirname, resolve } from "node:path";
import { crc32 } from "node:zlib";
import { diskFile, type InputFile, readBytes, stemOf } from "../../files/input-file.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { Iso8211File } from "../iso8211/read.js";
import { findField } from "./dialect.js";
import { type ChartFile, identify } from "./file.js";
import { catalogueAbove } from "./find.js";
import { NUMBERED } from "./names.js";

/** The standards allow 10 MB. */
const MOST_BYTES = 2 ** 27;

/** A file that a catalogue lists. */
interface Listing {
  catalogue: string;
  /** As `placeOf` gives it. */
  place: string;
  checksum: string;
  /** Whether the catalogue was given, and not only found near a file. */
  isGiven: boolean;
}

const placeOf = (...parts: string[]): string => resolve(...parts.map((one) => one.replaceAll("\\", "/"))).toUpperCase();

export class ExchangeSet {
  private readonly files: ChartFile[] = [];
  private readonly listings: Listing[] = [];
  private readonly sought = new Set<string>();

  add(file: InputFile): void {
    const source = open(file);
    if (source.describes("CATD", "FILE")) this.list(source, true);
    else this.files.push(identify(source));
  }

  /** Looks for the catalogue of the set that a file on disk may belong to. */
  seekCatalogue(path: string): void {
    const found = catalogueAbove(path);
    if (!found || this.sought.has(resolve(found))) return;
    this.sought.add(resolve(found));
    const file = diskFile(found);
    try {
      this.list(open(file), false);
    } finally {
      file.close();
    }
  }

  /** The files of each cell. Refuses those that differ from a catalogue. */
  cells(warnings: Problem[]): Map<string, ChartFile[]> {
    const cells = new Map<string, ChartFile[]>();
    for (const file of this.files) {
      this.checkSum(file);
      cells.set(file.cell, [...(cells.get(file.cell) ?? []), file]);
    }
    if (cells.size === 0)
      throw new TopostoreError("unknown-format", "there is only the catalogue of an exchange set, and no cell", {
        hint: "Name the folder or the zip that holds the set.",
      });
    const absent = this.findAbsent();
    const message = `the catalogue lists files that are not there: ${listSome(absent)}`;
    if (absent.length > 0) warnings.push(problem("files-ignored", message, { hint: "Check that the set is whole." }));
    return cells;
  }

  /** The names of the files that belong to a given catalogue and are missing. Refuses where a cell would lack an update. */
  private findAbsent(): string[] {
    const present = new Set(this.files.map(({ source }) => basename(source.path).toUpperCase()));
    const absent = this.listings.filter(({ place }) => !present.has(basename(place)));
    for (const { place, catalogue, isGiven } of absent) {
      const isNeeded = ({ cell, isBase, update }: ChartFile): boolean =>
        cell === stemOf(place) && (isBase || isGiven) && update < Number(place.slice(-3));
      if (this.files.some(isNeeded))
        throw new TopostoreError("update-missing", `${catalogue} lists ${basename(place)}, which is not there`, {
          hint: "Get the whole exchange set, and name its folder or zip.",
        });
    }
    return absent.flatMap(({ place, isGiven }) => (isGiven ? basename(place) : []));
  }

  private list(source: Iso8211File, isGiven: boolean): void {
    source.forEach("latin1", (fields) => {
      const entry = findField(fields, "CATD");
      const name = entry?.text("FILE").trim() ?? "";
      if (!entry || !NUMBERED.test(name) || /CATALOG\.\d+$/i.test(name)) return;
      const place = placeOf(dirname(source.path), name);
      this.listings.push({ catalogue: source.path, place, checksum: entry.text("CRCS").trim(), isGiven });
    });
  }

  /** An upload has lost its folders, so a file that is not where a given catalogue says goes by its name. */
  private checkSum({ source }: ChartFile): void {
    const own = placeOf(source.path);
    const exact = this.listings.filter(({ place }) => place === own);
    const alike = this.listings.filter(({ place, isGiven }) => isGiven && basename(place) === basename(own));
    const listed = (exact.length > 0 ? exact : alike).filter(({ checksum }) => checksum !== "");
    const sum = crc32(source.bytes).toString(16).padStart(8, "0").toUpperCase();
    // S-57 asks for the low byte first, and producers write the ordinary number.
    const spellings = [sum, sum.match(/../g)?.reverse().join("")];
    const matches = ({ checksum }: Listing): boolean => spellings.includes(checksum.toUpperCase().padStart(8, "0"));
    if (listed.length === 0 || listed.some(matches)) return;
    const message = `${source.path} has the checksum ${sum}, and ${listed[0].catalogue} says ${listed[0].checksum.slice(0, 20)}`;
    throw new TopostoreError("checksum-mismatch", message, {
      hint: "One of them is damaged. Get the exchange set again.",
    });
  }
}

function open(file: InputFile): Iso8211File {
  if (file.size <= MOST_BYTES) return new Iso8211File(file.path, readBytes(file));
  throw new TopostoreError("limit-exceeded", `${file.path} has more than 128 MiB, which no chart has`, {
    hint: "Check that it is the right file.",
  });
}
