/** What a draft changes, and what would stand in the way of its merge today. */
import { deedOf } from "../../catalog/drafts/deed.js";
import { requireDraft, requireLive } from "../../catalog/drafts/drafts.js";
import { exceptionsOf, readAuthors, withoutMemos } from "../../catalog/drafts/review.js";
import { protectionOf } from "../../catalog/protection.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow, DraftRow, DraftStatus } from "../../db/schema/tables.js";
import { CODES } from "../../problems/codes.js";
import { isError, type Problem, TopostoreError } from "../../problems/problem.js";
import { type DraftDifference, readDraftDifference } from "../../read/diff/draft.js";
import { checkReportPath, writeDiffReport } from "../../read/diff/report.js";
import type { ExceptionSpec } from "../../requests/changeset.js";
import type { DraftDiffOptions, ReviewStep, SubmitOptions } from "../../requests/options/review.js";
import { dayOf } from "../../values/instants.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { type Edit, withBuffer } from "../../write/commit.js";
import { findFaults } from "../../write/drafts/pending.js";
import { applyPlan } from "./apply.js";
import type { MergeConflict } from "./conflicts.js";
import { type Plan, planMerge } from "./plan.js";
import { reportOf } from "./report.js";
import { findRevocations } from "./rights.js";
import { type DraftAddress, isOfOthers } from "./turn.js";

export interface DraftDiff extends DraftDifference {
  dataset: string;
  draft: string;
  status: DraftStatus;
  /** The dataset's changeset that the draft starts from, and the newest, with which it has been tried. */
  base: number;
  changeset: number;
  conflicts: MergeConflict[];
  /** What the profile and the rules would refuse. They are asked once there is no conflict. */
  findings: Problem[];
  /** What they would let stand. */
  warnings: Problem[];
  /** Those that it was submitted with. */
  exceptions: ExceptionSpec[];
  authors: string[];
  /** Those whose approvals would hold for a merge today, and how many the merge needs. */
  approvers: string[];
  approvalsNeeded: number;
  review: ReviewStep[];
  /** It stands for the difference, and can be given with an approval. */
  digest: string;
}

interface Rehearsal<Read> {
  dataset: DatasetRow;
  draft: DraftRow;
  plan: Plan;
  problems: Problem[];
  read: Read;
}

/** A dry run of the merge, by nobody's rights. `read` sees the same snapshot, before anything is applied. */
export async function rehearse<Read>(
  address: DraftAddress,
  { exceptions, role, lockTimeout, effective: given }: SubmitOptions,
  read: (buffer: EditBuffer, draft: DraftRow) => Promise<Read>,
): Promise<Rehearsal<Read>> {
  const { database, dataset, name } = address;
  await address.settle();
  const stored = await database.read(dataset, (session) => requireDraft(session, name));
  const [known, effective] = [exceptions ?? exceptionsOf(stored), given ?? deedOf(stored.review).effective];
  let found: Rehearsal<Read> | undefined;
  const edit: Edit<void> = {
    kind: "merge",
    // No deed has a later date than today, so a future one is in order if today's is.
    note: effective && effective < dayOf() ? { effective } : {},
    isProposal: true,
    exceptions: known,
    async work(buffer) {
      const draft = requireLive(await requireDraft(buffer.session, name));
      const plan = await planMerge(buffer, draft);
      found = {
        dataset: buffer.start.dataset,
        draft,
        plan,
        problems: await findFaults(buffer.session, draft),
        read: await read(buffer, draft),
      };
      if (plan.conflicts.length > 0) buffer.isAbandoned = true;
      else await applyPlan(buffer, draft, plan);
    },
  };
  const problems = await dryRun(database.actingFor(undefined), dataset, edit, {
    role: exceptions && role,
    lockTimeout,
  }).catch((error: unknown) => {
    if (
      !found ||
      !(error instanceof TopostoreError) ||
      CODES[error.code].kind === "failure" ||
      PASSED_ON.includes(error.code)
    )
      throw error;
    return error.findings ?? [error.toJSON()];
  });
  const rehearsal = found as Rehearsal<Read>;
  return { ...rehearsal, problems: [...rehearsal.problems, ...problems.filter(isOfOthers(address))] };
}

/** These errors say nothing about the draft, and so are thrown instead of becoming findings. */
const PASSED_ON = ["lock-timeout", "not-allowed", "unknown-dataset", "limit-exceeded"];

async function dryRun(
  database: Database,
  dataset: string,
  edit: Edit<void>,
  options: SubmitOptions,
): Promise<Problem[]> {
  const outcome = await withBuffer(database, dataset, edit, { ...options, dryRun: true }, async (ready) => {
    await ready.changeset.write(ready.buffer, ready.numbering, true);
    return (await ready.changeset.close(() => undefined)).warnings;
  });
  return Array.isArray(outcome) ? outcome : [];
}

export async function diffDraft(address: DraftAddress, options: DraftDiffOptions): Promise<DraftDiff> {
  const paths = [options.report ?? []].flat();
  paths.forEach(checkReportPath);
  const { dataset, draft, plan, problems, read } = await rehearse(address, {}, async (buffer, row) => {
    const { session, start, layers } = buffer;
    for (const layer of options.layers ?? []) if (!row.layers.some(({ name }) => name === layer)) layers.get(layer);
    return {
      difference: await readDraftDifference(session, start.dataset, row, options),
      authors: await readAuthors(session, row),
      revocations: await findRevocations(buffer, row),
    };
  });
  const { difference, authors, revocations } = read;
  const diff: DraftDiff = {
    dataset: dataset.name,
    draft: draft.name,
    status: draft.status,
    base: draft.base,
    changeset: dataset.changeset,
    ...difference,
    authors,
    conflicts: plan.conflicts,
    findings: problems.filter(isError),
    warnings: [...revocations, ...problems.filter((found) => !isError(found))],
    exceptions: exceptionsOf(draft),
    approvers: plan.approvers.filter((approver) => !authors.includes(approver)),
    approvalsNeeded: Math.max(protectionOf(dataset, plan.layers)?.approvals ?? 0, Number(revocations.length > 0)),
    review: withoutMemos(draft.review),
    digest: plan.digest,
  };
  for (const path of paths) await writeDiffReport(path, reportOf(diff, draft.message), dataset, options.overwrite);
  return diff;
}
