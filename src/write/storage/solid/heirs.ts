/** Which solids of a complex that has been built again continue which stored ones. */
import { indexOf, type SpaceComplex } from "../../../kernel/space/complex.js";

export interface Heir {
  id: number;
  /** Whether it has just the faces that it had. */
  isSame: boolean;
}

/**
 * `former` has, for each solid, the ids that its features had. It gets one of those: that of the very same solid, else that
 * with which it shares the most walls, the largest choosing first, else any that is left. `sides` are the stored directed faces.
 */
export function findHeirs(
  { solids, faces }: SpaceComplex,
  former: Map<number, number[]>,
  sides: [id: number, solid: number, shell: number | null][],
  faceIds: number[],
  freshFaces: Set<number>,
): Map<number, Heir> {
  const walls = new Map<number, number>();
  const wallCounts = new Map<number, number>();
  for (const [id, solid] of sides.filter(([, , shell]) => shell !== null)) {
    walls.set(id, solid);
    wallCounts.set(solid, (wallCounts.get(solid) ?? 0) + 1);
  }
  const behind = (face: number): number => walls.get(Math.sign(face) * faceIds[indexOf(face)]) ?? 0;
  const same = (s: number): number[] => {
    const own = solids[s].faces;
    const id = behind(own[0]);
    const isKept = (face: number): boolean => behind(face) === id && !freshFaces.has(indexOf(face));
    return wallCounts.get(id) === own.length && own.every(isKept) ? [id] : [];
  };
  const mostShared = (s: number): number[] => {
    const areas = new Map<number, number>();
    for (const face of solids[s].faces)
      areas.set(behind(face), (areas.get(behind(face)) ?? 0) + faces[indexOf(face)].area);
    return [...areas].sort((a, b) => b[1] - a[1]).map(([id]) => id);
  };
  const heirs = new Map<number, Heir>();
  const taken = new Set<number>();
  const choose = (order: number[], candidates: (s: number) => number[], isSame = false): void => {
    for (const s of order.filter((one) => !heirs.has(one))) {
      const id = candidates(s).find((one) => !taken.has(one) && former.get(s)?.includes(one));
      if (id !== undefined && taken.add(id)) heirs.set(s, { id, isSame });
    }
  };
  const all = [...former.keys()];
  choose(all, same, true);
  choose(
    all.toSorted((a, b) => solids[b].volume - solids[a].volume),
    mostShared,
  );
  choose(all, (s) => former.get(s) ?? []);
  return heirs;
}
