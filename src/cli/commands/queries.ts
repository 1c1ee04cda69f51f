/** sql and audit */
import type { Command } from "commander";
import type { AuditResult } from "../../index.js";
import { plural } from "../../problems/wording.js";
import { type Context, summarise } from "../context.js";
import { formatTable } from "../text.js";

export function addQueryCommands(program: Command, context: Context): void {
  program
    .command("sql")
    .description("run SQL; the tables of dataset NAME are in the schema topo_NAME")
    .argument("<query>")
    // A query may start with a comment, which looks like an option.
    .allowUnknownOption()
    .action((query: string) =>
      context.withStore(async (store) => {
        const { columns, rows } = await store.sql(query);
        const table = (): string =>
          formatTable(
            columns,
            rows.map((row) => columns.map((name) => row[name])),
          );
        return { json: rows, text: columns.length === 0 || context.wantsJson ? "Done." : table() };
      }),
    );

  program
    .command("audit")
    .description("check the invariants, profile and rules of a dataset, or of all of them")
    .argument("[dataset]")
    .action((name: string | undefined) =>
      context.withStore(async (store) => {
        const results: AuditResult[] = [];
        for (const dataset of name === undefined ? await store.datasets() : [await store.dataset(name)])
          results.push(await dataset.audit());
        const ok = results.every((result) => result.ok);
        const findings = results.flatMap((result) =>
          result.findings.map((finding) => ({ ...finding, dataset: result.dataset })),
        );
        const json =
          name === undefined ? { ok, findings, datasets: results.map((result) => result.dataset) } : results[0];
        return {
          json,
          text: results.map(describeAudit).join("\n") || "There is no dataset to audit.",
          status: ok ? 0 : 1,
        };
      }),
    );
}

function describeAudit({ dataset, ok, findings, checked }: AuditResult): string {
  const counts = Object.entries(checked).map(([kind, count]) => plural(count, kind.slice(0, -1)));
  const verdict = ok
    ? `${dataset} is sound${findings.length > 0 ? `, with ${plural(findings.length, "warning")}` : ""}`
    : `${dataset} has ${plural(findings.length, "finding")}`;
  return [...summarise(findings), `${verdict}: checked ${counts.join(", ")}.`].join("\n");
}
