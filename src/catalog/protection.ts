/** Which layers change only through drafts, and how many approvals those need. */
import type { DatasetRow, Protection } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";

/** That which asks the most of a change to some layers. Null stands for placed nodes and edges, which have no layer. */
export function protectionOf({ protection }: DatasetRow, layers: readonly (string | null)[]): Protection | undefined {
  return protection
    ?.filter(({ layer }) => layer === undefined || layers.includes(layer))
    .sort((a, b) => b.approvals - a.approvals)[0];
}

export async function saveProtection(session: Session, name: string, protection: Protection[]): Promise<void> {
  const statement = "UPDATE topostore.dataset SET protection = nullif($2::jsonb, '[]') WHERE name = $1";
  await session.rows(statement, [name, JSON.stringify(protection)]);
}

export const describeProtected = ({ name }: Pick<DatasetRow, "name">, { layer }: Protection): string =>
  layer === undefined ? `dataset "${name}"` : `layer "${layer}"`;

export function draftRequired(dataset: DatasetRow, protection: Protection): TopostoreError {
  return new TopostoreError(
    "draft-required",
    `${describeProtected(dataset, protection)} is protected, and changes only by the merge of a draft`,
    {
      hint: `Make one with "topostore draft create ${dataset.name} NAME", and pass --draft NAME. For what no draft can do, an admin lifts the protection with "topostore protect ${dataset.name} --off".`,
    },
  );
}
