/** How every import begins and ends its changeset, whichever way it writes its features. */
import type { Problem } from "../../problems/problem.js";
import { keepOriginals, type Repairs } from "../../write/bulk/repairs.js";
import type { Entry, OpenChangeset } from "../../write/changeset.js";
import { fillGaps, findGaps, gapRules } from "../../write/gaps.js";
import type { ImportResult, Prepared } from "./options.js";
import { keepVerticalDatum } from "./vertical-datum.js";

export const entryOf = ({ note, retry, options }: Prepared): Entry => ({
  kind: "import",
  note,
  digest: retry?.digest,
  dryRun: options.dryRun,
});

/** Fills the gaps, closes the changeset, and keeps the originals of the repaired features and the import's result with it. */
export async function closeImport(
  changeset: OpenChangeset,
  prepared: Prepared,
  repairs: Repairs,
  notices: Problem[] = [],
): Promise<ImportResult> {
  const { fill, dryRun } = prepared.options;
  const gaps = fill === undefined ? [] : await findGaps(changeset, fill, await gapRules(changeset, fill));
  if (fill !== undefined) await fillGaps(changeset, fill, gaps);
  const { changeset: id, adjusted, warnings } = await changeset.close();
  const result = prepared.describe({
    changeset: id,
    adjusted,
    repaired: [...repairs.problems.values()],
    warnings: [...notices, ...warnings.filter(({ rule }) => rule !== undefined)],
    filled: gaps.length,
  });
  if (dryRun) return result;
  await keepVerticalDatum(changeset.session, changeset.dataset, prepared.settings.crs);
  await keepOriginals(changeset.session, repairs, { ...changeset.dataset, changeset: changeset.id });
  await changeset.keepReceipt(result);
  return result;
}
