/** What the page of a difference has in addition for a draft. */
import type { Report } from "../../read/diff/report.js";
import { describeSize } from "../../read/diff/words.js";
import { type Markup, markup } from "../../values/markup.js";
import type { DraftDiff } from "./diff.js";

function table(heading: string, columns: string[], rows: string[][]): Markup | false {
  const cells = rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}`)}`);
  const head = columns.length > 0 && markup`<tr>${columns.map((column) => markup`<th>${column}`)}`;
  return rows.length > 0 && markup`<section><h2>${heading}</h2><table>${head}${cells}</table></section>`;
}

export function reportOf(diff: DraftDiff, message: string): Report {
  const { dataset, draft, status, base, changeset, authors, approvers, approvalsNeeded, unit } = diff;
  const facts = [
    ["Purpose", message],
    ["Status", status],
    ["Compared with", `changeset ${base}${changeset > base ? `, and tried on changeset ${changeset}` : ""}`],
    ["Edited by", authors.join(", ")],
    [
      "Approved by",
      `${approvers.join(", ") || "nobody"}${approvalsNeeded > 0 ? ` (it needs ${approvalsNeeded})` : ""}`,
    ],
  ];
  const problems = (list: DraftDiff["findings"]): string[][] => list.map(({ message }) => [message]);
  const tables = [
    table(
      "Draft",
      [],
      facts.filter(([, fact]) => fact),
    ),
    table("Conflicts", [], problems(diff.conflicts)),
    table("Findings", [], problems(diff.findings)),
    table("Warnings", [], problems(diff.warnings)),
    table(
      "Exceptions",
      ["Rule", "For", "Reason"],
      diff.exceptions.map(({ rule, feature, at, reason }) => [String(rule), feature ?? at?.join(", ") ?? "", reason]),
    ),
    table(
      "Old against new, by area",
      ["Before", "After", "Area"],
      diff.transfers.map(({ from, to, area }) => [from ?? "(none)", to ?? "(none)", describeSize(area, "area", unit)]),
    ),
    table(
      "Review",
      ["When", "Who", "What"],
      diff.review.map(({ time, author, action, feature, take, message }) => [
        `${time.slice(0, 19)}Z`,
        author,
        `${action}${feature ? ` ${feature} by the ${take}` : ""}${message && `: ${message}`}`,
      ]),
    ),
  ];
  return { ...diff, title: `${dataset}, draft ${draft}`, notes: markup`${tables}` };
}
