/** Checks features against the profile. */
import { firstPosition } from "../geometry/shape.js";
import { ShapeList } from "../geometry/shape-list.js";
import { readWkb } from "../geometry/wkb.js";
import { FeatureJudge } from "../profiles/feature-constraints.js";
import type { Profile } from "../profiles/profiles.js";
import type { Reader } from "./reader.js";

/** All that there is to check in a free dataset. Returns how many features it has. */
export async function checkFreeFeatures(reader: Reader): Promise<number> {
  const { findings } = reader;
  const layers = new Set<string>();
  const seen = new Set<number>();
  await reader.rows("layer", "name::text", (row) => layers.add(row.text(0)));
  await reader.rows("feature", "id::bigint, layer || '/' || key, geom::geometry, layer::text", (row) => {
    const name = row.text(1);
    const shape = row.isNull(2) ? undefined : reader.shape(row, 2, () => name);
    const at = shape && firstPosition(shape);
    if (seen.has(row.number(0))) findings.report("duplicate-id", [name], `${name} has the id of another feature`, at);
    if (!layers.has(row.text(3)))
      findings.report("layer-missing", [`layer:${row.text(3)}`, name], `${name} is in a layer that does not exist`, at);
    seen.add(row.number(0));
  });
  return seen.size;
}

export async function checkFeatureConstraints(reader: Reader, profile: Profile): Promise<void> {
  const judge = FeatureJudge.ofStored(profile);
  if (judge.isIdle) return;
  await reader.rows("feature", "layer || '/' || key, geom::geometry", (row) => {
    const shapes = new ShapeList([row.isNull(1) ? null : (readWkb(row.view, row.start[1])?.shape ?? null)]);
    if (!shapes.coordinates(0).every(Number.isFinite)) return;
    for (const finding of judge.judge(shapes, 0, row.text(0))) reader.findings.list.push(finding);
  });
}
