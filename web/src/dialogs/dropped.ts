import { NUMBERED } from "../../../src/formats/chart/names.js";

/** The files of a drop. A folder stands for the files in it, such as the parts of a shapefile, or for the charts anywhere in it. */
export async function droppedFiles({ items }: DataTransfer): Promise<File[]> {
  // The items can be read only until the event's handler returns.
  const found = [...items].map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesIn(entry as FileSystemDirectoryEntry) : (item.getAsFile() ?? []);
  });
  return (await Promise.all(found)).flat();
}

async function filesIn(folder: FileSystemDirectoryEntry): Promise<File[]> {
  const entries = await entriesIn(folder);
  const charts = await chartsAmong(entries);
  const files = (charts.length > 0 ? charts : entries.filter(({ isFile }) => isFile)) as FileSystemFileEntry[];
  return Promise.all(files.map((entry) => new Promise<File>((resolve, reject) => entry.file(resolve, reject))));
}

async function chartsAmong(entries: FileSystemEntry[]): Promise<FileSystemEntry[]> {
  const found = entries.map(async (entry) =>
    entry.isFile
      ? NUMBERED.test(entry.name)
        ? [entry]
        : []
      : chartsAmong(await entriesIn(entry as FileSystemDirectoryEntry)),
  );
  return (await Promise.all(found)).flat();
}

async function entriesIn(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = folder.createReader();
  const next = (): Promise<FileSystemEntry[]> => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
  const entries: FileSystemEntry[] = [];
  for (let some = await next(); some.length > 0; some = await next()) entries.push(...some);
  return entries.filter(({ name }) => !name.startsWith("."));
}
