/** What the row of a changeset says. */
import { noteColumns } from "../catalog/author.js";
import type { ChangesetKind } from "../db/schema/tables.js";
import { TopostoreError } from "../problems/problem.js";
import type { EditOptions, ExceptionSpec, Note } from "../requests/changeset.js";
import type { Role } from "../requests/options/users.js";
import { dayOf } from "../values/instants.js";
import { stringifyJson } from "../values/json/stringify.js";
import { storableJson } from "../values/storable-text.js";

/** What is recorded beside the change. */
export interface Entry extends Pick<EditOptions, "role" | "dryRun"> {
  kind: ChangesetKind;
  note: Note;
  /** A hash of the request, which tells a repeat from another request with the same idempotency key. */
  digest?: string;
  undoes?: number;
  derives?: string;
  exceptions?: ExceptionSpec[];
  /** Set if no changeset is wanted when nothing changes. */
  unlessEmpty?: true;
  /** Set for the merge of a draft. */
  review?: Review;
  /** The roles whose grants say what the caller may change. By default editor, and in a draft contributor. */
  roles?: Role[];
  /** Set for a dry run that only shows what could be done, which no protection stands in the way of. */
  isProposal?: boolean;
}

export interface Review {
  draft: string;
  authors: string[];
  approvers: string[];
}

/** What the row of a bulk changeset says in place of listing what it wrote. */
export type Bulk = { loaded: number } | { profile: string } | { repaired: number } | Record<string, never>;

/** The features of a dataset are those that are in force, so no changeset may be ahead of its day. */
export function refuseFuture({ effective = "" }: Note): void {
  if (effective <= dayOf()) return;
  throw new TopostoreError("effective-future", `${effective} is in the future: in UTC it is ${dayOf()}`, {
    hint: "Make the change on that day, or in a draft, which is merged on its day once it is approved.",
  });
}

/** As JSON, for the statement that inserts it. */
export function changesetRow(id: number, { kind, note, digest, undoes, derives, review }: Entry, more: object): string {
  const { idempotencyKey: idempotency_key, metadata, effective, record } = note;
  const row = JSON.stringify({
    id,
    kind,
    ...noteColumns(note),
    effective,
    record,
    undoes,
    derives,
    idempotency_key,
    digest,
    ...review,
    ...more,
  });
  // Only the metadata can hold a bigint, or text that jsonb refuses.
  return metadata === undefined ? row : `{"metadata":${storableJson(stringifyJson(metadata))},${row.slice(1)}`;
}
