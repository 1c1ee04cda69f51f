import { pathsOf } from "../../../geometry/shape.js";
import type { Patch } from "../../../kernel/patch/patch.js";
import { way } from "../../../kernel/patch/rows.js";
import { boxesOver, overlapsAmong } from "../../../kernel/patch/zones.js";
import { TopostoreError } from "../../../problems/problem.js";
import type { Op } from "../../../requests/changeset.js";
import { malformed } from "../../../requests/validate.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import { createFrom } from "../../../write/buffer/key-field.js";
import type { Identity } from "../../../write/buffer/loader.js";
import { keyRetires, requireFeature } from "../../../write/conflicts.js";
import { forgetLenders, pooledLoans } from "../../../write/operations/lending.js";

export async function merge(buffer: EditBuffer, { features, key, version }: Op<"merge">): Promise<void> {
  const { patch } = buffer;
  if (Array.isArray(version) && version.length !== features.length)
    throw malformed('"version" is not as long as "features"', "Give one version for each feature.");
  const members: Identity[] = [];
  for (const [i, feature] of features.entries())
    members.push(await requireFeature(buffer, feature, [version].flat()[i]));
  const sources = [];
  for (const { id } of members) sources.push(await buffer.drawn(id));
  const shapes = sources.flatMap(({ shape }) => shape ?? []);
  const refuse = (fault: string, hint: string): TopostoreError =>
    new TopostoreError("cannot-merge", `the features ${fault}`, { subjects: features, hint });
  if (members.some(({ layer }) => layer !== members[0].layer))
    throw refuse("are in different layers", "Merge features of one layer.");
  const dimensions = new Set(
    shapes.map(({ points, lines, polygons }) => (polygons.length ? 2 : lines.length ? 1 : points.length ? 0 : -1)),
  );
  if (dimensions.size - Number(dimensions.has(-1)) > 1)
    throw refuse("are of different dimensions", "Merge areas with areas, lines with lines, and points with points.");

  // Primitives change only where two parts meet.
  const neighbourhood = await buffer.neighbourhood(
    overlapsAmong(shapes.flatMap(boxesOver)),
    members.map(({ id }) => id),
  );
  const featureLinks = members.map(({ id }) => patch.featureLinks.get(id));
  const faces = members.flatMap(({ id }) => patch.facesOfFeature.of(id));
  for (const { id } of members) patch.unlink(id);
  const [first] = members;
  const { isRegister } = buffer.layers.get(first.layer ?? "");
  const survivor = key === undefined && !isRegister ? first : members.find((member) => member.key === key?.toString());
  if (survivor && isRegister) throw keyRetires(survivor, "merge");
  const { id } = survivor ?? createFrom(buffer, first, key?.toString(), shapes[0]?.type);
  if (survivor && shapes.length > 0 && !patch.shapes.get(id).shape)
    patch.shapes.put({ id, shape: { ...shapes[0], points: [], lines: [], polygons: [] } });
  for (const face of faces) patch.cover(face, id, true);
  patch.featureLinks.put({
    id,
    nodes: [...new Set(featureLinks.flatMap(({ nodes }) => nodes))],
    lines: joinLines(
      patch,
      featureLinks.map(({ lines }) => lines),
    ),
    loans: pooledLoans(sources.map(({ shape, loans }) => ({ paths: pathsOf(shape), loans }))),
  });
  buffer.reshaped.add(id);
  for (const parent of members.filter((member) => member.id !== id)) {
    buffer.lineage.push({ parent, child: buffer.identities.get(id) });
    buffer.remove(parent.id);
  }
  forgetLenders(patch, shapes.flatMap(pathsOf));
  await neighbourhood.rebuild({ departure: { lenders: new Set(), linework: [] } });
}

/** Joins lines where just two of them end, turning one round if need be. The earlier keeps its direction. */
export function joinLines(patch: Patch, groups: readonly (readonly (readonly number[])[])[]): number[][] {
  const pending = groups.flat().map((ids) => [...ids]);
  const startOf = (id: number): number => patch.edges.get(Math.abs(id)).origin[way(id)];
  const endsOf = (ids: number[]): number[] => [startOf(ids[0]), startOf(-ids[ids.length - 1])];
  const backwards = (ids: number[]): number[] => ids.map((id) => -id).reverse();
  const degree = new Map<number, number>();
  for (const node of pending.flatMap(endsOf)) degree.set(node, (degree.get(node) ?? 0) + 1);
  const takeFrom = (node: number): number[] | undefined => {
    const at = degree.get(node) === 2 ? pending.findIndex((ids) => endsOf(ids).includes(node)) : -1;
    const [ids] = at < 0 ? [] : pending.splice(at, 1);
    return ids && (endsOf(ids)[0] === node ? ids : backwards(ids));
  };
  const joined: number[][] = [];
  for (let line = pending.shift(); line; line = pending.shift()) {
    for (let more = takeFrom(endsOf(line)[1]); more; more = takeFrom(endsOf(line)[1])) line = line.concat(more);
    for (let more = takeFrom(endsOf(line)[0]); more; more = takeFrom(endsOf(line)[0]))
      line = backwards(more).concat(line);
    joined.push(line);
  }
  return joined;
}
