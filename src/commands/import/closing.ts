/** How every import begins and ends its changeset, whichever way it writes its features. */
import type { Problem } from "../../problems/problem.js";
import { keepOriginals, type Repairs } from "../../write/bulk/repairs.js";
import type { OpenChangeset } from "../../write/changeset.js";
import { cleanWritten } from "../../write/clean/cleaning.js";
import type { Entry } from "../../write/entry.js";
import { fillGaps, findGaps, gapRules } from "../../write/gaps.js";
import type { ImportResult, Prepared, Stored } from "./options.js";
import { keepVerticalDatum } from "./vertical-datum.js";

export const entryOf = ({ note, retry, options }: Prepared): Entry => ({
  kind: "import",
  note,
  digest: retry?.digest,
  dryRun: options.dryRun,
});

interface Closing extends Pick<Stored, "synced"> {
  /** Gives the import's own warnings, once all is written. */
  warn?(): Problem[] | Promise<Problem[]>;
}

/** Cleans, fills the gaps, closes the changeset, and keeps the originals of the repaired features and the import's result with it. */
export async function closeImport(
  changeset: OpenChangeset,
  prepared: Prepared,
  repairs: Repairs,
  { warn, synced }: Closing = {},
): Promise<ImportResult> {
  const { fill, clean } = prepared.options;
  const layers = prepared.layers.map(({ name }) => name);
  const cleaning = clean ? await cleanWritten(changeset, layers) : undefined;
  const gaps = fill === undefined ? [] : await findGaps(changeset, fill, await gapRules(changeset, fill));
  if (fill !== undefined) await fillGaps(changeset, fill, gaps);
  const notices = (await warn?.()) ?? [];
  const { changeset: id, adjusted, warnings } = await changeset.close();
  const result = prepared.describe({
    changeset: id,
    adjusted,
    repaired: [...repairs.problems.values()],
    warnings: [...notices, ...(cleaning?.warnings ?? []), ...warnings.filter(({ rule }) => rule !== undefined)],
    filled: gaps.length,
    cleaned: cleaning?.cleaned,
    synced,
  });
  if (id === null) return result;
  await keepVerticalDatum(changeset, prepared.settings.crs);
  if (!changeset.dataset.draft)
    await keepOriginals(changeset.session, repairs, { ...changeset.dataset, changeset: changeset.id });
  await changeset.keepReceipt(result);
  return result;
}
