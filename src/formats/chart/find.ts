/** Tells the files of charts from others, and finds those that a path stands for. */
import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { type InputFile, readBytes, stemOf } from "../../files/input-file.js";
import { isIso8211 } from "../iso8211/read.js";
import { NUMBERED } from "./names.js";

const CATALOGUE = /^CATALOG\.\d{3}$/i;

/** A file that is named like a cell counts as one whatever it holds, so that a damaged update is never passed over. */
export const isChartFile = (file: InputFile): boolean =>
  isIso8211(readBytes(file, 0, 24)) || /^([A-Z0-9_]{8,17}|CATALOG)\.\d{3}$/.test(basename(file.path));

/** An unreadable path is no error here: the code that opens it gives the reason. */
function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

const namesIn = (folder: string, recursive = false): string[] =>
  (attempt(() => readdirSync(folder, { recursive, encoding: "utf8" })) ?? []).sort();

/** A folder stands for the charts anywhere in it, and a base cell for itself and the updates beside it. */
export function expandCharts(path: string): string[] {
  const stats = attempt(() => statSync(path));
  const isFile = (one: string): boolean => attempt(() => statSync(one).isFile()) ?? true;
  if (stats?.isDirectory()) {
    const names = namesIn(path, true).filter((name) => NUMBERED.test(name) && !/(^|[/\\])\./.test(name));
    return names.length > 0 ? names.map((name) => join(path, name)).filter(isFile) : [path];
  }
  if (!stats?.isFile() || !path.endsWith(".000")) return [path];
  const isUpdate = (name: string): boolean =>
    /\.(?!000)\d{3}$/.test(name) && stemOf(name).toUpperCase() === stemOf(path).toUpperCase();
  return [path, ...namesIn(dirname(path)).flatMap((name) => (isUpdate(name) ? join(dirname(path), name) : []))];
}

/** The path of the catalogue beside a file on disk, or else in the ENC_ROOT above it. */
export function catalogueAbove(path: string): string | undefined {
  const root = /^.*[/\\]ENC_ROOT(?=[/\\])/i.exec(resolve(path))?.[0];
  return [dirname(path), ...(root ? [root] : [])].flatMap((folder) =>
    namesIn(folder).flatMap((name) => (CATALOGUE.test(name) ? join(folder, name) : [])),
  )[0];
}
