import { getCenter, getWidth, isEmpty } from "ol/extent.js";
import type { AuditResult, AuditRun, Problem } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { get, post } from "../api.js";
import { button, fill, h, note } from "../dom.js";
import { extentOf } from "../items.js";
import type { Marks } from "../map/marks.js";
import { headlineOf, hintOf, sentenceOf, when } from "../words.js";
import type { Workspace } from "../workspace.js";

const MOST_SHOWN = 500;

export function auditPanel(workspace: Workspace, marks: Marks): HTMLElement {
  const results = h("div", {}, note("It has not been audited yet."));
  const show = (findings: Problem[], time: string): void => {
    const errors = findings.filter(({ severity }) => severity === "error").length;
    const verdict = `${errors > 0 ? plural(errors, "error") : "Sound"}, ${findings.length > errors ? plural(findings.length - errors, "warning") : "no warnings"}`;
    const row = (finding: Problem): HTMLElement =>
      h(
        "li",
        {},
        button([headlineOf(finding), h("small", {}, sentenceOf(finding))], () => visit(workspace, marks, finding), {
          class: `finding ${finding.severity}`,
        }),
      );
    fill(
      results,
      h("p", { class: "verdict" }, verdict, h("small", {}, when(time))),
      h("ul", { class: "findings" }, findings.slice(0, MOST_SHOWN).map(row)),
      findings.length > MOST_SHOWN && note(`The first ${MOST_SHOWN} are listed.`),
    );
  };
  const start = button(
    "Run an audit",
    async () => {
      Object.assign(start, { disabled: true, textContent: "Auditing…" });
      try {
        show((await post<AuditResult>(`${workspace.home}/audits`)).findings, new Date().toISOString());
      } finally {
        Object.assign(start, { disabled: false, textContent: "Run an audit" });
      }
    },
    { class: "wide" },
  );
  void get<AuditRun[]>(`${workspace.home}/audits`).then(async (runs) => {
    const last = runs.find(({ status }) => status === "sound" || status === "damaged");
    if (last) show((await get<{ findings: Problem[] }>(`${workspace.home}/audits/${last.run}`)).findings, last.started);
  });
  return h("div", {}, workspace.caller.role !== "viewer" && start, results);
}

/** Goes to its place, as close as the features that it is about are large. */
async function visit(workspace: Workspace, marks: Marks, finding: Problem): Promise<void> {
  const items = await workspace.selectNamed(finding.subjects.filter((subject) => subject.includes("/")).slice(0, 10));
  const box = extentOf(items.map(({ geometry }) => geometry));
  if (!finding.location && isEmpty(box)) return;
  const [x, y] = finding.location ?? getCenter(box);
  const half = isEmpty(box) ? 0 : getWidth(box) / 2;
  workspace.show([x - half, y - half, x + half, y + half], 0);
  workspace.map.renderSync();
  const close = h(
    "div",
    { class: "actions" },
    button("Close", () => marks.unpoint()),
  );
  marks.point(
    [x, y],
    finding.location !== undefined,
    h("h3", {}, headlineOf(finding)),
    h("p", {}, sentenceOf(finding)),
    note(hintOf(finding)),
    close,
  );
}
