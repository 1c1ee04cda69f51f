/** What can be read item by item: each layer, and the nodes, edges and faces. */

import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { storageOf } from "../../profiles/storage.js";
import { PRIMITIVES, type Primitives } from "../export/options.js";
import { type Days, featureSources, primitiveSource, type Source } from "../export/sources.js";

export interface Collection extends Source {
  primitives?: Primitives;
  isDerived: boolean;
  isAdaptive: boolean;
  isClosed?: boolean;
  isRegister?: boolean;
  keyField?: string | null;
}

/** No layer can have such a name, so it always means the primitives. */
const alias = (kind: Primitives): string => `topo-${kind}`;

export async function listCollections(
  session: Session,
  dataset: DatasetRow,
  asOf?: number,
  days?: Days,
): Promise<Collection[]> {
  const layers = (await featureSources(session, asOf, days))
    .filter(({ layer }) => asOf !== undefined || !layer.derivation?.isDropped)
    .map(({ layer, stored: _stored, ...source }) => ({
      ...source,
      isDerived: !!layer.derivation,
      isAdaptive: !!layer.isAdaptive,
      isClosed: layer.isClosed,
      isRegister: layer.isRegister,
      keyField: layer.keyField,
    }));
  const primitives = (!storageOf(dataset).hasPrimitives ? [] : PRIMITIVES).map((kind) => ({
    ...primitiveSource(kind, dataset),
    name: layers.some(({ name }) => name === kind) ? alias(kind) : kind,
    primitives: kind,
    isDerived: false,
    isAdaptive: false,
  }));
  return [...layers, ...primitives];
}

export async function requireCollection(
  session: Session,
  dataset: DatasetRow,
  name: string,
  asOf?: number,
  days?: Days,
): Promise<Collection> {
  const all = await listCollections(session, dataset, asOf, days);
  const found = all.find((one) => one.name === name || (one.primitives && alias(one.primitives) === name));
  if (found?.primitives && asOf !== undefined)
    throw invalidArgument("history keeps features, not primitives", "Leave out asOf, or ask for a layer.");
  if (found) return found;
  throw new TopostoreError(
    "unknown-layer",
    `there is no collection "${name}"${asOf === undefined ? "" : ` as of changeset ${asOf}`}`,
    {
      hint: `The collections are: ${listSome(all.map((one) => one.name))}.`,
    },
  );
}
