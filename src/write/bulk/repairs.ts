/** Reports the features that did not go in as they came, and keeps their original geometry. */

import { copyIn } from "../../db/copy/in.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Position, Shape } from "../../geometry/shape.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import type { Invalidity } from "../../kernel/planar/validity.js";
import { type Problem, problem } from "../../problems/problem.js";
import { referenceTo } from "../../values/names.js";

/** A feature's first position past a pole, and its shape as it came, unless that was in another system. */
export interface Clamping {
  position: Position;
  original: Shape | null;
}

interface Originals {
  shapes: ShapeList;
  invalid: Map<number, Invalidity>;
  features: { layer: string; key: string; clamping?: Clamping }[];
}

export interface Repairs {
  originals: Originals;
  /** By its place among those, the gravest thing that happened to a feature. */
  problems: Map<number, Problem>;
}

/** `collapse` says how much of a feature the grid has swallowed. */
export function findRepairs(
  originals: Originals,
  collapse: (feature: number) => "whole" | "part" | undefined,
): Repairs {
  const { features, shapes, invalid } = originals;
  const repairs = new Map<number, Problem>();
  features.forEach((feature, f) => {
    const [fault, lost] = [invalid.get(f), collapse(f)];
    if (!fault && !lost && !feature.clamping) return;
    const name = referenceTo(feature);
    const [x, y] = shapes.coordinates(f);
    const details = { subjects: [name], location: lost === "whole" || !fault ? ([x, y] as Position) : fault.location };
    if (lost === "whole") {
      repairs.set(
        f,
        problem(
          "feature-collapsed",
          `${name} has no length or area on the dataset's grid, and is kept with empty geometry`,
          details,
        ),
      );
    } else if (feature.clamping) {
      const { position } = feature.clamping;
      const reasons = [
        `its position (${position.join(", ")}) was past a pole, and is now on it`,
        fault?.reason ?? [],
      ].flat();
      const message = `${name} was repaired: ${reasons.join("; ")}`;
      repairs.set(
        f,
        problem("coordinate-out-of-range", message, { subjects: [name], location: position, severity: "warning" }),
      );
    } else if (fault)
      repairs.set(
        f,
        problem("invalid-geometry", `${name} was repaired: ${fault.reason}`, { ...details, severity: "warning" }),
      );
    else
      repairs.set(
        f,
        problem("part-collapsed", `${name} lost a part with no length or area on the dataset's grid`, details),
      );
  });
  return { originals, problems: repairs };
}

export function keepOriginals(
  session: Session,
  { originals, problems }: Repairs,
  { changeset, srid }: Pick<DatasetRow, "changeset" | "srid">,
): Promise<void> {
  const entries = [...problems];
  return copyIn(session, {
    table: "original",
    columns: ["changeset", "layer", "key", "code", "message", "geom"],
    count: entries.length,
    write(rows, i) {
      const [f, { code, message }] = entries[i];
      const { layer, key, clamping } = originals.features[f];
      const shape = clamping?.original ?? originals.shapes.get(f);
      rows.row().bigint(changeset).text(layer).text(key).text(code).text(message).geometry(shape, srid);
    },
  });
}
