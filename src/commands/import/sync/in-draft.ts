/** A sync in a draft compares the delivery with the dataset, which has the memory of deliveries, and writes to the draft. */
import { lockDataset } from "../../../catalog/datasets.js";
import { readStepsAfter } from "../../../catalog/past-layers.js";
import { outsideDraft } from "../../../db/draft-scope.js";
import { invalidArgument } from "../../../problems/problem.js";
import type { OpenChangeset } from "../../../write/changeset.js";
import { deliveredSince, syncedLayers } from "../../../write/drafts/deliveries.js";

/** Does work on the dataset's own tables, wherever the changeset is. */
export const inDataset = <T>({ session, dataset }: OpenChangeset, work: () => Promise<T>): Promise<T> =>
  dataset.draft ? outsideDraft(session, work) : work();

const CHANGED_IN_DRAFT =
  "SELECT DISTINCT layer FROM _draft_feature WHERE layer = ANY ($1) AND draft = $2 AND until <= 0 AND change <> 'adjusted'";

const CHANGED_IN_DATASET =
  "SELECT DISTINCT layer FROM _history WHERE layer || '' = ANY ($1) AND changeset > $2 AND change <> 'adjusted'";

/** Takes the dataset's lock too, and refuses a draft that has the layers otherwise than the dataset has them. Requires: `inDataset`. */
export async function requireAlike({ session, dataset }: OpenChangeset, layers: string[]): Promise<void> {
  const { draft, name } = dataset;
  if (!draft) return;
  await lockDataset(session, name);
  const changed = async (query: string, number: number): Promise<string[]> =>
    (await session.rows<{ layer: string }>(query, [layers, number])).map(({ layer }) => layer);
  const ours = [...(await changed(CHANGED_IN_DRAFT, draft.id)), ...(await syncedLayers(session, draft))];
  const theirs = [
    ...(await changed(CHANGED_IN_DATASET, draft.base)),
    ...(await deliveredSince(session, draft, layers)),
    ...(await readStepsAfter(session, draft.base)).map(({ stored }) => stored),
  ];
  const [ourLayer, theirLayer] = [ours, theirs].map((some) => layers.find((one) => some.includes(one)));
  if (ourLayer)
    throw invalidArgument(
      `the draft "${draft.name}" has changed "${ourLayer}" already, and a sync must come first`,
      "Sync the delivery into a new draft.",
    );
  if (theirLayer)
    throw invalidArgument(
      `the dataset has changed "${theirLayer}" since the base of the draft "${draft.name}"`,
      `Run "topostore draft update ${name} ${draft.name}", and sync again.`,
    );
}
