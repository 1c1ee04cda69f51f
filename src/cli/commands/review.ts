/** draft diff, update, resolve, submit, approve, return and merge */
import type { Command } from "commander";
import type {
  Draft,
  DraftDiff,
  DraftInfo,
  DraftUpdate,
  DueResult,
  MergeOptions,
  MergeResult,
  Problem,
} from "../../index.js";
import { listSome, plural } from "../../problems/wording.js";
import type { Fields, Given } from "../../requests/kinds.js";
import { DRAFT_OPTIONS } from "../../requests/options/drafts.js";
import {
  APPROVE_OPTIONS,
  DRAFT_DIFF_OPTIONS,
  MERGE_OPTIONS,
  RESOLVE_OPTIONS,
  SUBMIT_OPTIONS,
} from "../../requests/options/review.js";
import { NOTE_OPTIONS } from "../../requests/options/writes.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { formatProblem, type Outcome, printable } from "../text.js";
import { describeDiff } from "./diff.js";
import { describeEdit, readChangeset } from "./edits.js";

const EXCEPTIONS_FLAG = [
  "--exceptions <file>",
  "a JSON file that lists the rule violations to allow, as in a changeset",
] as const;

export function addReview(parent: Command, context: Context): void {
  const verb = <Defined extends Fields>(
    name: string,
    description: string,
    fields: Defined,
    work: (draft: Draft, options: Given<Defined>, feature: string) => Promise<Outcome>,
  ): Command => {
    const command = withOptions(parent.command(name), fields)
      .description(description)
      .argument("<dataset>")
      .argument("<name>");
    return command.action(async (dataset: string, draft: string, feature: string) => {
      const options = await withExceptions(command.opts(), context);
      return context.withDataset(dataset, (opened) => work(opened.draft(draft), options as Given<Defined>, feature));
    });
  };
  const told = (json: DraftInfo): Outcome => ({ json, text: describeStatus(json) });

  verb(
    "diff",
    "list a draft's changes, and what would prevent merging it now",
    { ...DRAFT_DIFF_OPTIONS, ...NOTE_OPTIONS },
    async (draft, { author: _author, message: _message, ...options }) => {
      const json = await draft.diff(options);
      return { json, text: describeDraftDiff(json) };
    },
  );
  verb("update", "bring the dataset's newer changes into a draft", DRAFT_OPTIONS, async (draft, options) => {
    const json = await draft.update(options);
    return { json, text: describeUpdate(json) };
  });
  verb(
    "resolve",
    "settle a feature's conflicts, and update the draft once no conflict is left",
    RESOLVE_OPTIONS,
    async (draft, options, feature) => {
      const json = await draft.resolve(feature, options);
      return { json, text: describeUpdate(json) };
    },
  ).argument("<feature>", "as LAYER/KEY");
  verb("submit", "submit a draft for review", SUBMIT_OPTIONS, (draft, options) =>
    draft.submit(options).then(told),
  ).option(...EXCEPTIONS_FLAG);
  verb("approve", "approve the changes of a submitted draft", APPROVE_OPTIONS, (draft, options) =>
    draft.approve(options).then(told),
  );
  verb("return", "send a draft back to its authors, with a comment", DRAFT_OPTIONS, (draft, options) =>
    draft.return(options).then(told),
  );
  addMerge(parent, context);
}

async function withExceptions(
  { exceptions: path, ...flags }: Record<string, unknown>,
  context: Context,
): Promise<object> {
  return { ...flags, ...(typeof path === "string" && { exceptions: await readChangeset(path, context) }) };
}

function addMerge(parent: Command, context: Context): void {
  const command = withOptions(parent.command("merge"), MERGE_OPTIONS)
    .description("commit a draft as one changeset")
    .argument("<dataset>")
    .argument("[name]")
    .option("--due", "merge every approved draft whose effective date has come, instead of one named draft")
    .option(...EXCEPTIONS_FLAG);
  command.action(async (dataset: string, name: string | undefined, { due, ...flags }: Record<string, unknown>) => {
    if ((name === undefined) === !due) command.error("name a draft, or pass --due");
    const options: MergeOptions = await withExceptions(flags, context);
    return context.withDataset(dataset, async (opened) => {
      if (name === undefined) return describeDue(await opened.mergeDueDrafts(options));
      const json = await opened.draft(name).merge(options);
      context.warn(json.warnings);
      return { json, text: describeMerge(json, options.dryRun) };
    });
  });
}

function describeDue(results: DueResult[]): Outcome {
  const lines = results.map((result) => {
    const subject = `The draft ${result.draft}, for ${result.effective},`;
    if ("error" in result) return `${subject} is not merged.\n${formatProblem(result.error)}`;
    return `${subject} is merged${result.changeset === null ? ", and changes nothing" : ` as changeset ${result.changeset}`}.`;
  });
  return {
    json: results,
    text: lines.join("\n") || "No draft is due.",
    status: Number(results.some((one) => "error" in one)),
  };
}

const approvedBy = (approvers: string[]): string =>
  approvers.length > 0 ? ` Approved by ${printable(listSome(approvers))}.` : "";

const describeStatus = ({ name, status, approvers }: DraftInfo): string =>
  `The draft ${name} is ${status}.${approvedBy(approvers)}`;

function listProblems(noun: string, problems: readonly Problem[]): string[] {
  const lines = problems.map(({ message, code, location, hint }) =>
    [
      `  ${printable(message)}${location ? `, near (${location.join(", ")})` : ""}  [${code}]`,
      ...(hint ? [`    ${printable(hint)}`] : []),
    ].join("\n"),
  );
  return lines.length > 0 ? ["", `${plural(lines.length, noun)}:`, ...lines] : [];
}

function describeDraftDiff(diff: DraftDiff): string {
  const { draft, status, base, changeset, conflicts, findings, warnings, approvers, approvalsNeeded } = diff;
  const lacking = approvalsNeeded - approvers.length;
  const verdict =
    conflicts.length + findings.length > 0
      ? "It cannot be merged as it is."
      : lacking > 0
        ? `It lacks ${plural(lacking, "approval")}.`
        : `It can be merged onto changeset ${changeset}.`;
  return [
    describeDiff(`The draft ${draft}, from changeset ${base}`, diff),
    ...listProblems("conflict", conflicts),
    ...listProblems("finding", findings),
    ...listProblems("warning", warnings),
    `\nIt is ${status}.${approvedBy(approvers)} ${verdict}`,
  ].join("\n");
}

function describeUpdate({ name, base, conflicts, lapsed }: DraftUpdate): string {
  if (conflicts.length > 0)
    return [
      "That is noted. The draft is updated once the rest is settled.",
      ...listProblems("conflict", conflicts),
    ].join("\n");
  const lapse = lapsed.length > 0 ? ` What it changes is no longer what ${printable(listSome(lapsed))} approved.` : "";
  return `The draft ${name} starts from changeset ${base}, the dataset's newest.${lapse}`;
}

const describeMerge = (result: MergeResult, isDryRun = false): string =>
  result.changeset === null && !isDryRun
    ? `The draft ${result.draft} changes nothing in the dataset, and is closed as merged.`
    : describeEdit(result);
