/** Why a delivery is not taken in, or is taken in with a warning. */
import { type Problem, problem, TopostoreError } from "../../../problems/problem.js";
import { plural } from "../../../problems/wording.js";
import type { ChangeRange } from "../../../values/change-range.js";
import { referenceTo } from "../../../values/names.js";
import type { FieldDigests } from "../../../write/deliveries/digests.js";
import type { OtherKeys } from "./other-keys.js";

export function conflictOver(layer: string, key: string, words: string): Problem {
  const name = referenceTo({ layer, key });
  return problem("sync-conflict", `${name} ${words}`, { subjects: [name] });
}

const ABOUT_CLASHES =
  " If a feature that was made here only shares its key with the supplier's, either side would lose a feature: delete yours, and insert it with another key.";

/** `hasClash` says that one of them is over a key that both sides have given to a new feature. */
export function refuseConflicts(conflicts: Problem[], hasClash: boolean): void {
  const [first] = conflicts;
  if (!first) return;
  throw new TopostoreError(first.code, first.message, {
    subjects: conflicts.slice(0, 50).flatMap(({ subjects }) => subjects),
    hint: `Nothing was written, because of ${plural(conflicts.length, "conflict")}. Edit those features to agree with the delivery, or pass --on-conflict ours or --on-conflict theirs.${hasClash ? ABOUT_CLASHES : ""}`,
    findings: conflicts,
  });
}

const limitOf = (most: number | undefined): string =>
  most === undefined ? "a fifth" : `the ${most.toLocaleString("en-US")} that --max-delete allows`;

export function checkDeletions(
  layer: string,
  count: number,
  size: number,
  most: number | undefined,
  areMarked: boolean,
): void {
  if (count <= (most ?? size / 5)) return;
  throw new TopostoreError(
    "too-many-deletions",
    `the delivery would delete ${count.toLocaleString("en-US")} of the ${plural(size, "feature")} of "${layer}", which is more than ${limitOf(most)}`,
    {
      hint: areMarked
        ? `The file marks those features as deleted in topo_change. If they are to go, pass --max-delete ${count}.`
        : `Check that the file is whole, and has the same keys as before. Then pass --max-delete ${count}, or --keep-missing if it is only a part.`,
    },
  );
}

/** A file that has lost its geometry empties the map as surely as one that is cut short. */
export function checkErasures(layer: string, count: number, size: number, most: number | undefined): void {
  if (count <= (most ?? size / 5)) return;
  throw new TopostoreError(
    "too-many-deletions",
    `the delivery would erase the shapes of ${count.toLocaleString("en-US")} of the ${plural(size, "feature")} of "${layer}", which is more than ${limitOf(most)}`,
    { hint: `Check that the file has its geometry. If those shapes are to go, pass --max-delete ${count}.` },
  );
}

/** A repeat of the last file changes nothing, and a file of everything may come at any later time. */
export function checkOrder(layer: string, { source, since, until }: ChangeRange, last: number): void {
  if (since === last || until === last || (since === 0 && until > last)) return;
  const fault =
    since > last
      ? "a file has been skipped"
      : until < last
        ? "this file is an older one"
        : "this file begins too early";
  throw new TopostoreError(
    "changes-out-of-order",
    `"${layer}" has the changes of "${source}" up to changeset ${last}, and the file has those from ${since} to ${until}: ${fault}`,
    {
      hint: `Sync the file of "topostore export ${source} --since ${last}". To take this one all the same, pass --any-order.`,
    },
  );
}

/** `size` is the number of delivered features. */
export function checkKeys(
  layer: string,
  { swapped, doubled, keyField }: Pick<OtherKeys, "swapped" | "doubled" | "keyField">,
  size: number,
): void {
  const keys = [...swapped, ...doubled];
  if (swapped.length <= size / 5 && keys.length <= size / 2) return;
  const example = referenceTo({ layer, key: keys[0] });
  const harm = swapped.length > 0 ? "they would take the place of other features" : "would have them twice";
  const id = keyField === undefined ? "the same --id" : `--id ${quoted(keyField)},`;
  throw new TopostoreError(
    "keys-differ",
    `"${layer}" has ${keys.length.toLocaleString("en-US")} of the delivery's ${plural(size, "feature")} already under other keys, such as ${example}, and ${harm}`,
    { subjects: [example], hint: `Pass ${id} as for the last delivery. If the keys are right, pass --any-keys.` },
  );
}

export const misfit = (feature: string, { code, message }: TopostoreError): TopostoreError =>
  new TopostoreError(code, `${feature}: ${message}`, {
    subjects: [feature],
    hint: 'Correct that value in the delivery, or change the type with "topostore field retype".',
  });

export const unreadRows = (layer: string, unread: number, missing: number): TopostoreError =>
  new TopostoreError(
    "too-many-deletions",
    `the delivery lacks ${plural(missing, "feature")} of "${layer}", but ${plural(unread, "row")} could not be read, and may be among them`,
    { hint: "Correct those rows, or pass --keep-missing." },
  );

/**
 * Refuses where a field that has vanished had, in most of the features, the values that a new column has now.
 * Each pair is one feature, as it was delivered last and as it is delivered now.
 */
export function checkRenames(
  layer: string,
  pairs: [last: FieldDigests, next: FieldDigests][],
  vanished: string[],
  appeared: string[],
  columnOf: (field: string) => string,
): void {
  const renames = vanished.flatMap((ours) => {
    const valued = pairs.filter(([last]) => last.has(ours));
    const matches = (theirs: string): number =>
      valued.filter(([last, next]) => last.get(ours) === next.get(theirs)).length;
    const [theirs] = appeared
      .filter((name) => matches(name) > valued.length / 2)
      .sort((a, b) => matches(b) - matches(a));
    if (theirs === undefined) return [];
    appeared = appeared.filter((name) => name !== theirs);
    return { ours, theirs: columnOf(theirs) };
  });
  if (renames.length === 0) return;
  const [{ ours, theirs }] = renames;
  const flags = renames.map((one) => `--rename ${quoted(`${one.ours}=${one.theirs}`)}`).join(" ");
  throw new TopostoreError(
    "column-renamed",
    `the delivery lacks the field "${ours}" of "${layer}", and has a new column "${theirs}" with the same values`,
    { hint: `Pass ${flags}. If it is another field after all, pass --rename ${quoted(`${theirs}=${theirs}`)}.` },
  );
}

/** The rule's own hint is written for an edit. */
export function offerCleaning(error: unknown): never {
  if (!(error instanceof TopostoreError) || error.code !== "features-overlap") throw error;
  const hint = `${error.hint} To have the sync trim areas that overlap within a layer, pass --clean.`;
  throw new TopostoreError(error.code, error.message, { ...error, hint });
}

export const missingColumn = (layer: string, field: string, count: number): Problem =>
  problem(
    "column-missing",
    `the delivery has no column for the field "${field}" of "${layer}", so the sync clears that field in ${plural(count, "feature")}`,
    { hint: "If the values are to stay, undo the sync, and ask the supplier for a file with that column." },
  );

const quoted = (word: string): string => (/^[\w=.-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
