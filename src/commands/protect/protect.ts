/** Sets and lifts the protection of a dataset or of layers. That is a changeset, so the log says who did it. */
import { describeProtected, saveProtection } from "../../catalog/protection.js";
import { requireLayers } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow, Protection } from "../../db/schema/tables.js";
import { invalidArgument } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import type { ProtectOptions } from "../../requests/options/review.js";
import { digestOf } from "../../values/digest.js";
import { OpenChangeset } from "../../write/changeset.js";
import { withLock } from "../../write/commit.js";

export interface ProtectResult {
  dataset: string;
  /** Null if all was so already. */
  changeset: number | null;
  /** All that is protected now. */
  protection: Protection[];
}

export function protectDataset(database: Database, name: string, options: ProtectOptions): Promise<ProtectResult> {
  if (options.off && options.approvals !== undefined)
    throw invalidArgument('"approvals" and "off" do not go together', "Give one of them.");
  return withLock(database, name, options, async (session, dataset) => {
    if (options.layers) await requireLayers(session, options.layers);
    const protection = protectionAfter(dataset, options);
    if (digestOf(protection) === digestOf(dataset.protection ?? []))
      return { dataset: name, changeset: null, protection };
    await saveProtection(session, name, protection);
    // A dataset that has had no changeset keeps an empty log, so that its first import is still a bulk load.
    if (dataset.changeset === 0) return { dataset: name, changeset: null, protection };
    const note = { author: options.author, message: options.message ?? describe(dataset, options) };
    const changeset = new OpenChangeset(database, session, dataset, { kind: "protect", note });
    await changeset.beginBulk({});
    return { dataset: name, changeset: (await changeset.close()).changeset, protection };
  });
}

const namedBy = ({ layers, approvals = 1 }: ProtectOptions): Protection[] =>
  layers ? [...new Set(layers)].map((layer) => ({ layer, approvals })) : [{ approvals }];

function protectionAfter({ name, protection }: DatasetRow, options: ProtectOptions): Protection[] {
  const named = namedBy(options);
  const others = (protection ?? []).filter(({ layer }) => !named.some((one) => one.layer === layer));
  if (!options.off) return [...others, ...named].sort((a, b) => ((a.layer ?? "") < (b.layer ?? "") ? -1 : 1));
  if (!options.layers) return [];
  if (others.every(({ layer }) => layer !== undefined)) return others;
  throw invalidArgument(
    `dataset "${name}" is protected as a whole`,
    "Lift that with --off and no layer, and then protect the layers that are to stay protected.",
  );
}

function describe(dataset: DatasetRow, options: ProtectOptions): string {
  const named = namedBy(options);
  const what = named.map((one) => describeProtected(dataset, one)).join(", ");
  return options.off
    ? `Lift the protection of ${what}`
    : `Protect ${what}, with ${plural(named[0].approvals, "approval")}`;
}
