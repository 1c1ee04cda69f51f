/** Checks what a dataset needs besides its rows: tables, keys, views, functions, guards and its coordinate system. */

import { findMissingDraftSchema } from "../catalog/drafts/schema.js";
import { describeMissingIndexes } from "../catalog/field-indexes.js";
import { type CrsFault, findCrsFault, originalDefinition } from "../db/crs-rows.js";
import { type Addition, describeAdditions, findAdditions } from "../db/schema/additions.js";
import { type DefinitionFault, findDefinitionFaults, isRoutine } from "../db/schema/definitions/faults.js";
import { readRecordsStamp, readStamp, unlessSound } from "../db/schema/definitions/stamp.js";
import { describeObject, type SchemaObject } from "../db/schema/manifest.js";
import { findMissingObjects } from "../db/schema/table-objects.js";
import { type DatasetRow, schemaOf } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Code } from "../problems/codes.js";
import { type Problem, problem } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { storageOf } from "../profiles/storage.js";
import { describeMissingEquipment } from "../rules/equipment.js";

/** Every audit checks these, whatever its scope. */
export const SCHEMA_CODES: Code[] = ["schema-incomplete", "schema-altered", "crs-altered", "own-constraint"];

export interface SchemaFaults {
  missing: SchemaObject[];
  definitions: DefinitionFault[];
  additions: Addition[];
  crs?: CrsFault;
  /** The indexes and triggers that rules and fields lack, in words. */
  equipment: string[];
}

/** If a table is missing, it looks no further. */
export async function findSchemaFaults(session: Session, dataset: DatasetRow): Promise<SchemaFaults> {
  const [schema, { layout }] = [schemaOf(dataset.name), storageOf(dataset)];
  const stamp = `${layout} ${await readStamp(session, schema)}`;
  const missing = await unlessSound(session, stamp, () => findMissingObjects(session, schema, layout));
  if (missing.some(({ kind }) => kind === "table")) return { missing, definitions: [], additions: [], equipment: [] };
  const definitions = await unlessSound(session, `${stamp} ${await readRecordsStamp(session)}`, () =>
    findDefinitionFaults(session, layout),
  );
  const additions = await unlessSound(session, `${stamp} additions`, () => findAdditions(session, schema));
  const equipment =
    dataset.last_rule > 0 && !definitions.some(isRoutine) ? await describeMissingEquipment(session) : [];
  equipment.push(...(await describeMissingIndexes(session)));
  equipment.push(...(await findMissingDraftSchema(session, dataset.name)));
  return { missing, definitions, additions, equipment, crs: await findCrsFault(session, dataset) };
}

const WORDING = {
  missing: ["schema-incomplete", "the dataset lacks", "puts back what is missing or switched off"],
  altered: [
    "schema-altered",
    "something other than topostore has changed",
    "makes it again. Keep your own under other names",
  ],
  unrecorded: ["schema-altered", "there is no record of how topostore made", "makes it again"],
} as const;

/** One dropped or renamed thing takes others with it, so there is one finding for each kind. */
export function describeSchemaFaults(
  { missing, definitions, additions, equipment, crs }: SchemaFaults,
  dataset: DatasetRow,
): Problem[] {
  const faults = [...missing.map((object) => ({ ...object, fault: "missing" as const })), ...definitions];
  const firsts = faults.filter(
    (one) => one === faults.find(({ kind, fault }) => kind === one.kind && fault === one.fault),
  );
  const findings = firsts.map(({ kind, fault }) => {
    const alike = faults.filter((other) => other.kind === kind && other.fault === fault);
    const [code, opening, remedy] = WORDING[fault];
    return problem(code, `${opening} ${listSome([...new Set(alike.map(describeObject))], 5)}`, {
      subjects: [...new Set(alike.map(({ name }) => `${kind.replaceAll(" ", "-")}:${name}`))].slice(0, 12),
      hint: `"topostore repair --apply" ${remedy}.`,
    });
  });
  if (equipment.length > 0) {
    const [code, opening, remedy] = WORDING.missing;
    const details = { subjects: [`dataset:${dataset.name}`], hint: `"topostore repair --apply" ${remedy}.` };
    findings.push(problem(code, `${opening} ${listSome(equipment, 5)}`, details));
  }
  return [...findings, ...(crs ? [describeCrsFault(crs, dataset)] : []), ...describeAdditions(additions)];
}

function describeCrsFault(fault: CrsFault, dataset: DatasetRow): Problem {
  const name = originalDefinition(dataset)?.name;
  const system = `the dataset's coordinate system, SRID ${dataset.srid}${name ? ` (${name})` : ""},`;
  const state = {
    gone: "is gone from spatial_ref_sys",
    altered: "has been changed in spatial_ref_sys",
    uncopied: "has no copy in the catalogue",
  }[fault];
  return problem("crs-altered", `${system} ${state}`, {
    subjects: [`crs:${dataset.srid}`],
    hint: `"topostore repair" shows how it can be mended.`,
  });
}
