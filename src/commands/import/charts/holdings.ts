/** The chart files that a dataset keeps: reads what it has of the cells that are being imported, and stores new files. */
import { basename } from "node:path";
import { type KeptFile, readStandingFiles } from "../../../catalog/chart-files.js";
import { readLayers } from "../../../catalog/layers.js";
import type { Session } from "../../../db/session.js";
import { type ChartFile, identify, objectIdsIn } from "../../../formats/chart/file.js";
import { Iso8211File } from "../../../formats/iso8211/read.js";
import { Chronicle } from "../sync/chronicle.js";

/** A file that an import takes in. */
export interface Taken {
  file: ChartFile;
  /** The object ids whose keys have the cell's name. */
  shared: string[];
  /** By layer, the fields that the cell has. */
  fields: Record<string, string[]>;
}

/** What a dataset has of one cell. */
export interface Holding {
  /** Its last base cell, and the updates since. */
  files: ChartFile[];
  /** The changeset of the last of those files. */
  changeset: number | null;
  /** The object ids whose keys have the cell's name. */
  shared: string[];
  /** The object ids in the new files that the dataset uses as keys for features of other cells. */
  taken: string[];
}

export interface Holdings {
  cells: Map<string, Holding>;
  /** A text that changes whenever any chart file is taken in or undone. */
  stamp: string;
  /** The name that the layer of a class has now. */
  rename(layer: string): string;
}

export const NOTHING: Holdings = { cells: new Map(), stamp: "", rename: (layer) => layer };

export const stampOf = (standing: KeptFile[]): string => standing.map(({ changeset }) => changeset).join();

export async function readHoldings(session: Session, given: Map<string, ChartFile[]>): Promise<Holdings> {
  const [standing, chronicle] = [await readStandingFiles(session), await Chronicle.read(session)];
  const layers = (await readLayers(session)).map(({ name }) => name);
  const cells = new Map<string, Holding>();
  for (const [cell, files] of given) {
    const own = standing.filter((file) => file.cell === cell);
    const held = await readFiles(session, cell, own.slice(own.findLastIndex(({ is_base }) => is_base)));
    const news = files.filter(({ source }) => !held.files.some((file) => file.source.bytes.equals(source.bytes)));
    cells.set(cell, { ...held, taken: await findTaken(session, cell, layers, news.flatMap(objectIdsIn)) });
  }
  const rename = (layer: string): string =>
    layers.includes(layer) ? layer : (chronicle.successorsOf(layer).findLast((name) => layers.includes(name)) ?? layer);
  return { cells, stamp: stampOf(standing), rename };
}

async function readFiles(session: Session, cell: string, kept: KeptFile[]): Promise<Omit<Holding, "taken">> {
  const rows = await session.rows<{ name: string; bytes: Buffer; shared: string[] }>(
    "SELECT name, bytes, shared FROM _chart_file WHERE cell = $1 AND changeset = ANY ($2) ORDER BY changeset",
    [cell, kept.map(({ changeset }) => changeset)],
  );
  return {
    files: rows.map(({ name, bytes }) => ({ ...identify(new Iso8211File(`${name} in the dataset`, bytes)), cell })),
    changeset: kept.at(-1)?.changeset ?? null,
    shared: rows.at(-1)?.shared ?? [],
  };
}

async function findTaken(session: Session, cell: string, layers: string[], ids: string[]): Promise<string[]> {
  const rows = await session.rows<{ key: string }>(
    `SELECT DISTINCT key FROM (SELECT layer, key, properties FROM feature UNION ALL SELECT layer, key, properties FROM _history) state
     JOIN unnest($3::text[]) given (key) USING (key) WHERE layer = ANY ($2) AND properties IS NOT NULL AND properties ->> 'cell' IS DISTINCT FROM $1`,
    [cell, layers, ids],
  );
  return rows.map(({ key }) => key);
}

/** `lasts` has, by cell, the changeset of its last file, and is kept up to date. */
export async function keepFiles(
  session: Session,
  files: Taken[],
  changeset: number,
  lasts: Map<string, number | null>,
): Promise<void> {
  for (const { file, shared, fields } of files) {
    const { cell, isBase: is_base, source } = file;
    const row = { cell, changeset, follows: lasts.get(cell), name: basename(source.path), is_base, shared };
    await session.db
      .insertInto("_chart_file")
      .values({ ...row, fields: JSON.stringify(fields), bytes: source.bytes })
      .execute();
    lasts.set(cell, changeset);
  }
}
