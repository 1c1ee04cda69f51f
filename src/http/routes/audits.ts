import { readRun } from "../../audit/runs.js";
import { TopostoreError } from "../../problems/problem.js";
import { findHolders } from "../../read/relations/holders.js";
import { flag, pick } from "../../requests/kinds.js";
import { AUDIT_OPTIONS, RUNS_OPTIONS } from "../../requests/options/reads.js";
import { DATASET_PATH } from "../openapi.js";
import { route } from "../route.js";

const PATH = `${DATASET_PATH}/audits`;

export const AUDIT_ROUTES = [
  route({
    id: "audit",
    method: "POST",
    path: PATH,
    summary: "Run an audit, and keep it",
    role: "editor",
    query: pick(AUDIT_OPTIONS, "bbox", "changed", "near"),
    answer: { schema: "AuditResult" },
    handle: ({ jobs, params, query }) => jobs.run({ kind: "audit", dataset: params.name, input: query }),
  }),
  route({
    id: "getAudits",
    method: "GET",
    path: PATH,
    summary: "The audits that are kept, newest first",
    role: "viewer",
    query: RUNS_OPTIONS,
    answer: { schema: ["AuditRun"] },
    handle: ({ dataset, query }) => dataset.audits(query),
  }),
  route({
    id: "getAudit",
    method: "GET",
    path: `${PATH}/{run}`,
    summary: "One audit, with the findings that it left open",
    role: "viewer",
    query: { holders: flag("Add `holders`: the features that are now at each node, edge and face of the findings.") },
    answer: { schema: "AuditRun" },
    async handle({ read, query, params: { run } }) {
      const found = /^\d{1,15}$/.test(run) && (await read((session) => readRun(session, Number(run))));
      if (found && !query.holders) return found;
      if (found) {
        const subjects = found.findings.flatMap((finding) => finding.subjects);
        return { ...found, holders: await read((session, dataset) => findHolders(session, dataset, subjects)) };
      }
      throw new TopostoreError("unknown-run", `no audit "${run}" is kept`, {
        hint: "The path above lists those that are.",
      });
    },
  }),
];
