/**
 * Checks a dataset from its rows alone, on one snapshot.
 *
 * It shares no noding and no face building with the kernel, so that a fault there cannot hide itself here.
 */
import { isDatabaseError } from "../db/errors.js";
import type { Session } from "../db/session.js";
import type { DatasetRow } from "../db/tables.js";
import type { Problem } from "../problems/problem.js";
import { findProfile } from "../profiles/profiles.js";
import { describeViolations, findViolations, impliedRules, mayHaveRules } from "../rules/violations.js";
import { checkDerived } from "./check-derived.js";
import { checkFaces } from "./check-faces.js";
import { FeatureCheck } from "./check-features.js";
import { checkGeometry } from "./check-geometry.js";
import { checkNeeds } from "./check-needs.js";
import { checkOrder } from "./check-order.js";
import { checkFeatureConstraints, checkFreeFeatures } from "./check-profile.js";
import { RingCheck } from "./check-rings.js";
import { checkRows } from "./check-rows.js";
import { Junctions } from "./junctions.js";
import { readLinks } from "./links.js";
import { Reader } from "./reader.js";
import { Regions } from "./regions.js";
import { Strips } from "./strips.js";

export interface AuditResult {
  dataset: string;
  /** Whether no finding is an error. */
  ok: boolean;
  findings: Problem[];
  checked: { nodes: number; edges: number; faces: number; features: number };
}

/** An undefined schema, table or column, or a value that cannot be cast. */
const DAMAGED_TABLE = /^(3F000|42P01|42703|42846|42883|22P02)$/;

export async function auditDataset(session: Session, dataset: DatasetRow): Promise<AuditResult> {
  const reader = new Reader(session, dataset);
  const profile = findProfile(dataset.profile);
  const run = async (): Promise<AuditResult["checked"]> => {
    const counts =
      profile.storage === "free"
        ? { nodes: 0, edges: 0, faces: 0, features: await checkFreeFeatures(reader) }
        : await runChecks(reader);
    // Rules are decided from the primitives, and would only echo damage to those.
    const isIntact = reader.findings.list.length === 0;
    if (isIntact && profile.storage === "structured") await checkDerived(reader);
    await checkFeatureConstraints(reader, profile);
    const violations =
      isIntact && mayHaveRules(dataset) ? await findViolations(session, { implied: impliedRules(dataset) }) : [];
    for (const finding of await describeViolations(session, dataset, violations)) reader.findings.list.push(finding);
    return counts;
  };
  const checked = await run().catch((error: unknown) => {
    if (!isDatabaseError(error) || !DAMAGED_TABLE.test(error.code ?? "")) throw error;
    reader.findings.report(
      "table-damaged",
      [`dataset:${dataset.name}`],
      `the tables cannot be read: ${error.message}`,
      undefined,
    );
    return { nodes: 0, edges: 0, faces: 0, features: 0 };
  });
  const findings = reader.findings.list;
  return { dataset: dataset.name, ok: findings.every(({ severity }) => severity !== "error"), findings, checked };
}

async function runChecks(reader: Reader): Promise<AuditResult["checked"]> {
  const { findings } = reader;
  const network = await checkRows(reader);
  const junctions = new Junctions(network);
  const strips = new Strips(network);
  checkGeometry(network, junctions, strips, findings);
  new RingCheck(network, junctions, strips, findings).run(checkOrder(network, junctions, findings));

  const regions = new Regions(network, junctions);
  await checkFaces(reader, regions);
  const links = await readLinks(reader);
  const features = new FeatureCheck(reader, network, regions);
  await features.run(links);
  checkNeeds(network, junctions, regions, { links: links.values(), doubted: features.doubted }, findings);
  const faces = network.faceIds.size - Number(network.faceIds.has(0));
  return { nodes: network.nodeIds.length, edges: network.edgeIds.length, faces, features: features.count };
}
