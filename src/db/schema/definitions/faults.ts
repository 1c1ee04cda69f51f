/** Compares a dataset's views, functions and triggers with their records. It only reads, so it works on a standby. */

import type { Layout } from "../../../profiles/storage.js";
import type { Session } from "../../session.js";
import { expectedObjects, labelOf, ROUTINE_KINDS, type SchemaObject } from "../manifest.js";
import { listObjects, listSuperseded, readDefinitions } from "./catalog.js";
import { isOfDataView, type Recorded, readRecords } from "./record.js";

export interface DefinitionFault extends SchemaObject {
  /** A trigger that is switched off is "missing". An "unrecorded" object may be right or wrong. */
  fault: "missing" | "altered" | "unrecorded";
}

/** A view or a function that topostore's own queries may rely on. */
export const isRoutine = (object: SchemaObject): boolean =>
  (object.kind === "function" || object.kind === "view") && !isOfDataView(object);

export async function findDefinitionFaults(session: Session, layout: Layout): Promise<DefinitionFault[]> {
  const expected = await expectedRecords(session, layout);
  const objects = (await listObjects(session)).filter((object) => expected.has(labelOf(object)));
  const present = new Map((await readDefinitions(session, objects)).map((found) => [labelOf(found), found]));
  const faults = [...expected]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([label, { checksum, ...object }]): Suspect[] => {
      const found = present.get(label);
      if (!found?.isOn) return [{ ...object, fault: "missing" }];
      return found.checksum === checksum ? [] : [{ ...object, fault: checksum ? "altered" : "unrecorded" }];
    });
  if (faults.length === 0) return [];
  const superseded = new Set((await listSuperseded(session)).map(labelOf));
  return faults.filter((fault) => !superseded.has(labelOf(fault)) && !isExcused(fault, faults));
}

type Suspect = DefinitionFault & Pick<Recorded, "isNetwork">;

/** By their labels. One that has no record has an empty checksum. */
async function expectedRecords(session: Session, layout: Layout): Promise<Map<string, Recorded>> {
  const layers = await session.db.selectFrom("layer").select("name").execute();
  const views = layers.map(({ name }): SchemaObject => ({ kind: "view", name: `layer_${name}`, detail: "" }));
  const routines = expectedObjects(layout).filter(({ kind }) => ROUTINE_KINDS.includes(kind));
  const needed = [...routines, ...views].map((object) => ({ ...object, checksum: "", isNetwork: false }));
  return new Map([...needed, ...(await readRecords(session))].map((object) => [labelOf(object), object]));
}

/** A guard goes with its view. DROP VIEW is how users remove a network, unless it fell with the function behind it. */
function isExcused({ kind, name, fault, isNetwork }: Suspect, faults: Suspect[]): boolean {
  const lacks = (wantedKind: string, wantedName: string): boolean =>
    faults.some((other) => other.fault === "missing" && other.kind === wantedKind && other.name === wantedName);
  if (kind === "guard") return lacks("view", name);
  return isNetwork && fault === "missing" && !lacks("function", "network");
}
