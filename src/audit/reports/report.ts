/** Writes the results of audits in the format that a file's name asks for. */
import { accessSync, constants } from "node:fs";
import { dirname } from "node:path";
import { Readable } from "node:stream";
import { originalCrs } from "../../catalog/crs/systems.js";
import { requireDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import { extensionOf } from "../../files/input-file.js";
import { writeOutput } from "../../files/output-file.js";
import { type Crs, LOCAL } from "../../geometry/crs/system.js";
import { CODES } from "../../problems/codes.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { crsMember } from "../../values/json/crs-member.js";
import type { AuditResult } from "../audit.js";
import { htmlReport } from "./html.js";
import { junitReport } from "./junit.js";

/** The audits of several datasets as one. */
export interface AuditSummary {
  ok: boolean;
  findings: (AuditResult["findings"][number] & { dataset: string })[];
  datasets: string[];
  results: AuditResult[];
}

export const summarise = (results: AuditResult[]): AuditSummary => ({
  ok: results.every(({ ok }) => ok),
  findings: results.flatMap(({ dataset, findings }) => findings.map((finding) => ({ ...finding, dataset }))),
  datasets: results.map(({ dataset }) => dataset),
  results,
});

type Render = (database: Database, results: AuditResult[], whole: object) => Promise<string> | string;

const FORMATS: Record<string, Render> = {
  ".json": (_database, _results, whole) => `${JSON.stringify(whole, null, 2)}\n`,
  ".geojson": geoJsonReport,
  ".xml": (_database, results) => junitReport(results),
  ".html": htmlReport,
  ".htm": htmlReport,
};

/** So that a long audit is not run for nothing. */
export function checkReportPath(path: string): void {
  if (!Object.hasOwn(FORMATS, extensionOf(path)))
    throw new TopostoreError("unknown-format", `cannot tell from its name how to write ${path}`, {
      hint: "End the name with .json, .geojson, .xml or .html.",
    });
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (cause) {
    throw new TopostoreError("file-unwritable", `cannot write ${path}: its folder is missing or not writable`, {
      hint: "Check the path.",
      cause,
    });
  }
}

/** With {dataset} in its name each dataset gets a file of its own. A file that is there is replaced. */
export async function writeReport(
  database: Database,
  pattern: string,
  audited: AuditResult | AuditSummary,
): Promise<void> {
  const results = "results" in audited ? audited.results : [audited];
  if ("results" in audited && pattern.includes("{dataset}")) {
    for (const result of results) await writeReport(database, pattern, result);
    return;
  }
  const path = pattern
    .replaceAll("{dataset}", results[0]?.dataset)
    .replaceAll("{date}", new Date().toISOString().slice(0, 10));
  const text = await FORMATS[extensionOf(path)](database, results, audited);
  await writeOutput(path, { overwrite: true }, (save) => save(Readable.from([text])));
}

/** That of all the datasets. One that could not be audited has no place to show. */
async function commonCrs(database: Database, results: AuditResult[]): Promise<Crs> {
  const systems = new Map<number, Crs>();
  for (const { dataset: name, findings } of results) {
    if (findings.some(({ code }) => CODES[code].kind === "failure")) continue;
    await database.at(name).read(undefined, async (session) => {
      const dataset = await requireDataset(session, name);
      systems.set(dataset.srid, dataset.crs_row ? await originalCrs(session, dataset) : LOCAL);
    });
  }
  if (systems.size <= 1) return [...systems.values()][0] ?? LOCAL;
  throw invalidArgument(
    "one GeoJSON file cannot hold datasets in different coordinate systems",
    "Put {dataset} in the report's name.",
  );
}

async function geoJsonReport(database: Database, results: AuditResult[]): Promise<string> {
  const crs = await commonCrs(database, results);
  const features = summarise(results).findings.map(({ location, subjects, ...properties }) =>
    JSON.stringify({
      type: "Feature",
      properties: { ...properties, subjects: subjects.join(", ") },
      geometry: location ? { type: "Point", coordinates: location } : null,
    }),
  );
  return `{"type":"FeatureCollection","name":"findings","crs":${JSON.stringify(crsMember(crs.label))},"features":[\n${features.join(",\n")}\n]}\n`;
}
