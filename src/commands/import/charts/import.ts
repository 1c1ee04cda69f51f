/** Imports charts into a dataset. Each file is a changeset, and all of them are one transaction. */
import { findDataset } from "../../../db/catalogue.js";
import type { ExchangeSet } from "../../../formats/chart/exchange-set.js";
import { findCancellation } from "../../../formats/chart/sequence.js";
import type { Problem } from "../../../problems/problem.js";
import { findReceipt } from "../../../write/receipts.js";
import type { ImportResult } from "../options.js";
import { redeem } from "../receipt.js";
import { Attempt, type Cells, type Request, type Situation } from "./attempt.js";
import { NOTHING, readHoldings } from "./holdings.js";
import { adviseOnCover, checkChartOptions, choicesFor, explainLowering, isViolation } from "./settings.js";

export async function importCharts(request: Request, set: ExchangeSet, warnings: Problem[]): Promise<ImportResult> {
  const { database, name, retry } = request;
  const cells = withoutCancelled(set.cells(warnings), warnings);
  // An attempt writes nothing if another import has overtaken it, or if a draft stands in the way of a first load.
  for (let isRetry = false; ; isRetry = true) {
    const { existing, receipt, holdings } = await database.read(name, async (session) => {
      const found = await findDataset(session, name);
      return {
        existing: found,
        receipt: found && (await findReceipt(session, retry?.key)),
        holdings: found?.changeset ? await readHoldings(session, cells) : NOTHING,
      };
    });
    if (receipt && retry) return redeem(receipt, retry, name);
    const isEmpty = !existing || !(existing.changeset || isRetry);
    const result = await atBestLevel(request, { existing, isEmpty, holdings, cells, warnings });
    if (result) return result;
  }
}

/** A cancellation does not hold up the other cells of a set. */
function withoutCancelled(cells: Cells, warnings: Problem[]): Cells {
  for (const [cell, files] of cells) {
    const cancellation = findCancellation(files);
    if (!cancellation) continue;
    if (cells.size === 1) throw cancellation;
    cells.delete(cell);
    warnings.push({ ...cancellation.toJSON(), severity: "warning" });
  }
  return cells;
}

/** A new dataset falls back to a lower profile for as long as the cell violates the one that is tried. */
async function atBestLevel(request: Request, situation: Situation): Promise<ImportResult | undefined> {
  const { existing, cells } = situation;
  checkChartOptions(request.name, existing, request.options);
  const choices = existing ? [request.options] : choicesFor(cells.size, request.options);
  let { warnings } = situation;
  for (let i = 0; ; i++) {
    const attempt = new Attempt({ ...request, options: choices[i] }, { ...situation, warnings });
    try {
      return await attempt.run();
    } catch (error) {
      if (!isViolation(error)) throw error;
      if (!choices[i + 1]) throw existing ? adviseOnCover(error, request.name) : error;
      const [notice, ...reasons] = explainLowering(error, choices[i], choices[i + 1]);
      warnings = [notice, ...warnings.filter(({ code }) => code !== notice.code), ...reasons];
    } finally {
      attempt.close();
    }
  }
}
