/** One file of a chart: a base cell, or an update to one. */
import { stemOf } from "../../files/input-file.js";
import { TopostoreError } from "../../problems/problem.js";
import { storableText } from "../../values/storable-text.js";
import { Malformed } from "../iso8211/description.js";
import type { Field } from "../iso8211/field.js";
import type { Iso8211File } from "../iso8211/read.js";
import { findField, objectIdOf } from "./dialect.js";
import type { Standard } from "./records.js";

export interface ChartFile {
  source: Iso8211File;
  standard: Standard;
  /** The name of its cell, as the file itself has it. */
  cell: string;
  /** 0 in a file that cancels its cell. */
  edition: number;
  /** The number of the update. A re-issued base cell has that of the last update that it includes. */
  update: number;
  isBase: boolean;
  /** The day of its issue, as ISO 8601 writes it. */
  issued?: string;
  /** Whether it has nothing but its identification. */
  isEmpty: boolean;
}

/** The purpose that an update states. A base cell states 1. */
const REVISION = 2;

export const encodingOf = (standard: Standard) => (standard === "S-57" ? "latin1" : "utf8");

export function identify(source: Iso8211File): ChartFile {
  const standard = standardOf(source);
  let file: ChartFile | undefined;
  const take = (fields: Field[]): void => {
    file = file ? { ...file, isEmpty: false } : readIdentification(source, standard, fields);
  };
  source.forEach(encodingOf(standard), take, { most: 2 });
  if (file) return file;
  throw new TopostoreError("file-malformed", `${source.path} has no records`, {
    hint: "Get it from its producer again.",
  });
}

function standardOf(source: Iso8211File): Standard {
  if (source.describes("DSID", "EDTN")) return "S-57";
  if (source.describes("DSID", "DSED")) return "S-101";
  throw new TopostoreError("unknown-format", `${source.path} is ISO 8211, but no chart of S-57 or S-101`, {
    hint: "Convert it first: ogr2ogr OUT.gpkg FILE",
  });
}

function readIdentification(source: Iso8211File, standard: Standard, fields: Field[]): ChartFile {
  const dsid = findField(fields, "DSID");
  if (!dsid) throw new Malformed("it does not begin with the cell's identification");
  const isS57 = standard === "S-57";
  const numbers = isS57 ? `${dsid.text("EDTN")}.${dsid.text("UPDN")}` : dsid.text("DSED");
  const [, edition, update] = /^(\d{1,9})(?:\.(\d{0,9}))?$/.exec(numbers.replaceAll(" ", "")) ?? [];
  if (!edition) throw new Malformed(`its edition and update are ${JSON.stringify(numbers.slice(0, 40))}`);
  const name = stemOf(dsid.text("DSNM").trim().replaceAll("\\", "/")) || stemOf(source.path);
  return {
    source,
    standard,
    cell: storableText(name.slice(0, 100)).toUpperCase(),
    edition: Number(edition),
    update: Number(update || 0),
    isBase: Number(dsid.text(isS57 ? "EXPP" : "PROF")) !== REVISION,
    issued: /^(\d{4})-?(\d\d)-?(\d\d)/
      .exec(dsid.text(isS57 ? "ISDT" : "DSRD"))
      ?.slice(1)
      .join("-"),
    isEmpty: true,
  };
}

export function objectIdsIn({ source, standard }: ChartFile): string[] {
  const ids: string[] = [];
  source.forEach(encodingOf(standard), (fields) => {
    const id = objectIdOf(fields);
    if (id) ids.push(id);
  });
  return ids;
}
