/** Reports the features that did not go in as they came, and keeps their original geometry. */
import { copyIn } from "../../db/copy-in.js";
import type { Session } from "../../db/session.js";
import type { Complex } from "../../kernel/complex.js";
import { type Problem, problem } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { referenceTo } from "./keys.js";
import type { Batch } from "./screening.js";

/** By feature, the gravest thing that happened to it. */
export function findRepairs({ features, shapes, invalid }: Batch, complex: Complex): Map<number, Problem> {
  const { nodes, lines, faces, collapsed } = complex.parts.links;
  const repairs = new Map<number, Problem>();
  features.forEach((feature, f) => {
    const fault = invalid.get(f);
    if (fault) repairs.set(f, fault);
    if (collapsed[f] === 0) return;
    const [x, y] = shapes.coordinates(f);
    const subjects = [referenceTo(feature)];
    if ([nodes, lines, faces].every(({ start }) => start[f] === start[f + 1])) {
      const message = `${subjects[0]} has no length or area on the dataset's grid, and is kept with empty geometry`;
      repairs.set(f, problem("feature-collapsed", message, { subjects, location: [x, y] }));
    } else if (!fault) {
      const message = `${subjects[0]} lost ${plural(collapsed[f], "part")} with no length or area on the dataset's grid`;
      repairs.set(f, problem("part-collapsed", message, { subjects, location: [x, y] }));
    }
  });
  return repairs;
}

export function keepOriginals(
  session: Session,
  batch: Batch,
  repairs: Map<number, Problem>,
  { changeset, srid }: { changeset: number; srid: number },
): Promise<void> {
  const entries = [...repairs];
  return copyIn(session, {
    table: "original",
    columns: ["changeset", "layer", "key", "code", "message", "geom"],
    count: entries.length,
    write(rows, i) {
      const [f, { code, message }] = entries[i];
      const { layer, key } = batch.features[f];
      rows.row().bigint(changeset).text(layer).text(key).text(code).text(message).geometry(batch.shapes.get(f), srid);
    },
  });
}
