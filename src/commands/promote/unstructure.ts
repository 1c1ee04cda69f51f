import { dropStructure } from "../../catalog/schema.js";
import { isDatabaseError } from "../../db/errors.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { is3d } from "../../profiles/profiles.js";

/** Drops the primitives, unless something needs them. */
export async function unstructure(session: Session, old: DatasetRow, dataset: DatasetRow): Promise<void> {
  const [counts] = await session.rows<Record<string, number>>(
    `SELECT (SELECT count(*) FROM rule WHERE NOT options ? 'field') AS rule, ${is3d(old) ? 0 : "(SELECT count(*) FROM placement)"} AS "placed primitive",
       (SELECT count(*) FROM layer WHERE source IS NOT NULL AND NOT is_dropped) AS "derived layer"`,
  );
  const held = Object.entries(counts).flatMap(([what, count]) => (count > 0 ? plural(count, what) : []));
  if (held.length > 0) {
    throw new TopostoreError(
      "cannot-promote",
      `"${dataset.name}" has ${held.join(" and ")}, which the free profile ${dataset.profile} cannot keep`,
      {
        hint: "Drop or remove them first.",
      },
    );
  }
  await dropStructure(session, old, dataset).catch((cause: unknown) => {
    if (!isDatabaseError(cause) || cause.code !== "2BP01") throw cause;
    throw new TopostoreError("dataset-in-use", `the primitives of "${dataset.name}" are in use: ${cause.detail}`, {
      hint: "Drop that first.",
      cause,
    });
  });
  await session.run("UPDATE feature SET loans = NULL WHERE loans IS NOT NULL");
}
