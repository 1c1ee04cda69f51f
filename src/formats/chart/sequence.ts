/** Decides which of a cell's files are to be applied, and in what order. */
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import type { ChartFile } from "./file.js";
import { titleOf } from "./names.js";

const isSameFile = (a: ChartFile, b: ChartFile): boolean => a.source.bytes.equals(b.source.bytes);

const byIssue = (a: ChartFile, b: ChartFile): number => a.edition - b.edition || a.update - b.update;

/** `held` are the base and the updates that are in already. Requires: no file cancels the cell. */
export function sequenceOf(given: ChartFile[], held: ChartFile[], warnings: Problem[]): ChartFile[] {
  const bases = given.filter(({ isBase }) => isBase).sort(byIssue);
  const base = chooseBase(bases, held);
  const files = base ? [base] : [];
  for (const file of given.filter(({ isBase }) => !isBase).sort(byIssue)) {
    const last = files.at(-1) ?? held.at(-1);
    if (!last) throw withoutBase(file);
    const isSuperseded = file.edition < last.edition && bases.some(({ edition }) => edition === file.edition);
    if (file.isEmpty && file.edition > last.edition) warnings.push(announcement(file));
    else if (isSuperseded || (file.isEmpty && file.update === 0)) continue;
    else if (file.edition !== last.edition || file.standard !== last.standard) throw wrongEdition(file, last);
    else if (file.update > last.update + 1) throw missing(file, last);
    else if (file.update > last.update) files.push(file);
    else checkRepeat(file, [...held, ...files]);
  }
  return files;
}

/** The newest base cell, or none if the dataset has it already, or has reached the same state through updates. */
function chooseBase(bases: ChartFile[], held: ChartFile[]): ChartFile | undefined {
  const [base, last] = [bases.at(-1), held.at(-1)];
  for (const other of bases) checkRepeat(other, bases);
  if (!base || !last) return base;
  if (base.edition < last.edition || base.standard !== last.standard) throw wrongEdition(base, last);
  const order = byIssue(base, last);
  const isCorrected = order === 0 && last.isBase && !isSameFile(base, last);
  return order > 0 || isCorrected ? base : undefined;
}

function checkRepeat(file: ChartFile, others: ChartFile[]): void {
  const twin = others.find((other) => other.isBase === file.isBase && byIssue(other, file) === 0);
  if (!twin || isSameFile(twin, file)) return;
  throw new TopostoreError(
    "wrong-edition",
    `${file.source.path} is ${titleOf(file)}, and so is another ${twin.source.path}`,
    {
      hint: "The two differ. Leave one out. If the wrong one is in the dataset, undo its changeset first.",
    },
  );
}

const withoutBase = (file: ChartFile): TopostoreError =>
  new TopostoreError("update-missing", `${file.source.path} is ${titleOf(file)}, and its base cell is missing`, {
    hint: `Begin with ${file.cell}.000, and the updates beside it are applied too.`,
  });

const missing = (file: ChartFile, { cell, update }: ChartFile): TopostoreError =>
  new TopostoreError(
    "update-missing",
    `update ${update + 1} of ${cell} is missing, so ${file.source.path}, which is update ${file.update}, cannot be applied`,
    { hint: `Get ${cell}.${String(update + 1).padStart(3, "0")}, and name it too. Nothing was applied.` },
  );

const wrongEdition = (file: ChartFile, last: ChartFile): TopostoreError =>
  new TopostoreError(
    "wrong-edition",
    `${file.source.path} is for edition ${file.edition}${file.standard === last.standard ? "" : ` in ${file.standard}`}, and the cell is ${titleOf(last)}`,
    {
      hint:
        file.edition > last.edition
          ? `Get the base cell of edition ${file.edition} first. Nothing was applied.`
          : "It is out of date, so leave it out. Nothing was applied.",
    },
  );

const announcement = ({ source, cell, edition }: ChartFile): Problem =>
  problem("edition-announced", `${source.path} announces edition ${edition} of ${cell}`, {
    hint: "Get its base cell, and import that.",
  });

/** The refusal to give if one of the files cancels their cell. */
export function findCancellation(files: ChartFile[]): TopostoreError | undefined {
  const file = files.find(({ edition, isBase, isEmpty }) => edition === 0 && (!isBase || isEmpty));
  const hint = `None of its files was applied. What a dataset has of it stays, with "${file?.cell}" in the field cell, until you delete it.`;
  return file && new TopostoreError("cell-cancelled", `${file.source.path} cancels the cell ${file.cell}`, { hint });
}
