/** One page that needs nothing else: no script, no font, no network. */

import { requireDataset } from "../../db/catalogue.js";
import { originalDefinition } from "../../db/crs-rows.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { CODES } from "../../problems/codes.js";
import { isError } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { Markup, markup } from "../../values/markup.js";
import type { AuditResult } from "../audit.js";
import { type AuditRun, type Finding, listRuns } from "../runs.js";
import { mapFigure, trendFigure } from "./figures.js";
import { sketchAll, sketchFinding } from "./sketches.js";

const MOST_CLOSE_UPS = 500;
const MOST_MARKERS = 5000;

const STYLE = new Markup(`
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin: 2rem 0 .2rem } h2 { font-size: 1.1rem; margin: 1.8rem 0 .5rem } p { margin: .25rem 0 } small, .quiet { color: #55606e }
svg { display: block; width: 100%; height: auto } svg text { font-size: 11px; fill: #55606e }
.map { background: #f6f8fa; border: 1px solid #d4dae1; border-radius: 4px; box-sizing: border-box }
path { fill: none; stroke-linecap: round; stroke-linejoin: round } .context { stroke: #8793a1; stroke-width: .8 }
.own { stroke: #1558b0; stroke-width: 2.5 } .area { fill: #1558b030; fill-rule: evenodd }
circle { fill-opacity: .25; stroke-width: 1.8 } rect { stroke-width: 0 }
.error { fill: #c4221a; stroke: #c4221a; color: #c4221a } .warning { fill: #d98200; stroke: #d98200; color: #8f5600 }
.sound { fill: #1a7f37; color: #1a7f37 } .failed { fill: #aab3be; color: #55606e }
table { border-collapse: collapse } th, td { text-align: left; padding: .2rem 1rem .2rem 0; border-bottom: 1px solid #e4e8ec; vertical-align: top } td:first-child { white-space: nowrap }
article { display: grid; grid-template-columns: 15rem 1fr; gap: 1rem; padding: .8rem 0; border-top: 1px solid #e4e8ec; overflow-wrap: anywhere; break-inside: avoid }
article:target { background: #fff8e0 } @media (max-width: 36rem) { article { grid-template-columns: 1fr } }`);

interface Pictures {
  overview?: Markup;
  closeUps: Map<Finding, Markup>;
}

export async function htmlReport(database: Database, results: AuditResult[]): Promise<string> {
  const sections: Markup[] = [];
  for (const result of results) {
    // A report is needed most where the tables cannot be read.
    const pictures = await database
      .read(result.dataset, (session) => drawPictures(session, result))
      .catch((): Pictures => ({ closeUps: new Map() }));
    sections.push(
      section(
        result,
        pictures,
        await database.read(result.dataset, (session) => listRuns(session, 100)).catch(() => []),
      ),
    );
  }
  return markup`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:"><link rel="icon" href="data:,">
<title>Audit of ${results.map(({ dataset }) => dataset).join(", ") || "no dataset"}</title><style>${STYLE}</style>
${sections}</html>\n`.text;
}

async function drawPictures(session: Session, { dataset: name, findings }: AuditResult): Promise<Pictures> {
  const dataset = await requireDataset(session, name);
  const isCurved = originalDefinition(dataset)?.kind === "geographic";
  const stretchAt = (y: number): number => (isCurved ? 1 / Math.max(0.2, Math.cos((y * Math.PI) / 180)) : 1);
  const onMap = ([x, y]: NonNullable<Finding["location"]>): [number, number] => [x, y];
  const markers = findings
    .slice(0, MOST_MARKERS)
    .flatMap(({ location: at, severity, message: title }, i) =>
      at ? { at: onMap(at), severity, title, link: `${name}-${i + 1}` } : [],
    );
  const all = await sketchAll(
    session,
    dataset,
    markers.map(({ at }) => at),
  );
  const closeUps = new Map<Finding, Markup>();
  for (const finding of findings.slice(0, MOST_CLOSE_UPS)) {
    const { location, severity } = finding;
    if (!location) continue;
    const at = onMap(location);
    const sketch = await sketchFinding(session, dataset, finding, at);
    const across = Number((sketch.box[3] - sketch.box[1]).toPrecision(2));
    closeUps.set(
      finding,
      markup`${mapFigure(sketch, [{ at, severity, title: location.join(", ") }], [240, 240], stretchAt(at[1]))}<small>${across} ${isCurved ? "degrees" : "units"} high</small>`,
    );
  }
  return {
    overview: mapFigure(all, markers.toReversed(), [960, 520], stretchAt((all.box[1] + all.box[3]) / 2)),
    closeUps,
  };
}

function section(result: AuditResult, { overview, closeUps }: Pictures, runs: AuditRun[]): Markup {
  const { dataset, ok, findings, gone, run, scope, changeset, checked, tolerance } = result;
  const errors = findings.filter(isError).length;
  const fresh = findings.filter(({ status }) => status === "new").length;
  const counts = Object.entries(checked).map(([kind, count]) => plural(count, kind.slice(0, -1)));
  const kinds = [...new Set(findings.map(({ code }) => code))].map(
    (code) =>
      markup`<tr><td>${code}<td>${findings.filter((finding) => finding.code === code).length}<td>${CODES[code].meaning}`,
  );
  const cards = findings
    .slice(0, MOST_CLOSE_UPS)
    .map((finding, i) => card(finding, `${dataset}-${i + 1}`, closeUps.get(finding)));
  return markup`<h1>${dataset} <span class="${ok ? "sound" : "error"}">${ok ? "is sound" : `has ${plural(errors, "error")}`}</span></h1>
<p>${plural(findings.length - errors, "warning")}. Since the last run: ${fresh} new, ${findings.length - fresh} remaining, ${gone.length} gone.
${tolerance !== undefined && `A tolerance of ${tolerance} would close every sliver and near miss.`}
<p class="quiet">${run === null ? "Not kept" : `Run ${run}`}, ${new Date().toISOString().slice(0, 16).replace("T", " ")} UTC, at changeset ${changeset}. Scope: ${scope}. Checked ${counts.join(", ")}.
${overview && markup`<h2>Map</h2>${overview}`}
${runs.length > 0 && markup`<h2>Past runs</h2>${trendFigure(runs)}<small><b class="error">■</b> errors <b class="warning">■</b> warnings <b class="sound">■</b> no findings <b class="failed">■</b> the run failed</small>`}
${findings.length > 0 && markup`<h2>Findings</h2><table><tr><th>Code<th>Count<th>Meaning${kinds}</table><br>${cards}`}
${findings.length > MOST_CLOSE_UPS && markup`<p>These are the first ${MOST_CLOSE_UPS}. A report in GeoJSON has them all.`}
${gone.length > 0 && markup`<h2>Gone</h2><ul>${gone.slice(0, MOST_CLOSE_UPS).map(({ code, message }) => markup`<li>${message} <small>${code}</small>`)}</ul>`}`;
}

function card(
  { code, severity, status, message, clause, hint, subjects, location }: Finding,
  id: string,
  closeUp?: Markup,
): Markup {
  return markup`<article id="${id}"><div>${closeUp}</div><div><p><b class="${severity}">${severity}</b> <b>${code}</b> <small>${[status, clause].filter(Boolean).join(", ")}</small>
<p>${message}<p class="quiet">${subjects.join(", ")}${location && ` at ${location.join(", ")}`}<p class="quiet">${hint}</div></article>\n`;
}
